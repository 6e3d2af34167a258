"""The finding behind a note in the alarm journal, so that the note can be shown in US units."""

from alembic import op
from sqlalchemy import Column, Text

revision = "wetwell_0003"
down_revision = "wetwell_0002"


def upgrade() -> None:
    op.add_column("alarm_journal", Column("finding", Text))
