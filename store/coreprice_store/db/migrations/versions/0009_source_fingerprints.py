"""This migration lets a catalog remember the fingerprint of its source."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column("catalogs", sa.Column("last_load", sa.Text))
