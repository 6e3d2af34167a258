"""The evidence on stations' clocks, and the readings that are kept aside for a wrong time."""

from alembic import op
from sqlalchemy import BigInteger, Column, Double, Integer, Text

revision = "wetwell_0010"
down_revision = "wetwell_0009"


def upgrade() -> None:
    op.create_table(
        "clocks",
        Column("station", Text, primary_key=True),
        Column("due_us", BigInteger),
        Column("body", Text, nullable=False),
    )
    op.create_table(
        "readings_aside",
        Column("series_id", Integer, primary_key=True),
        Column("time_us", BigInteger, primary_key=True),
        Column("value", Double, primary_key=True),
        Column("received_us", BigInteger, nullable=False),
        Column("error_us", BigInteger),
        sqlite_with_rowid=False,
    )
