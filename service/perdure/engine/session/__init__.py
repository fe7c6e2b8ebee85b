"""One problem's session. `session.py` says how its parts work together."""

from perdure.engine.session.session import Observation, Offer, Receipts, Session

__all__ = ["Observation", "Offer", "Receipts", "Session"]
