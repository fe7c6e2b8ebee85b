"""Pieces of state, and claims. A session's pieces leave its `state` when it is next saved."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    for name in ("changed_at", "claim_since", "claim_until"):
        op.add_column("perdure_problems", sa.Column(name, sa.Double))
    owner = sa.ForeignKey("perdure_problems.id", ondelete="CASCADE")
    op.create_table(
        "perdure_pieces",
        sa.Column("problem_id", sa.Integer, owner, primary_key=True),
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("state", sa.Text, nullable=False),
    )
