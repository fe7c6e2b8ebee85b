from perdure.engine.errors import ConflictError, NotFoundError, PerdureError

__all__ = ["ConflictError", "NotFoundError", "UnavailableError", "UnusableDatabaseError"]


class UnavailableError(PerdureError):
    """The database is down, stalled, full or read-only. A write may or may not have been made."""

    status = 503

    def __init__(self, cause: str) -> None:
        message = "The database is unavailable. Try again, with the same Idempotency-Key."
        super().__init__("database_unavailable", message)
        self.cause = cause  # for the log, since it may name the database's host


class UnusableDatabaseError(Exception):
    """The database cannot be opened, and was left as it was."""
