"""This module queries stored prices.

SQL filters and sorts by a float, which preserves the order of the exact prices but may make two of
them equal. Such ties are then broken here, with the exact fractions.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from itertools import chain, groupby, islice
from typing import Any, NamedTuple

from sqlalchemy import Connection, Select, Table, case, exists, func, select, tuple_

from coreprice.errors import InputError, did_you_mean, error_location, quote
from coreprice.frames import data_frame
from coreprice.model.names import clean_name
from coreprice.numerics.amounts import Amount, parse_fraction, parse_ratio
from coreprice.rules import validate_rule_name
from coreprice.tags import tag_number
from coreprice_store.catalogs.listing import find_catalog
from coreprice_store.catalogs.version_lookup import covers_day
from coreprice_store.db.database import Store
from coreprice_store.db.figures.rows import (
    EXTREME_COUNT,
    HIGHEST_OF_LIST,
    LOWEST_OF_LIST,
    SHORT_LIST,
)
from coreprice_store.db.schema import (
    catalogs,
    extreme_prices,
    jobs,
    materials,
    priced_rules,
    prices,
    versions,
)
from coreprice_store.db.times import DateOrTime, parse_timestamp
from coreprice_store.queue.tags import TagFilter, tag_conditions, tag_keys, unpack_tags
from coreprice_store.results.versions import find_job_or_catalog, has_catalog

SORT_KEYS = ("job", "player", "amount")


class _FirstFields(NamedTuple):
    """The seven fields that a Price has as a tuple."""

    catalog: str | None
    version: int | None
    job: int
    rule: str
    player: str
    exact: str
    rounded: str


class Price(_FirstFields):
    """One stored price. `catalog` and `version` are None unless the job is a catalog's version.

    As a tuple it has only the first seven fields, since existing programs unpack those. The others
    are attributes, and all but `game` and `tags` are None unless the game is costed.
    """

    game: str | None
    label: str | None
    supplier: str | None
    units: str | None
    unit_cost: str | None
    per_unit: str | None
    break_even_cost: str | None
    tags: dict[str, str]

    @classmethod
    def from_row(cls, row: Sequence[Any]) -> "Price":
        """Build a Price from a row that starts with the FIELDS and the JSON of the tags."""
        price = cls._make(row[:7])
        vars(price).update(zip(EXTRA_FIELDS, row[7:], strict=False))
        price.tags = dict(_tags_of(row[len(FIELDS)]))
        return price

    @property
    def cells(self) -> tuple[Any, ...]:
        """Return all the values in the order of FIELDS, including those outside the tuple."""
        return (*self, *map(vars(self).get, EXTRA_FIELDS))

    def document(self) -> dict[str, Any]:
        """Return the price as a JSON object."""
        return dict(zip(FIELDS, self.cells, strict=True), tags=self.tags)


# The rows of one job follow each other, and have the same tags.
_tags_of = lru_cache(1)(unpack_tags)
EXTRA_FIELDS = tuple(name for name in Price.__annotations__ if name != "tags")
FIELDS = (*Price._fields, *EXTRA_FIELDS)


class PriceRows(Iterator[Price]):
    """The rows of a query, fetched as they are used."""

    def __init__(self, rows: Iterator[Price]) -> None:
        self._rows = rows

    def __next__(self) -> Price:
        return next(self._rows)

    def peek(self, count: int) -> list[Price]:
        """Return up to `count` of the next rows, without using them up."""
        first = list(islice(self._rows, count))
        self._rows = chain(first, self._rows)
        return first

    def __repr__(self) -> str:
        first = self.peek(11)
        lines = [f"  job {row.job}, {row.rule}: {row.player!r} {row.rounded}" for row in first[:10]]
        if len(first) > 10:
            lines.append("  ...")
        return "\n".join(["Prices:", *(lines or ["  none"])])

    def to_frame(self, library: str | None = None) -> Any:
        """Return the remaining rows as a pandas or polars frame. Amounts but `exact` are floats.

        Each tag has a column such as `tag_site`, which holds floats if all its values are numbers.
        """
        found = list(self)
        rows = [row.cells for row in found]
        columns: dict[str, list[Any]] = {
            name: [row[index] for row in rows] for index, name in enumerate(FIELDS)
        }
        for name in ("rounded", "units", "unit_cost", "per_unit", "break_even_cost"):
            texts = columns[name]
            columns[name] = [float(parse_fraction(text)) if text else None for text in texts]
        for key in sorted({key for row in found for key in row.tags}):
            values = [row.tags.get(key) for row in found]
            numbers = {value: tag_number(value) for value in set(values) if value is not None}
            is_numeric = None not in numbers.values()
            columns[f"tag_{key}"] = [numbers.get(v or "") for v in values] if is_numeric else values
        return data_frame(columns, library)


@dataclass(frozen=True, kw_only=True)
class PriceQuery:
    """The filters and sort order for stored prices, named as in `coreprice prices`."""

    player: str | Sequence[str] = ()
    rule: str | Sequence[str] = ()
    catalog: str | None = None
    version: int | None = None
    current: bool = False
    batch: int | None = None
    job: int | None = None
    as_of: DateOrTime | None = None
    since: DateOrTime | None = None
    until: DateOrTime | None = None
    on: DateOrTime | None = None
    tag: TagFilter = ()
    supplier: str | Sequence[str] = ()
    min: Amount | None = None
    max: Amount | None = None
    sort: str = "job"
    descending: bool = False
    limit: int | None = None


def find_prices(store: Store, query: PriceQuery) -> PriceRows:
    """Return the prices that match the query, fetched lazily. Invalid filters raise at once."""
    if query.sort not in SORT_KEYS:
        raise InputError(f"cannot sort by {quote(query.sort)}: use one of {', '.join(SORT_KEYS)}")
    if query.on is not None and (query.current or query.as_of is not None):
        raise InputError("--on chooses a version by its period, so leave out --current and --as-of")
    for name, bits in (("version", 31), ("batch", 63), ("job", 63), ("limit", 63)):
        if not 0 <= (getattr(query, name) or 0) < 2**bits:
            raise InputError(f"the {name} must be between 0 and {2**bits - 1}")
    query = _with_selected_job(store, query)
    with error_location("the amount"):
        low, high = (
            None if bound is None else Fraction(*parse_ratio(bound))
            for bound in (query.min, query.max)
        )
    with store.read() as connection:
        statement = _filtered_statement(connection, query)
        if low is not None:
            statement = statement.where(prices.c.amount >= float(low))
        if high is not None:
            statement = statement.where(prices.c.amount <= float(high))
        statement = _sort_and_limit(connection, statement, query)
    return PriceRows(islice(_fetch_prices(store, statement, query, low, high), query.limit))


def _with_selected_job(store: Store, query: PriceQuery) -> PriceQuery:
    """Return the query with a catalog such as plant@v3 replaced by the job that it stands for."""
    if not query.catalog or "@" not in query.catalog or has_catalog(store, query.catalog):
        return query
    job = find_job_or_catalog(store, query.catalog).job
    # No job has the number 0.
    return replace(query, catalog=None, job=job if query.job in (None, job) else 0)


def unknown_player_warnings(store: Store, query: PriceQuery) -> Iterator[str]:
    """Yield a warning for each player in the query that has no stored price at all."""
    query = _with_selected_job(store, query)
    with store.read() as connection:
        for name in map(clean_name, _as_sequence(query.player)):
            if not connection.scalar(select(exists().where(prices.c.player == name))):
                any_player = _filtered_statement(connection, replace(query, player=(), limit=None))
                recent = any_player.order_by(prices.c.job_id.desc()).limit(20_000)
                stored_names = connection.scalars(recent.with_only_columns(prices.c.player))
                yield f"there is no price for {quote(name)}{did_you_mean(name, set(stored_names))}"


def matching_tag_keys(store: Store, query: PriceQuery) -> dict[str, bool]:
    """Return the keys of the matching jobs' tags, and whether all values of each are numbers."""
    with store.read() as connection:
        return tag_keys(connection, _matching_jobs(connection, _with_selected_job(store, query)))


def empty_answer_hint(query: PriceQuery) -> str | None:
    """Return what to say if a query by time or by period has found no price."""
    if query.as_of is not None:
        return (
            f"no matching price had been published by {query.as_of}. For the version whose period "
            "holds that day, use --on"
        )
    return None if query.on is None else f"no matching version has a period with {query.on}"


def _as_sequence(names: str | Sequence[str]) -> Sequence[str]:
    return [names] if isinstance(names, str) else names


def _filtered_statement(connection: Connection, query: PriceQuery) -> Select[Any]:
    """Return an unordered statement with all the query's filters but `min`, `max` and `limit`."""
    columns = (
        *(prices.c[name] for name in ("job_id", "rule", "player", "exact", "rounded")),
        jobs.c.name.label("game"),
        *(materials.c[name] for name in ("label", "supplier", "units", "unit_cost")),
        *(prices.c.per_unit, materials.c.break_even_cost, jobs.c.tags, prices.c.amount),
    )
    leading = _leading_table(query)
    list_filters = []
    if query.rule:
        list_filters.append(leading.c.rule.in_(map(validate_rule_name, _as_sequence(query.rule))))
    if (chosen := _matching_jobs(connection, query)) is not None:
        list_filters.append(leading.c.job_id.in_(chosen.correlate(None)))
    joined: Any = prices
    if leading is extreme_prices:
        joined, list_filters = _near_the_top(connection, query, list_filters), []
    elif leading is priced_rules:
        joined = leading.join(prices, _is_in_list(leading))
    same_job = materials.c.job_id == prices.c.job_id
    same_player = same_job & (materials.c.position == prices.c.position)
    joined = (
        joined.outerjoin(versions, versions.c.job_id == prices.c.job_id)
        .outerjoin(catalogs)
        .outerjoin(jobs, jobs.c.id == prices.c.job_id)
        .outerjoin(materials, same_player)
    )
    statement = select(catalogs.c.name, versions.c.version, *columns).select_from(joined)
    if query.supplier:
        suppliers = map(clean_name, _as_sequence(query.supplier))
        statement = statement.where(materials.c.supplier.in_(suppliers))
    if query.player:
        players = map(clean_name, _as_sequence(query.player))
        statement = statement.where(prices.c.player.in_(players))
    return statement.where(*list_filters)


def _is_in_list(rows: Any) -> Any:
    """Return the condition that a price has the job and the rule of a row of `rows`."""
    return (prices.c.job_id == rows.c.job_id) & (prices.c.rule == rows.c.rule)


def _near_the_top(connection: Connection, query: PriceQuery, list_filters: list[Any]) -> Any:
    """Return a join that keeps only the few prices that may be in the query's top list.

    No two rows of `extreme_prices` are about the same price. So for a top ten, the tenth highest
    amount among those rows is a lower bound, and a row below it leads to no price of the list.
    """
    position, amount = extreme_prices.c.position, extreme_prices.c.amount
    other_end = LOWEST_OF_LIST if query.descending else HIGHEST_OF_LIST
    rows = select(extreme_prices).where(position != other_end, *list_filters)
    ranked = rows.with_only_columns(amount).order_by(amount.desc() if query.descending else amount)
    if (bound := connection.scalar(ranked.offset((query.limit or 1) - 1).limit(1))) is not None:
        rows = rows.where(amount >= bound if query.descending else amount <= bound)
    # Unless it plans these rows by themselves, PostgreSQL scans the whole table in parallel.
    near = rows.cte("near").prefix_with("MATERIALIZED", dialect="postgresql")
    last_position = case((near.c.position < 0, SHORT_LIST), else_=near.c.position)
    is_covered = prices.c.position.between(near.c.position, last_position)
    return near.join(prices, _is_in_list(near) & is_covered)


def _leading_table(query: PriceQuery) -> Table:
    """Return the table through which the query's prices are found with the least work."""
    if query.supplier:
        return priced_rules
    is_of_all_players = not query.player and query.min is None and query.max is None
    is_top_list = query.sort == "amount" and 0 < (query.limit or 0) <= EXTREME_COUNT
    return extreme_prices if is_top_list and is_of_all_players else prices


def _matching_jobs(connection: Connection, query: PriceQuery) -> Select[Any] | None:
    """Return a query for the jobs that pass the job-level filters, or None if none is set."""
    published = versions.alias("published")
    priced_at = func.coalesce(published.c.published_at, jobs.c.finished_at)

    def is_latest(*matching: Any) -> Any:
        """Return the condition for each catalog's latest version among the matching ones."""
        dated = versions.join(jobs, jobs.c.id == versions.c.job_id)
        latest = select(versions.c.catalog_id, func.max(versions.c.version)).select_from(dated)
        latest = latest.where(*matching).group_by(versions.c.catalog_id).correlate(None)
        return tuple_(published.c.catalog_id, published.c.version).in_(latest)

    conditions = [] if query.on is None else [is_latest(covers_day(query.on))]
    conditions += tag_conditions(query.tag)
    if query.job is not None:
        conditions.append(jobs.c.id == query.job)
    if query.batch is not None:
        conditions.append(jobs.c.batch_id == query.batch)
    if query.catalog is not None:
        conditions.append(published.c.catalog_id == find_catalog(connection, query.catalog).id)
    if query.version is not None:
        conditions.append(published.c.version == query.version)
    if query.current and query.as_of is None:
        current_versions = select(catalogs.c.id, catalogs.c.version).correlate(None)
        conditions.append(tuple_(published.c.catalog_id, published.c.version).in_(current_versions))
    if query.as_of is not None:
        as_of = parse_timestamp(query.as_of)
        was_current = is_latest(versions.c.became_current, versions.c.published_at <= as_of)
        ordinary = jobs.c.catalog_id.is_(None) & (priced_at <= as_of)
        conditions.append(was_current if query.current else was_current | ordinary)
    if query.since is not None:
        conditions.append(priced_at >= parse_timestamp(query.since, end_of_day=False))
    if query.until is not None:
        conditions.append(priced_at <= parse_timestamp(query.until))
    joined = jobs.outerjoin(published, published.c.job_id == jobs.c.id)
    return select(jobs.c.id).select_from(joined).where(*conditions) if conditions else None


def _sort_and_limit(
    connection: Connection, statement: Select[Any], query: PriceQuery
) -> Select[Any]:
    """Return the statement sorted, and limited as far as is safe before the exact comparison."""
    by_code_point = "BINARY" if connection.dialect.name == "sqlite" else "C"
    leading_keys: dict[str, list[Any]] = {
        "player": [prices.c.player.collate(by_code_point)],
        "amount": [prices.c.amount],
    }
    keys = [*leading_keys.get(query.sort, []), prices.c.job_id, prices.c.rule, prices.c.position]
    statement = statement.order_by(*(key.desc() if query.descending else key for key in keys))
    if not query.limit or query.min is not None or query.max is not None:
        return statement
    if query.sort != "amount":
        return statement.limit(query.limit)
    is_top_list = _leading_table(query) is extreme_prices
    # With `+ 0`, PostgreSQL does not take a high amount for rare among prices near the top.
    amount = prices.c.amount + 0 if is_top_list else prices.c.amount
    # A top list is short, so its jobs are fetched too. Of any other list only the last row is.
    skipped = 0 if is_top_list else query.limit - 1
    first = statement.with_only_columns(prices.c.job_id, prices.c.amount)
    rows = connection.execute(first.offset(skipped).limit(query.limit - skipped)).all()
    if skipped + len(rows) < query.limit:
        return statement
    # If the last row's float stands for several exact prices, all rows with it must be seen.
    last = rows[-1].amount
    ties = statement.with_only_columns(prices.c.exact).where(amount == last).order_by(None)
    statement = statement.where(amount >= last if query.descending else amount <= last)
    if len(connection.execute(ties.distinct().limit(2)).all()) > 1:
        return statement
    if is_top_list:
        statement = statement.where(prices.c.job_id.in_({row.job_id for row in rows}))
    return statement.limit(query.limit)


def _fetch_prices(
    store: Store,
    statement: Select[Any],
    query: PriceQuery,
    low: Fraction | None,
    high: Fraction | None,
) -> Iterator[Price]:
    """Run the statement and yield its prices, comparing exact fractions wherever the floats tie."""
    bounds = {float(bound) for bound in (low, high) if bound is not None}

    def in_bounds(text: str) -> bool:
        exact = parse_fraction(text)
        return (low is None or exact >= low) and (high is None or exact <= high)

    statement = statement.execution_options(yield_per=5000)
    with store.read() as connection, connection.execute(statement) as cursor:
        rows = (row for row in cursor if row[-1] not in bounds or in_bounds(row.exact))
        if query.sort != "amount":
            yield from map(Price.from_row, rows)
            return
        for _, group in groupby(rows, key=lambda row: row[-1]):
            tied = list(map(Price.from_row, group))
            if any(price.exact != tied[0].exact for price in tied):
                tied.sort(key=lambda price: parse_fraction(price.exact), reverse=query.descending)
            yield from tied
