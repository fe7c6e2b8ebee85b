"""A week on a plant that drifts all the time, measured as its own sensors would show it."""
