"""Runs the migrations in the transaction that the store has opened for them."""

from alembic import context

context.configure(connection=context.config.attributes["connection"])
context.run_migrations()
