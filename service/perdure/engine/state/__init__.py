"""What a session stores: its shape, its JSON, and the upgrades from earlier versions."""
