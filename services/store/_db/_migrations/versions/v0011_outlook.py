"""What looking ahead starts from, the rain that is forecast, each outlook, and how right the past ones were."""

from alembic import op
from sqlalchemy import BigInteger, Column, Double, Text

revision = "wetwell_0011"
down_revision = "wetwell_0010"


def upgrade() -> None:
    op.create_table(
        "prospects",
        Column("station", Text, primary_key=True),
        Column("news_us", BigInteger, nullable=False),
        Column("reading_us", BigInteger, nullable=False),
        Column("faults", Text, nullable=False),
        Column("body", Text, nullable=False),
    )
    op.create_table(
        "rain_forecasts",
        Column("source", Text, primary_key=True),
        Column("place", Text, primary_key=True),
        Column("issued_us", BigInteger, nullable=False),
        Column("body", Text, nullable=False),
    )
    op.create_table(
        "outlooks",
        Column("station", Text, primary_key=True),
        Column("made_us", BigInteger, nullable=False),
        Column("basis", Text, nullable=False),
        Column("summary", Text, nullable=False),
        Column("hours", Text, nullable=False),
    )
    op.create_table(
        "past_outlooks",
        Column("station", Text, primary_key=True),
        Column("made_us", BigInteger, primary_key=True),
        Column("body", Text, nullable=False),
    )
    op.create_table(
        "outlook_scores",
        Column("station", Text, primary_key=True),
        Column("made_us", BigInteger, primary_key=True),
        Column("forecast_m3", Double),
        Column("low_m3", Double),
        Column("high_m3", Double),
        Column("came_m3", Double),
        Column("forecast_rain_mm", Double),
        Column("gauge_rain_mm", Double),
        Column("spill", Text),
        Column("notice_h", Double),
        sqlite_with_rowid=False,
    )
