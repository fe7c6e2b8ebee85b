"""What operators did, and each problem's signs of life."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    for name in ("alarm_at", "last_measure_at", "failure_share"):
        op.add_column("perdure_problems", sa.Column(name, sa.Double))
    op.create_index("perdure_problems_by_alarm", "perdure_problems", ["alarm_at"])
    op.add_column("perdure_deployments", sa.Column("approved_by", sa.Text))
    owner = sa.ForeignKey("perdure_problems.id", ondelete="CASCADE")
    op.create_table(
        "perdure_actions",
        sa.Column("problem_id", sa.Integer, owner, primary_key=True),
        sa.Column("number", sa.BigInteger, primary_key=True),
        sa.Column("at", sa.Double, nullable=False),
        sa.Column("environment", sa.BigInteger, nullable=False),
        sa.Column("action", sa.Text, nullable=False),
        sa.Column("by", sa.Text),
        sa.Column("proposal", sa.BigInteger),
        sa.Column("params", sa.Text),
        sa.Column("detail", sa.Text),
    )
