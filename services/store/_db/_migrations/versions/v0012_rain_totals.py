"""Each day's rain, and what else the ranking of catchments reads. The twin fills them in as it recomputes."""

from alembic import op
from sqlalchemy import Column, Double

revision = "wetwell_0012"
down_revision = "wetwell_0011"


def upgrade() -> None:
    for name in ("inflow_min_lps", "inflow_peak_lps", "rain_mm", "rain_inflow_m3"):
        op.add_column("day_totals", Column(name, Double))
