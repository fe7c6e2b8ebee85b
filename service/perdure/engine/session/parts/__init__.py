"""A session's parts. Each writes only its own state, reads the `View`, and calls no other part."""
