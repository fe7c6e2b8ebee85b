"""`cautious` with a tolerance: it follows a plant's best by the clock, and moves seldom."""
