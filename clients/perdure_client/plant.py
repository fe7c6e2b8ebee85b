"""Where a loop has put a live plant, so that it is walked, and never left on a trial."""

from collections.abc import Iterator, Mapping
from typing import Any

from perdure_client.models import Deployment, Params
from perdure_client.ways import way


class Plant:
    """On a problem that is not live, it asks for no move."""

    def __init__(self, described: Mapping[str, Any] | None) -> None:
        self._definition = described or {}
        self.is_live = bool(self._definition.get("live"))
        self._at: Params | None = None  # until the loop has moved it
        self._solution: Params | None = None
        if self.is_live:
            self._solution = self._definition["deployment"]["solution"]["params"]

    @property
    def has_moved(self) -> bool:
        return self._at is not None

    def way_to(self, params: Params) -> Iterator[Params]:
        """The settings to pass through before these. It is taken to get there."""
        if self.is_live:
            for each in way(self._definition, self._at, params) if self._at else ():
                self._at = each
                yield each
            self._at = params

    def way_home(self, deployment: Deployment | None) -> Iterator[Params]:
        """Without a deployment, to the last solution that it knew of."""
        if deployment and deployment.solution:
            self._solution = deployment.solution.params
        if self._at and self._solution and self._at != self._solution:
            yield from self.way_to(self._solution)
            yield self._solution
