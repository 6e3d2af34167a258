"""Why the twin cannot read a frozen checkpoint, if it cannot."""

from alembic import op
from sqlalchemy import Column, Text

revision = "wetwell_0002"
down_revision = "wetwell_0001"


def upgrade() -> None:
    op.add_column("frozen", Column("unreadable", Text))
