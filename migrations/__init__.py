"""Alembic revisions of the log database."""
