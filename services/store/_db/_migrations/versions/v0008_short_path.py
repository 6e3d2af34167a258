"""What the short path goes on from at each station, and which stations await a recomputation in the background."""

from alembic import op
from sqlalchemy import BigInteger, Column, Text

revision = "wetwell_0008"
down_revision = "wetwell_0007"


def upgrade() -> None:
    op.add_column("stations", Column("vigil", Text))
    op.add_column("stations", Column("outdated_since_us", BigInteger))
