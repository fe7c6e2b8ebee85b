"""The HTTP client for a Perdure server."""
