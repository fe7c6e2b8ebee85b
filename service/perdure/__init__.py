"""Robust optimization over time, as an ask/tell service or in your own process."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from perdure.local import LocalProblem

__all__ = ["LocalProblem"]


def __getattr__(name: str) -> object:
    # Imported on first use, so that small commands start without NumPy.
    if name == "LocalProblem":
        from perdure.local import LocalProblem

        return LocalProblem
    raise AttributeError(f"module 'perdure' has no attribute {name!r}")
