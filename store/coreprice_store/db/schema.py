"""This module defines the tables. Times are seconds since 1970, and exact numbers are text."""

from typing import Any

from sqlalchemy import Column, ForeignKey, Index, MetaData, Table, false, true
from sqlalchemy.types import BigInteger, Boolean, Double, Integer, LargeBinary, Text

# This is the newest migration. Comparing with it lets most commands avoid importing Alembic.
REVISION = "0009"

metadata = MetaData()
IdType = BigInteger().with_variant(Integer, "sqlite")


def _table_with_id(name: str, *columns: Any) -> Table:
    """Return a table with an `id` column whose values are never reused, even after deletes."""
    id_column = Column("id", IdType, primary_key=True)
    return Table(name, metadata, id_column, *columns, sqlite_autoincrement=True)


def _queue_column() -> Column[str]:
    return Column("queue", Text, nullable=False, server_default="default")


def _job_column() -> Column[int]:
    """Return the first column of a table whose rows are written and removed only with their job.

    A foreign key would check that for every row, and on PostgreSQL that costs more than the row.
    """
    return Column("job_id", IdType, primary_key=True, autoincrement=False)


def _lease_columns() -> list[Column[Any]]:
    """Return the columns of work that a worker claims under a lease. See queue/leases.py.

    `attempts` counts every claim of the row, and `faults` counts only the failed attempts.
    """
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


games = _table_with_id(
    "games",
    Column("digest", Text, nullable=False, unique=True),
    Column("data", LargeBinary, nullable=False),
)

batches = _table_with_id(
    "batches",
    Column("key", Text, unique=True),
    Column("digest", Text),
    Column("options", Text, nullable=False),
    Column("created_at", Double, nullable=False),
    _queue_column(),
    Column("priority", Integer, nullable=False, server_default="0"),
    # `open` is 0 once all jobs are known to have ended. queue/round_robin.py explains `next_job`.
    Column("open", Integer, nullable=False, server_default="1"),
    Column("next_job", IdType, nullable=False, server_default="0"),
    Index("ix_batches_turn", "open", "queue", "priority", "id"),
)

catalogs = _table_with_id(
    "catalogs",
    Column("name", Text, nullable=False, unique=True),
    Column("source", Text),
    Column("reading", Text, nullable=False),
    Column("game_id", IdType, ForeignKey("games.id"), nullable=False),
    Column("options", Text, nullable=False),
    Column("cron", Text),
    Column("timezone", Text, nullable=False),
    Column("paused", Boolean, nullable=False),
    Column("next_run_at", Double),
    # The source load that gave `game_id` began at this time. One that began earlier is discarded.
    Column("read_at", Double, nullable=False),
    # Jobs up to this number are out of date, and never become the current version.
    Column("settled_job", IdType, nullable=False),
    Column("version", Integer),
    # The latest source load's warnings (a JSON list) can change even when the game does not.
    Column("warnings", Text),
    _queue_column(),
    Column("priority", Integer, nullable=False, server_default="0"),
    # The URL is a secret, so it is never logged or listed.
    Column("webhook", Text),
    Column("threshold", Text),
    # This says why the latest source load failed, and is NULL if it succeeded.
    Column("source_error", Text),
    # These hold the `ImportNotes` of the latest source load and the plan that it used, as JSON.
    Column("notes", Text),
    Column("last_plan", Text),
    # Jobs that failed up to this time already have a notification. See catalogs/failures.py.
    Column("told_until", Double),
    # This counts the notifications that were dropped without being delivered.
    Column("dropped_events", Integer, nullable=False, server_default="0"),
    # This holds the values of `--hold-if`, separated by spaces.
    Column("hold_if", Text),
    # This names the environment variable that the webhook's URL was taken from, if any.
    Column("webhook_variable", Text),
    # These are the notes of the latest source load that found the current version unchanged.
    Column("current_notes", Text),
    # Each new job of the catalog gets these tags, which are a JSON object.
    Column("tags", Text),
    # This JSON has the fingerprint of the source that gave `game_id`, `warnings` and `notes`.
    Column("last_load", Text),
)

notifications = _table_with_id(
    "notifications",
    Column("catalog_id", IdType, ForeignKey("catalogs.id"), nullable=False, index=True),
    Column("body", Text, nullable=False),
    Column("attempts", Integer, nullable=False, server_default="0"),
    Column("run_after", Double, nullable=False, server_default="0"),
    Column("error", Text),
    # This is 1 once the receiver rejects the event. It is retried, but no longer blocks later ones.
    Column("aside", Integer, nullable=False, server_default="0"),
)

jobs = _table_with_id(
    "jobs",
    Column("batch_id", IdType, ForeignKey("batches.id"), nullable=False, index=True),
    Column("game_id", IdType, ForeignKey("games.id"), nullable=False, index=True),
    Column("catalog_id", IdType, ForeignKey("catalogs.id")),
    Column("name", Text),
    Column("priority", Integer, nullable=False),
    Column("timeout", Double),
    # A small job is quick enough to be claimed and committed together with others.
    Column("small", Boolean, nullable=False),
    Column("created_at", Double, nullable=False),
    # The result waits here while the job's ranges are being verified.
    Column("draft", LargeBinary),
    # The warnings about the game's files are a JSON list.
    Column("warnings", Text),
    *_lease_columns(),
    # This holds the open questions and the import summary: `serialization.ImportNotes`, as JSON.
    Column("notes", Text),
    # These are the first and last day of the game's period, if it has one, in ISO 8601.
    Column("period_start", Text),
    Column("period_end", Text),
    Column("is_backfill", Boolean, nullable=False, server_default=false()),
    # This is a JSON object, or NULL for no tags. `tagged_jobs` repeats it for queries.
    Column("tags", Text),
)
Index("ix_jobs_turn", jobs.c.state, jobs.c.batch_id, jobs.c.run_after, jobs.c.id)
# The migration limits this index to catalogs' jobs. Declaring that here would load both dialects.
Index("ix_jobs_catalog", jobs.c.catalog_id)

tagged_jobs = Table(
    "tagged_jobs",
    metadata,
    _job_column(),
    Column("key", Text, primary_key=True),
    Column("value", Text, nullable=False),
    Column("number", Double),
    Index("ix_tagged_jobs_key", "key", "value", "job_id"),
    sqlite_with_rowid=False,
)

ranges = _table_with_id(
    "ranges",
    Column("job_id", IdType, ForeignKey("jobs.id"), nullable=False, index=True),
    Column("priority", Integer, nullable=False),
    Column("first_block", Integer, nullable=False),
    Column("end_block", Integer, nullable=False),
    Column("tally", Text),
    _queue_column(),
    *_lease_columns(),
)
Index("ix_ranges_queue", ranges.c.state, ranges.c.priority.desc(), ranges.c.id)

results = Table(
    "results",
    metadata,
    Column("job_id", IdType, ForeignKey("jobs.id"), primary_key=True, autoincrement=False),
    Column("solver_version", Text, nullable=False),
    Column("players", Integer, nullable=False),
    Column("value", Text, nullable=False),
    Column("summary", Text, nullable=False),
    Column("splits", LargeBinary, nullable=False),
    # For a costed game, this holds the `products` of the result as JSON.
    Column("products", LargeBinary),
    Column("player_kind", Text, nullable=False, server_default="materials"),
    # These floats are for the views. Only a costed game has the last two.
    *(Column(name, Double) for name in ("profit", "traded", "revenue")),
)

prices = Table(
    "prices",
    metadata,
    _job_column(),
    Column("rule", Text, primary_key=True),
    Column("position", Integer, primary_key=True, autoincrement=False),
    Column("player", Text, nullable=False),
    Column("exact", Text, nullable=False),
    Column("rounded", Text, nullable=False),
    # Queries sort and filter by this float, which is the one nearest to `exact`.
    Column("amount", Double, nullable=False),
    Column("lowest", Text, nullable=False),
    Column("highest", Text, nullable=False),
    Column("per_unit", Text),
    Column("per_unit_amount", Double),
    Index("ix_prices_player", "player", "job_id"),
    sqlite_with_rowid=False,
)

MATERIAL_FIGURES = ("units", "unit_cost", "spend", "break_even_cost")
# A costed game's result has one row here for each player, at the same position as its prices.
materials = Table(
    "priced_materials",
    metadata,
    _job_column(),
    Column("position", Integer, primary_key=True, autoincrement=False),
    Column("label", Text),
    Column("supplier", Text),
    *(Column(name, Text) for name in MATERIAL_FIGURES),
    *(Column(f"{name}_amount", Double) for name in MATERIAL_FIGURES),
    # These describe the cheapest offer from another supplier, if there is one.
    Column("next_supplier", Text),
    Column("next_cost", Text),
    Column("next_cost_amount", Double),
    Index("ix_priced_materials_supplier", "supplier", "job_id"),
    sqlite_with_rowid=False,
)

# The views join this list of each result's rules, to reach a material's prices by their whole key.
priced_rules = Table(
    "priced_rules",
    metadata,
    _job_column(),
    Column("rule", Text, primary_key=True),
    sqlite_with_rowid=False,
)

# These are the few highest and lowest prices under each rule. An index on all would cost too much.
# See figures/rows.py for the rows whose position is negative.
extreme_prices = Table(
    "extreme_prices",
    metadata,
    _job_column(),
    Column("rule", Text, primary_key=True),
    Column("position", Integer, primary_key=True, autoincrement=False),
    Column("amount", Double, nullable=False),
    Index("ix_extreme_prices_amount", "amount"),
    sqlite_with_rowid=False,
)

PRODUCT_FIGURES = ("price", "volume", "unit_cost", "margin", "earns")
priced_products = Table(
    "priced_products",
    metadata,
    _job_column(),
    Column("product", Text, primary_key=True),
    Column("label", Text),
    *(Column(name, Double, nullable=False) for name in PRODUCT_FIGURES),
    Column("made", Boolean, nullable=False),
    Index("ix_priced_products_product", "product", "job_id"),
    sqlite_with_rowid=False,
)

priced_suppliers = Table(
    "priced_suppliers",
    metadata,
    _job_column(),
    Column("supplier", Text, primary_key=True),
    Column("materials", Integer, nullable=False),
    Column("spend", Double, nullable=False),
    Index("ix_priced_suppliers_supplier", "supplier", "job_id"),
    sqlite_with_rowid=False,
)

# These tables hold a job's result, which is copied and deleted as a whole.
RESULT_TABLES = (
    *(results, prices, materials),
    *(priced_rules, extreme_prices, priced_products, priced_suppliers),
)

recomputations = _table_with_id(
    "recomputations",
    Column("catalog_id", IdType, ForeignKey("catalogs.id"), nullable=False),
    Column("due_at", Double),
    Column("created_at", Double, nullable=False),
    Column("outcome", Text),
    Column("job_id", IdType, ForeignKey("jobs.id", ondelete="SET NULL"), index=True),
    *_lease_columns(),
    Column("is_backfill", Boolean, nullable=False, server_default=false()),
    Index("ix_recomputations_due", "catalog_id", "due_at", unique=True),
    Index("ix_recomputations_catalog", "catalog_id", "id"),
    Index("ix_recomputations_queue", "state"),
)

versions = Table(
    "versions",
    metadata,
    Column("catalog_id", IdType, ForeignKey("catalogs.id"), primary_key=True),
    Column("version", Integer, primary_key=True),
    Column("job_id", IdType, ForeignKey("jobs.id"), nullable=False, unique=True),
    Column("published_at", Double, nullable=False),
    # This is false for a version that only records a past period, as a backfill does.
    Column("became_current", Boolean, nullable=False, server_default=true()),
    # These say who approved the version or rolled back to it, and which version that restored.
    Column("decided_by", Text),
    Column("note", Text),
    Column("restores", Integer),
)

# A row is a held result, or a person's decision on a result. See catalogs/verdicts.py.
verdicts = _table_with_id(
    "verdicts",
    Column("catalog_id", IdType, ForeignKey("catalogs.id"), nullable=False, index=True),
    Column("job_id", IdType, ForeignKey("jobs.id", ondelete="SET NULL"), index=True),
    Column("state", Text, nullable=False),
    # This is a JSON list of the sentences that say why the result was held.
    Column("reasons", Text, nullable=False),
    # An approval makes the result the current version only while this is true.
    Column("is_newest", Boolean, nullable=False),
    # While this is true, the same input is neither published nor held again.
    Column("is_refused", Boolean, nullable=False),
    # The job's input is repeated here, since a rejected job may be pruned.
    Column("digest", Text, nullable=False),
    Column("options", Text, nullable=False),
    Column("period_start", Text),
    Column("period_end", Text),
    Column("decided_at", Double),
    Column("decided_by", Text),
    Column("note", Text),
)

# A catalog's jobs of one period are out of date up to the number `job`, and are never published.
settled_periods = Table(
    "settled_periods",
    metadata,
    Column("catalog_id", IdType, ForeignKey("catalogs.id"), primary_key=True),
    Column("period", Text, primary_key=True),
    Column("job", IdType, nullable=False),
)

workers = Table(
    "workers",
    metadata,
    Column("id", Text, primary_key=True),
    Column("host", Text, nullable=False),
    Column("pid", Integer, nullable=False),
    Column("concurrency", Integer, nullable=False),
    Column("lease_until", Double, nullable=False),
    # The names of the worker's queues are separated by commas.
    Column("queues", Text),
)

# This table has one row, whose random id keeps this database's broker messages apart from others'.
deployment = Table(
    "deployment",
    metadata,
    Column("id", Text, primary_key=True),
    # Results up to this job are from an earlier release, and lack their figures. See figures/.
    Column("unfilled_job", IdType),
)
