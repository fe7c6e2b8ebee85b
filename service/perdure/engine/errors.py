"""Errors carry a stable code and a status hint, and know no web framework."""


class PerdureError(Exception):
    status = 400

    def __init__(self, code: str, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.code = code
        self.message = message
        self.field = field


class InvalidInputError(PerdureError):
    """The call was refused, and changed nothing."""

    status = 422


class NotFoundError(PerdureError):
    status = 404


class ConflictError(PerdureError):
    status = 409


class UnreadableStateError(PerdureError):
    """Stored state cannot be restored. It is never replaced by a fresh start."""

    status = 409

    def __init__(self, cause: str) -> None:
        super().__init__("unreadable_state", f"The problem's stored state is unreadable: {cause}")
