"""Who sent each reject and how much room it takes, and what is going wrong with each station's messages."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Integer, Text

revision = "wetwell_0007"
down_revision = "wetwell_0006"


def upgrade() -> None:
    op.add_column("rejects", Column("sender", Text, nullable=False, server_default=""))
    op.add_column("rejects", Column("size_bytes", Integer, nullable=False, server_default="0"))
    op.execute(
        "UPDATE rejects SET sender = coalesce(station, ''), "
        "size_bytes = length(payload) + length(topic) + length(reason) + 150"
    )
    op.create_index("rejects_by_sender", "rejects", ["sender", "id", "size_bytes", "station"])
    # A pack is only a copy, and one of a flood would be loaded whole. It is made again, thinned.
    op.execute("DELETE FROM packs WHERE length(body) > 250000")
    op.create_table(
        "intake_faults",
        Column("station", Text, primary_key=True),
        Column("fault", Text, primary_key=True),
        Column("ended", Boolean, nullable=False),
        Column("since_us", BigInteger, nullable=False),
        Column("last_us", BigInteger, nullable=False),
        Column("count", BigInteger, nullable=False),
        Column("reason", Text, nullable=False),
    )
    op.create_index("intake_faults_by_ended", "intake_faults", ["ended"])
