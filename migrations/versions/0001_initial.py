"""The first schema."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _create_part(name: str, *columns: Any) -> None:
    owner = sa.ForeignKey("perdure_problems.id", ondelete="CASCADE")
    op.create_table(
        f"perdure_{name}", sa.Column("problem_id", sa.Integer, owner, primary_key=True), *columns
    )


def upgrade() -> None:
    op.create_table(
        "perdure_problems",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("name", sa.Text, nullable=False, unique=True),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("definition", sa.Text, nullable=False),
        sa.Column("spec", sa.Text, nullable=False),
        sa.Column("version", sa.BigInteger, nullable=False),
        sa.Column("evaluations", sa.BigInteger, nullable=False),
        sa.Column("due_at", sa.Double),
        sa.Column("deployment", sa.Text, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "perdure_tokens",
        sa.Column("digest", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("problem", sa.Text),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("revoked_at", sa.Double),
    )
    _create_part(
        "regions",
        sa.Column("id", sa.BigInteger, primary_key=True),
        sa.Column("params", sa.Text, nullable=False),
        sa.Column("fitness", sa.Double),
        sa.Column("measured_in", sa.BigInteger),
        sa.Column("robustness", sa.Integer, nullable=False),
        sa.Column("archive", sa.Text, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
    )
    _create_part(
        "candidates",
        sa.Column("id", sa.BigInteger, primary_key=True),
        sa.Column("environment", sa.BigInteger, nullable=False),
        sa.Column("purpose", sa.Text, nullable=False),
        sa.Column("params", sa.Text, nullable=False),
        sa.Column("deployment", sa.BigInteger),
        sa.Column("at", sa.Double, nullable=False),
        sa.Column("lease_until", sa.Double, nullable=False),
    )
    _create_part(
        "evaluations",
        sa.Column("number", sa.BigInteger, primary_key=True),
        sa.Column("id", sa.BigInteger, nullable=False),
        sa.Column("environment", sa.BigInteger, nullable=False),
        sa.Column("purpose", sa.Text, nullable=False),
        sa.Column("params", sa.Text),
        sa.Column("fitness", sa.Double),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("deployment", sa.BigInteger),
        sa.Column("at", sa.Double, nullable=False),
        sa.UniqueConstraint("problem_id", "id", name="perdure_evaluations_told_once"),
    )
    _create_part(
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
    )
    _create_part(
        "environments",
        sa.Column("number", sa.BigInteger, primary_key=True),
        sa.Column("started_at", sa.Double, nullable=False),
        sa.Column("cause", sa.Text, nullable=False),
        sa.Column("threshold", sa.Double, nullable=False),
        sa.Column("deployment", sa.BigInteger),
        sa.Column("carried_fitness", sa.Double),
        sa.Column("fitness", sa.Double),
        sa.Column("switched", sa.Boolean, nullable=False),
        sa.Column("evaluations", sa.Text, nullable=False),
    )
    _create_part(
        "answers",
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("fingerprint", sa.Text, nullable=False),
        sa.Column("answer", sa.Text, nullable=False),
        sa.Column("at", sa.Double, nullable=False),
        sa.Index("perdure_answers_by_age", "problem_id", "at"),
    )
