"""What a session stores, the upgrades from earlier versions, and all that only reads it."""
