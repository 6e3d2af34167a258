"""What each pump's hour meter and start counter advanced across gaps in the readings, to date."""

from alembic import op
from sqlalchemy import Column, Double

revision = "wetwell_0004"
down_revision = "wetwell_0003"


def upgrade() -> None:
    op.add_column("day_totals", Column("gap_hours_to_date", Double))
    op.add_column("day_totals", Column("gap_starts_to_date", Double))
