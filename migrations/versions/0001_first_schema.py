"""Rig files, runs, recipes, samples, estimates and events."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_SIGNALS = (
    "pump_pressure inlet_pressure outlet_pressure feed_flow filtrate_flow filtrate_mass"
    " filtrate_level temperature valve_position valve"
)
_ESTIMATED = "alpha_c alpha medium_resistance compressibility stop_time"


def upgrade() -> None:
    op.create_table(
        "rig_files",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("text", sa.Text, nullable=False),
    )
    op.create_table(
        "runs",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("rig_file_id", sa.Integer, sa.ForeignKey("rig_files.id"), nullable=False),
        sa.Column("signals", sa.Text, nullable=False),
        sa.Column("started_at", sa.Float, nullable=False),
        sa.Column("ended_at", sa.Float),
        sa.Column("stop_reason", sa.Text),
        sa.Column("downtime", sa.Float),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "recipes",
        sa.Column("run_id", sa.Integer, sa.ForeignKey("runs.id"), primary_key=True),
        sa.Column("time", sa.Float, primary_key=True),
        sa.Column("mode", sa.Text, nullable=False),
        sa.Column("beta0", sa.Float, nullable=False),
        sa.Column("pressure", sa.Float),
        sa.Column("downtime", sa.Float, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "samples",
        sa.Column("run_id", sa.Integer, sa.ForeignKey("runs.id"), primary_key=True),
        sa.Column("time", sa.Float, primary_key=True),
        *(sa.Column(name, sa.Float) for name in _SIGNALS.split()),
        sa.Column("filtering", sa.Boolean, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "estimates",
        sa.Column("run_id", sa.Integer, sa.ForeignKey("runs.id"), primary_key=True),
        sa.Column("time", sa.Float, primary_key=True),
        sa.Column("volume", sa.Float, nullable=False),
        sa.Column("mean_flow", sa.Float, nullable=False),
        sa.Column("best_mean_flow", sa.Float),
        sa.Column("flow", sa.Float),
        sa.Column("cake_thickness", sa.Float),
        *(
            sa.Column(n + end, sa.Float)
            for n in _ESTIMATED.split()
            for end in ("", "_low", "_high")
        ),
        sa.Column("stop_cause", sa.Text),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "events",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("run_id", sa.Integer, sa.ForeignKey("runs.id"), index=True),
        sa.Column("at", sa.Float, nullable=False),
        sa.Column("time", sa.Float),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("code", sa.Text, nullable=False),
        sa.Column("text", sa.Text, nullable=False),
    )
