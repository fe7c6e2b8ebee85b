"""Contenders that exist only in the benchmark."""
