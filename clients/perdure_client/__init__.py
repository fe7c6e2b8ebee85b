"""The HTTP client for a Perdure server.

problem = Client("http://127.0.0.1:8000").create(spec)
problem.tell({c.id: measure(c.params) for c in problem.ask(8)})
"""

from perdure_client.async_client import AsyncClient, AsyncProblem
from perdure_client.client import Client, Problem
from perdure_client.errors import (
    AccessError,
    AddressError,
    ConflictError,
    InvalidInputError,
    NotFoundError,
    PerdureError,
    UnavailableError,
)
from perdure_client.events import Event
from perdure_client.models import (
    Alarm,
    Candidate,
    Deadline,
    Deployment,
    Pause,
    Proposal,
    Region,
    Running,
    Solution,
    Step,
)

__all__ = [
    "AccessError",
    "AddressError",
    "Alarm",
    "AsyncClient",
    "AsyncProblem",
    "Candidate",
    "Client",
    "ConflictError",
    "Deadline",
    "Deployment",
    "Event",
    "InvalidInputError",
    "NotFoundError",
    "Pause",
    "PerdureError",
    "Problem",
    "Proposal",
    "Region",
    "Running",
    "Solution",
    "Step",
    "UnavailableError",
]
