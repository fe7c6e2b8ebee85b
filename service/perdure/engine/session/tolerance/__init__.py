"""What a tolerance changes in a live session: the model says what holds, and what to run next."""
