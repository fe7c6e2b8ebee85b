"""The schema. Text columns that hold JSON keep doubles exact; times are seconds since the epoch."""

from functools import cache
from typing import Any

import sqlalchemy as sa

metadata = sa.MetaData()


def _part(name: str, *columns: Any) -> sa.Table:
    """A table whose rows belong to one problem."""
    owner = sa.ForeignKey("perdure_problems.id", ondelete="CASCADE")
    problem = sa.Column("problem_id", sa.Integer, owner, primary_key=True)
    return sa.Table(f"perdure_{name}", metadata, problem, *columns)


@cache
def text_length(table: sa.Table) -> sa.ColumnElement[int]:
    """Of all of a row's texts."""
    texts = (column for column in table.c if isinstance(column.type, sa.Text))
    return sum((sa.func.coalesce(sa.func.length(each), 0) for each in texts), sa.literal(0))


problems = sa.Table(
    "perdure_problems",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("name", sa.Text, nullable=False, unique=True),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("definition", sa.Text, nullable=False),  # as created, to recognise a repeat
    sa.Column("spec", sa.Text, nullable=False),  # as it is now, with its seed
    sa.Column("version", sa.BigInteger, nullable=False),
    sa.Column("evaluations", sa.BigInteger, nullable=False),
    sa.Column("due_at", sa.Double),
    sa.Column("deployment", sa.Text, nullable=False),
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("changed_at", sa.Double),  # the session's time at its last commit
    # A request that another has overtaken: when it arrived, and how long later ones wait for it.
    sa.Column("claim_since", sa.Double),
    sa.Column("claim_until", sa.Double),
    sa.Column("alarm_at", sa.Double),  # as `due_at`, but for scheduled changes
    sa.Column("last_measure_at", sa.Double),
    sa.Column("failure_share", sa.Double),
    sa.Column("events", sa.BigInteger),  # the last one's number
    sa.Column("was_bold", sa.Boolean),  # an upgrade took `"crossing": "bold"` from its definition
    sa.Index("perdure_problems_by_alarm", "alarm_at"),
    # An id is never used twice, so a cached session cannot pass for a later problem's.
    sqlite_autoincrement=True,
)
# A deleted problem bears this, which no name can hold, and its id, while its rows are erased.
DELETED = "deleted:"
IS_PRESENT = ~problems.c.name.startswith(DELETED)
tokens = sa.Table(
    "perdure_tokens",
    metadata,
    sa.Column("digest", sa.Text, primary_key=True),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("role", sa.Text, nullable=False),
    sa.Column("problem", sa.Text),  # a name, which need not exist yet
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("revoked_at", sa.Double),
)
regions = _part(
    "regions",
    sa.Column("id", sa.BigInteger, primary_key=True),
    sa.Column("params", sa.Text, nullable=False),
    sa.Column("fitness", sa.Double),
    sa.Column("measured_in", sa.BigInteger),
    sa.Column("robustness", sa.Integer, nullable=False),
    sa.Column("archive", sa.Text, nullable=False),
    sa.Column("state", sa.Text, nullable=False),
)
# Parts of the session's state; see `engine/state/pieces.py`.
pieces = _part(
    "pieces",
    sa.Column("key", sa.Text, primary_key=True),
    sa.Column("state", sa.Text, nullable=False),
)
# Handed out and not told.
candidates = _part(
    "candidates",
    sa.Column("id", sa.BigInteger, primary_key=True),
    sa.Column("environment", sa.BigInteger, nullable=False),
    sa.Column("purpose", sa.Text, nullable=False),
    sa.Column("params", sa.Text, nullable=False),
    sa.Column("deployment", sa.BigInteger),
    sa.Column("at", sa.Double, nullable=False),
    sa.Column("lease_until", sa.Double, nullable=False),
    sa.Column("context", sa.Text),
    sa.Column("predicted", sa.Double),
    sa.Column("spread", sa.Double),
)
evaluations = _part(
    "evaluations",
    sa.Column("number", sa.BigInteger, primary_key=True),  # in the order told
    sa.Column("id", sa.BigInteger, nullable=False),
    sa.Column("environment", sa.BigInteger, nullable=False),
    sa.Column("purpose", sa.Text, nullable=False),
    sa.Column("params", sa.Text),
    sa.Column("fitness", sa.Double),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("deployment", sa.BigInteger),
    sa.Column("at", sa.Double, nullable=False),
    sa.Column("outcomes", sa.Text),
    sa.Column("context", sa.Text),
    sa.Column("predicted", sa.Double),
    sa.Column("spread", sa.Double),
    sa.Column("forgotten", sa.Boolean, nullable=False, server_default=sa.false()),
    # History that came with no time. Its `at` is only when it was told.
    sa.Column("undated", sa.Boolean, nullable=False, server_default=sa.false()),
    sa.UniqueConstraint("problem_id", "id", name="perdure_evaluations_told_once"),
)
deployments = _part(
    "deployments",
    sa.Column("id", sa.BigInteger, primary_key=True),
    sa.Column("params", sa.Text, nullable=False),
    sa.Column("fitness", sa.Double),
    sa.Column("deployed_in", sa.BigInteger, nullable=False),
    sa.Column("ended_in", sa.BigInteger),
    sa.Column("survived", sa.BigInteger, nullable=False),
    sa.Column("robustness", sa.Integer, nullable=False),
    sa.Column("expected_survival", sa.Double),
    sa.Column("reason", sa.Text, nullable=False),
    sa.Column("recovery_seconds", sa.Double),
    sa.Column("at", sa.Double, nullable=False),
    sa.Column("outcomes", sa.Text),
    sa.Column("approved_by", sa.Text),
)
actions = _part(
    "actions",
    sa.Column("number", sa.BigInteger, primary_key=True),
    sa.Column("at", sa.Double, nullable=False),
    sa.Column("environment", sa.BigInteger, nullable=False),
    sa.Column("action", sa.Text, nullable=False),
    sa.Column("by", sa.Text),
    sa.Column("proposal", sa.BigInteger),
    sa.Column("params", sa.Text),
    sa.Column("detail", sa.Text),
)
events = _part(
    "events",
    sa.Column("number", sa.BigInteger, primary_key=True),
    sa.Column("at", sa.Double, nullable=False),
    sa.Column("event", sa.Text, nullable=False),
    sa.Column("deployment", sa.Text, nullable=False),
)
environments = _part(
    "environments",
    sa.Column("number", sa.BigInteger, primary_key=True),
    sa.Column("started_at", sa.Double, nullable=False),
    sa.Column("cause", sa.Text, nullable=False),
    sa.Column("threshold", sa.Double),
    sa.Column("deployment", sa.BigInteger),
    sa.Column("carried_fitness", sa.Double),
    sa.Column("fitness", sa.Double),
    sa.Column("switched", sa.Boolean, nullable=False),
    sa.Column("evaluations", sa.Text, nullable=False),
    sa.Column("outcomes", sa.Text),
    sa.Column("context", sa.Text),
)
answers = _part(
    "answers",
    sa.Column("key", sa.Text, primary_key=True),  # a request's Idempotency-Key
    sa.Column("fingerprint", sa.Text, nullable=False),
    sa.Column("answer", sa.Text, nullable=False),
    sa.Column("at", sa.Double, nullable=False),
    sa.Index("perdure_answers_by_age", "problem_id", "at"),
)
