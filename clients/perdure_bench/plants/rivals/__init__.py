"""What an engineer might do with a plant, in place of Perdure."""
