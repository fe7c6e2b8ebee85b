"""Recover a running plant in few, safe trials, with one model of it across environments."""
