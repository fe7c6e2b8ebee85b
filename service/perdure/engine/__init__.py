"""The problem, its search space and its session. No I/O, and no clock of its own."""
