"""Keeps the tables that grow with every request bounded."""

from dataclasses import dataclass

import sqlalchemy as sa

from perdure.store.rows import StoredSession
from perdure.store.tables import answers, candidates, deployments, environments, evaluations

EVERY_VERSIONS = 256


@dataclass(frozen=True)
class Retention:
    evaluations: int = 1_000_000
    key_seconds: float = 3600
    environments: int = 1_000_000  # and as many deployments


def prune(connection: sa.Connection, stored: StoredSession, now: float, kept: Retention) -> None:
    state = stored.session.state
    latest = state.solution.record.id if state.solution else 0
    is_outdated = candidates.c.environment < state.environment.number
    for table, is_old in (
        (evaluations, evaluations.c.number <= state.evaluations - kept.evaluations),
        (candidates, is_outdated & (candidates.c.id < state.candidates.next_id - kept.evaluations)),
        (environments, environments.c.number <= state.environment.number - kept.environments),
        (deployments, deployments.c.id <= latest - kept.environments),
        (answers, answers.c.at < now - kept.key_seconds),
    ):
        connection.execute(table.delete().where(table.c.problem_id == stored.id, is_old))
