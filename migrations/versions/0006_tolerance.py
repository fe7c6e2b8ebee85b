"""A problem may have no threshold, an evaluation may be forgotten, and `bold` is no default."""

import json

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
    op.add_column("perdure_problems", sa.Column("was_bold", sa.Boolean))
    _drop_bold_defaults()


def _without_bold(text: str) -> str:
    try:
        definition = json.loads(text)
        if definition["strategy"]["crossing"] != "bold":
            return text
    except (ValueError, LookupError, TypeError):  # another strategy, or a damaged definition
        return text
    del definition["strategy"]["crossing"]
    return json.dumps(definition)


def _drop_bold_defaults() -> None:
    """Earlier releases stored `bold` whether or not the user had said it.

    Where trials can do no harm the default is still bold, but a later update may add a
    `worst_allowed`. A `bold` that came by an update was the user's own word, and stays.
    """
    connection = op.get_bind()
    read = sa.text("SELECT id, definition, spec FROM perdure_problems")
    write = sa.text(
        "UPDATE perdure_problems SET definition = :definition, spec = :spec, was_bold = true "
        "WHERE id = :id"
    )
    for number, created, spec in connection.execute(read).all():
        if (definition := _without_bold(created)) != created:
            changed = {"id": number, "definition": definition, "spec": _without_bold(spec)}
            connection.execute(write, changed)
