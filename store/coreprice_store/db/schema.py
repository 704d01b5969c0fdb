"""The tables. Times are seconds since 1970, and exact numbers are text."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)

# The newest migration. Comparing with it spares most commands the import of Alembic.
REVISION = "0005"

metadata = MetaData()
Number = BigInteger().with_variant(Integer, "sqlite")


def _numbered(name: str, *columns: Any) -> Table:
    """A table whose numbers are never used twice, even after rows are removed."""
    number = Column("id", Number, primary_key=True)
    return Table(name, metadata, number, *columns, sqlite_autoincrement=True)


def _queue() -> Column[str]:
    return Column("queue", Text, nullable=False, server_default="default")


def _leased() -> list[Column[Any]]:
    """The columns of work that a worker claims. See leases.py."""
    return [
        Column("state", Text, nullable=False),
        Column("attempts", Integer, nullable=False, server_default="0"),
        Column("faults", Integer, nullable=False, server_default="0"),
        Column("run_after", Double, nullable=False, server_default="0"),
        Column("token", Text),
        Column("lease_until", Double),
        Column("started_at", Double),
        Column("finished_at", Double),
        Column("error", Text),
    ]


games = _numbered(
    "games",
    Column("digest", Text, nullable=False, unique=True),
    Column("data", LargeBinary, nullable=False),
)

batches = _numbered(
    "batches",
    Column("key", Text, unique=True),
    Column("digest", Text),
    Column("options", Text, nullable=False),
    Column("created_at", Double, nullable=False),
    _queue(),
    Column("priority", Integer, nullable=False, server_default="0"),
    # 0 once all its jobs are known to have ended. For this and `next_job`, see queue/turns.py.
    Column("open", Integer, nullable=False, server_default="1"),
    Column("next_job", Number, nullable=False, server_default="0"),
    Index("ix_batches_turn", "open", "queue", "priority", "id"),
)

catalogs = _numbered(
    "catalogs",
    Column("name", Text, nullable=False, unique=True),
    Column("source", Text),
    Column("reading", Text, nullable=False),
    Column("game_id", Number, ForeignKey("games.id"), nullable=False),
    Column("options", Text, nullable=False),
    Column("cron", Text),
    Column("timezone", Text, nullable=False),
    Column("paused", Boolean, nullable=False),
    Column("next_run_at", Double),
    # When the reading began that gave `game_id`. An earlier one that ends later is dropped.
    Column("read_at", Double, nullable=False),
    # Jobs up to this number are out of date, and are never published.
    Column("settled_job", Number, nullable=False),
    Column("version", Integer),
    # Those of the latest reading, as a JSON list. They can change while the game does not.
    Column("warnings", Text),
    _queue(),
    Column("priority", Integer, nullable=False, server_default="0"),
    # A secret: it is never logged or listed.
    Column("webhook", Text),
    Column("threshold", Text),
    # Why the latest reading failed, if it did.
    Column("source_error", Text),
    # The `Notes` of the latest reading, and the plan that its bill was read by, as JSON.
    Column("notes", Text),
    Column("last_plan", Text),
    # The webhook knows of the jobs that failed up to this time. See catalogs/failures.py.
    Column("told_until", Double),
    # How many notifications were given up.
    Column("dropped_events", Integer, nullable=False, server_default="0"),
)

notifications = _numbered(
    "notifications",
    Column("catalog_id", Number, ForeignKey("catalogs.id"), nullable=False, index=True),
    Column("body", Text, nullable=False),
    Column("attempts", Integer, nullable=False, server_default="0"),
    Column("run_after", Double, nullable=False, server_default="0"),
    Column("error", Text),
    # 1 once the receiver has refused it. It is still tried, but later ones no longer wait for it.
    Column("aside", Integer, nullable=False, server_default="0"),
)

jobs = _numbered(
    "jobs",
    Column("batch_id", Number, ForeignKey("batches.id"), nullable=False, index=True),
    Column("game_id", Number, ForeignKey("games.id"), nullable=False, index=True),
    Column("catalog_id", Number, ForeignKey("catalogs.id")),
    Column("name", Text),
    Column("priority", Integer, nullable=False),
    Column("timeout", Double),
    # Quick enough to be claimed and committed with others.
    Column("small", Boolean, nullable=False),
    Column("created_at", Double, nullable=False),
    # The result, while the job's ranges are still being verified.
    Column("draft", LargeBinary),
    # What was doubtful in the game's files, as a JSON list.
    Column("warnings", Text),
    *_leased(),
    # How they were read, and the open questions: `packing.Notes`, as JSON.
    Column("notes", Text),
)
Index("ix_jobs_turn", jobs.c.state, jobs.c.batch_id, jobs.c.run_after, jobs.c.id)
# The migration limits it to the jobs of catalogs. To say so here would load both SQL dialects.
Index("ix_jobs_catalog", jobs.c.catalog_id)

ranges = _numbered(
    "ranges",
    Column("job_id", Number, ForeignKey("jobs.id"), nullable=False, index=True),
    Column("priority", Integer, nullable=False),
    Column("first_block", Integer, nullable=False),
    Column("end_block", Integer, nullable=False),
    Column("tally", Text),
    _queue(),
    *_leased(),
)
Index("ix_ranges_queue", ranges.c.state, ranges.c.priority.desc(), ranges.c.id)

results = Table(
    "results",
    metadata,
    Column("job_id", Number, ForeignKey("jobs.id"), primary_key=True, autoincrement=False),
    Column("solver_version", Text, nullable=False),
    Column("players", Integer, nullable=False),
    Column("value", Text, nullable=False),
    Column("summary", Text, nullable=False),
    Column("splits", LargeBinary, nullable=False),
    # Of a costed game: the `products` of its result, as JSON.
    Column("products", LargeBinary),
    Column("player_kind", Text, nullable=False, server_default="materials"),
)

# Prices are written and removed only with their result, in one transaction. A foreign key would
# check that again for every row, and on PostgreSQL that costs more than the row.
prices = Table(
    "prices",
    metadata,
    Column("job_id", Number, primary_key=True, autoincrement=False),
    Column("rule", Text, primary_key=True),
    Column("position", Integer, primary_key=True, autoincrement=False),
    Column("player", Text, nullable=False),
    Column("exact", Text, nullable=False),
    Column("rounded", Text, nullable=False),
    # The float nearest to `exact`, for sorting and filtering.
    Column("amount", Double, nullable=False),
    Column("lowest", Text, nullable=False),
    Column("highest", Text, nullable=False),
    Column("per_unit", Text),
    Column("per_unit_amount", Double),
    Index("ix_prices_player", "player", "job_id"),
    sqlite_with_rowid=False,
)

# One row for each player of a costed game's result, at the same position as its prices.
MATERIAL_FIGURES = ("units", "unit_cost", "spend", "break_even_cost")
materials = Table(
    "priced_materials",
    metadata,
    Column("job_id", Number, primary_key=True, autoincrement=False),
    Column("position", Integer, primary_key=True, autoincrement=False),
    Column("label", Text),
    Column("supplier", Text),
    *(Column(name, Text) for name in MATERIAL_FIGURES),
    *(Column(f"{name}_amount", Double) for name in MATERIAL_FIGURES),
    # The cheapest offer of another supplier, if there is one.
    Column("next_supplier", Text),
    Column("next_cost", Text),
    Column("next_cost_amount", Double),
    sqlite_with_rowid=False,
)

recomputations = _numbered(
    "recomputations",
    Column("catalog_id", Number, ForeignKey("catalogs.id"), nullable=False),
    Column("due_at", Double),
    Column("created_at", Double, nullable=False),
    Column("outcome", Text),
    Column("job_id", Number, ForeignKey("jobs.id", ondelete="SET NULL"), index=True),
    *_leased(),
    Index("ix_recomputations_due", "catalog_id", "due_at", unique=True),
    Index("ix_recomputations_catalog", "catalog_id", "id"),
    Index("ix_recomputations_queue", "state"),
)

versions = Table(
    "versions",
    metadata,
    Column("catalog_id", Number, ForeignKey("catalogs.id"), primary_key=True),
    Column("version", Integer, primary_key=True),
    Column("job_id", Number, ForeignKey("jobs.id"), nullable=False, unique=True),
    Column("published_at", Double, nullable=False),
)

workers = Table(
    "workers",
    metadata,
    Column("id", Text, primary_key=True),
    Column("host", Text, nullable=False),
    Column("pid", Integer, nullable=False),
    Column("concurrency", Integer, nullable=False),
    Column("lease_until", Double, nullable=False),
    # Their names, with commas between them.
    Column("queues", Text),
)

# One row, with a random name that keeps this database's messages apart from those of others.
deployment = Table("deployment", metadata, Column("id", Text, primary_key=True))
