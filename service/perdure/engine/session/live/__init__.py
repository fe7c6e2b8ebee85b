"""What a live plant adds to a session: it runs one setting at a time, and must be moved to it."""
