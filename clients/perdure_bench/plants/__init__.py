"""Live plants: drifting simulators on which every trial counts, and the methods run on them."""
