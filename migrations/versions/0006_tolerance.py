"""A problem with a tolerance may have no threshold, and an evaluation may be forgotten."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    with op.batch_alter_table("perdure_environments") as table:
        table.alter_column("threshold", existing_type=sa.Double, nullable=True)
    for name in ("forgotten", "undated"):
        flag = sa.Column(name, sa.Boolean, nullable=False, server_default=sa.false())
        op.add_column("perdure_evaluations", flag)
