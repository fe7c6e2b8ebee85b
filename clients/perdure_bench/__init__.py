"""Benchmarks: moving landscapes, the driver that runs a problem on one, and the score."""
