"""What stands between the sensors and the strategy, and between the strategy and the plant."""
