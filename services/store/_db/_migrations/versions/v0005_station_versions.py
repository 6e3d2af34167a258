"""The good versions of each station's file, and its retirements."""

from alembic import op
from sqlalchemy import BigInteger, Column, Index, Integer, Text

revision = "wetwell_0005"
down_revision = "wetwell_0004"


def upgrade() -> None:
    op.create_table(
        "station_versions",
        Column("id", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
        Column("station", Text, nullable=False),
        Column("time_us", BigInteger, nullable=False),
        Column("who", Text),
        Column("why", Text),
        Column("path", Text),
        Column("digest", Text),
        Index("station_versions_by_station", "station", "id"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "station_texts",
        Column("digest", Text, primary_key=True),
        Column("text", Text, nullable=False),
        Column("attached", Text, nullable=False),
    )
