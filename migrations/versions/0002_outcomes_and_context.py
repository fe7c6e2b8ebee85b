"""Outcomes, context and a model's predictions. Rows from before have none, so all may be null."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    for table in ("evaluations", "deployments", "environments"):
        op.add_column(f"perdure_{table}", sa.Column("outcomes", sa.Text))
    for table in ("candidates", "evaluations", "environments"):
        op.add_column(f"perdure_{table}", sa.Column("context", sa.Text))
    for table in ("candidates", "evaluations"):
        op.add_column(f"perdure_{table}", sa.Column("predicted", sa.Double))
        op.add_column(f"perdure_{table}", sa.Column("spread", sa.Double))
