"""What the user says: the definition, its search space, and what is acceptable."""
