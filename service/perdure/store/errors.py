from perdure.engine.errors import PerdureError


class NotFoundError(PerdureError):
    status = 404


class ConflictError(PerdureError):
    status = 409


class UnusableDatabaseError(Exception):
    """The database cannot be opened, and was left as it was."""
