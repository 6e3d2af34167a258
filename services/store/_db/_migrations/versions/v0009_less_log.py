"""Less write-ahead log in PostgreSQL, for the tables that are rewritten all day."""

from alembic import op

revision = "wetwell_0009"
down_revision = "wetwell_0008"


def upgrade() -> None:
    if op.get_bind().dialect.name != "postgresql":
        return
    # A crash empties the table, and each station's next pass makes its pack again from the readings.
    op.execute("ALTER TABLE packs SET UNLOGGED")
    # A row that stays on its page is logged as a difference, and needs no new index entries.
    op.execute("ALTER TABLE stations SET (fillfactor = 50)")
    op.execute("ALTER TABLE runs SET (fillfactor = 80)")
