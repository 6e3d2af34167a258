"""An id for each notification that no restored store gives out again. Those that wait keep the one that they had."""

from alembic import op
from sqlalchemy import Column, Text

revision = "wetwell_0006"
down_revision = "wetwell_0005"


def upgrade() -> None:
    op.add_column("outbox", Column("message_id", Text))
