"""This module stores a batch of games as jobs, in one transaction."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from sqlalchemy import Connection, select

from coreprice import limits
from coreprice.errors import BatchError, ConflictError, InputError, error_location, quote
from coreprice.model.game import Game
from coreprice.model.names import clean_name, escape_unprintable
from coreprice.model.players import with_player_kind
from coreprice.options import Options
from coreprice.rules.registry import RULES
from coreprice.solving import check_fits_shared_costs, check_solvable
from coreprice.tags import Tags
from coreprice_store.db.bulk import ColumnarRows, insert_rows
from coreprice_store.db.clock import NOW
from coreprice_store.db.database import Store, dialect_insert, is_one_of
from coreprice_store.db.schema import batches, games, jobs
from coreprice_store.db.serialization import pack_game, pack_notes, pack_options
from coreprice_store.queue.jobs import validate_timeout
from coreprice_store.queue.periods import fixed_period, period_columns
from coreprice_store.queue.spool import QueueEntry, Spool
from coreprice_store.queue.states import DEFAULT_QUEUE, State, validate_queue
from coreprice_store.queue.tags import index_tags, pack_tags

_SMALL_MEMBERSHIPS = 2_000
_MAX_ERRORS = 100
_CHUNK_ROWS = 5_000
_CHUNK_BYTES = 2**24


class Batch(NamedTuple):
    """One submission.

    Attributes:
        batch: Its number.
        jobs: The numbers of its jobs, in the order of the games.

    >>> Batch(1, [1, 2]).jobs
    [1, 2]
    """

    batch: int
    jobs: list[int]


class JobSettings(NamedTuple):
    """The priority and queue of a batch's jobs, and the seconds for which each job may run."""

    priority: int = 0
    timeout: float | None = None
    queue: str = DEFAULT_QUEUE


def validate_job_settings(
    priority: int = 0, timeout: float | None = None, queue: str | None = None
) -> JobSettings:
    """Return the settings, or raise InputError if one of the values is not allowed."""
    if not -(2**31) < priority < 2**31:
        raise InputError("a priority must be between -2147483647 and 2147483647")
    return JobSettings(priority, validate_timeout(timeout), validate_queue(queue))


def prepare_game(
    game: Game, options: Options, in_catalog: bool = False, tags: Tags | None = None
) -> QueueEntry:
    """Check that the game can be solved with these options, and return it ready to store.

    With `in_catalog`, no reference is needed yet, since the catalog's previous version supplies it.
    `tags` are added to the game's own, and replace those of the same keys.
    """
    with error_location(game.provenance.source or game.name or ""):
        check_fits_shared_costs(game, options)
        priced = with_player_kind(game, options.players)
        check_solvable(priced, options, reference_comes_later=in_catalog)
        packed_tags = pack_tags({**dict(game.provenance.tags), **(tags or {})})
    size = max(len(game.sets.members), len(priced.sets.members), len(game.players))
    has_many_players = len(priced.players) > limits.AUTO_EXHAUSTIVE_PLAYERS
    is_small = (
        size <= _SMALL_MEMBERSHIPS
        and game.sets.amounts.dtype != object
        and not (options.verify == "exhaustive" and has_many_players)
        and all(RULES[name].is_fast for name in options.rules)
    )
    data = pack_game(game)
    warnings = json.dumps(list(map(escape_unprintable, game.warnings))) if game.warnings else None
    digest = hashlib.sha256(data).hexdigest()
    details = warnings, pack_notes(game, in_catalog)
    entry = QueueEntry(
        game.name,
        digest,
        data,
        is_small,
        game.has_unit_costs,
        *details,
        period=game.provenance.period,
        tags=packed_tags,
    )
    if not game.sourcing:
        return entry
    without_offers = pack_game(Game.from_parts(None, game.parts, game.costing))
    return entry._replace(legacy_digest=hashlib.sha256(without_offers).hexdigest())


def prepare_games(
    read_games: Callable[[Callable[[InputError], None]], Iterable[Game]],
    options: Options,
    tags: Tags | None = None,
) -> Iterator[QueueEntry]:
    """Yield each valid game ready to store, then raise one BatchError for all the invalid ones.

    `read_games` is called with a callback, to which it passes each error that it can continue from.
    """
    errors: list[str] = []

    def collect_error(error: InputError) -> None:
        errors.append(str(error))
        if len(errors) == _MAX_ERRORS:
            raise BatchError([*errors, "there may be more errors"])

    for game in read_games(collect_error):
        try:
            entry = prepare_game(game, options, tags=tags)
        except InputError as error:
            collect_error(error)
        else:
            yield entry
    if errors:
        raise BatchError(errors)


def pack_batch_options(options: Options, unit_cost_flags: set[bool]) -> str:
    """Return the options as JSON, with the default rules spelt out if all games share them.

    `unit_cost_flags` holds the distinct values of `has_unit_costs` among the games.
    """
    if len(unit_cost_flags) == 1:
        options = options.with_resolved_rules(*unit_cost_flags)
    return pack_options(options)


def submit(
    store: Store, spool: Spool, options: Options, settings: JobSettings, key: str | None = None
) -> Batch:
    """Store the spooled games as a batch and return it. A repeated `key` gives the same batch."""
    if not spool.size:
        raise InputError("there is no game to submit")
    if key is not None:
        with error_location("the key"):
            key = clean_name(key)
    packed = pack_batch_options(options, spool.unit_cost_flags())
    with store.write() as connection:
        return add_batch(connection, spool, spool.games(), packed, settings, key)


def _key_digest(entries: Iterable[QueueEntry], options: str, settings: JobSettings) -> str:
    """Return the digest that tells whether a batch key is being reused for the same submission.

    It covers the JSON `[options, priority, timeout, [[name, digest], ...]]`, followed by the name
    of the queue unless that is the default one. A game's tags, if it has any, follow its digest.
    """
    priority, timeout, queue = settings
    head = json.dumps([options, priority, timeout and float(timeout)])
    digest = hashlib.sha256(head.removesuffix("]").encode())
    for number, entry in enumerate(entries):
        identity = (*entry[:2], entry.tags) if entry.tags else entry[:2]
        digest.update(f"{', ' if number else ', ['}{json.dumps(identity)}".encode())
    digest.update(b"]]" if queue == DEFAULT_QUEUE else f"]]{queue}".encode())
    return digest.hexdigest()


def _is_legacy_batch(connection: Connection, batch: int) -> bool:
    """Tell whether `batch` was stored by a release without offers and notes."""
    return connection.scalar(select(jobs.c.notes).where(jobs.c.batch_id == batch).limit(1)) is None


def add_batch(
    connection: Connection,
    entries: Iterable[QueueEntry],
    data: Iterable[tuple[str, bytes]],
    options: str,
    settings: JobSettings,
    key: str | None = None,
    catalog: int | None = None,
) -> Batch:
    """Insert a batch with its games and jobs, and return it.

    If `key` already belongs to the same submission, return that batch instead. If it belongs to
    another, raise ConflictError. `entries` is iterated more than once. `data` goes to `add_games`.
    """
    digest = None if key is None else _key_digest(entries, options, settings)
    priority, timeout, queue = settings
    batch = connection.scalar(
        dialect_insert(connection)(batches)
        .values(key=key, digest=digest, options=options, created_at=NOW)
        .values(priority=priority, queue=queue)
        .on_conflict_do_nothing(index_elements=["key"])
        .returning(batches.c.id)
    )
    if batch is None:
        existing = select(batches.c.id, batches.c.digest).where(batches.c.key == key)
        batch, stored_digest = connection.execute(existing).one()
        if stored_digest != digest and _is_legacy_batch(connection, batch):
            old = (entry._replace(digest=entry.legacy_digest or entry.digest) for entry in entries)
            digest = _key_digest(old, options, settings)
        if stored_digest != digest:
            raise ConflictError(
                f"the key {quote(key)} belongs to batch {batch}, which has other games or options"
            )
    else:
        add_games(connection, data)
        shared: dict[str, Any] = {
            "batch_id": batch,
            "catalog_id": catalog,
            "priority": priority,
            "timeout": timeout,
            "state": str(State.QUEUED),
            "created_at": connection.scalar(select(NOW)),
        }
        remaining = iter(entries)
        while chunk := list(islice(remaining, _CHUNK_ROWS)):
            in_chunk = is_one_of(connection, games.c.digest, {entry.digest for entry in chunk})
            query = select(games.c.digest, games.c.id).where(in_chunk)
            game_ids = dict(connection.execute(query).all())
            columns: dict[str, Sequence[Any]] = {
                "game_id": [game_ids[entry.digest] for entry in chunk],
                "name": [entry.name for entry in chunk],
                "small": [entry.is_small and not timeout for entry in chunk],
                "warnings": [entry.warnings for entry in chunk],
                "notes": [entry.notes for entry in chunk],
                "tags": [entry.tags for entry in chunk],
            }
            if any(entry.period for entry in chunk):
                periods = [period_columns(fixed_period(entry.period)) for entry in chunk]
                columns |= {name: [period[name] for period in periods] for name in periods[0]}
            insert_rows(connection, jobs, [ColumnarRows(shared, columns)])
            if any(columns["tags"]):
                added = select(jobs.c.id, jobs.c.tags).where(jobs.c.batch_id == batch)
                index_tags(
                    connection,
                    connection.execute(added.order_by(jobs.c.id.desc()).limit(len(chunk))).all(),
                )
    job_ids = select(jobs.c.id).where(jobs.c.batch_id == batch).order_by(jobs.c.id)
    return Batch(batch, list(connection.scalars(job_ids.execution_options(yield_per=_CHUNK_ROWS))))


def add_games(connection: Connection, data: Iterable[tuple[str, bytes]]) -> None:
    """Store the games that are not stored yet, from pairs of a digest and a packed game.

    `data` must be sorted by digest, so that all transactions lock in one order and cannot deadlock.
    """
    insert = dialect_insert(connection)(games)
    # The update changes nothing, but it locks an existing game so that `prune` cannot delete it.
    insert = insert.on_conflict_do_update(
        index_elements=["digest"], set_={"digest": insert.excluded.digest}
    )
    chunk, size = [], 0
    for digest, packed in data:
        chunk.append({"digest": digest, "data": packed})
        size += len(packed)
        if len(chunk) == _CHUNK_ROWS or size > _CHUNK_BYTES:
            connection.execute(insert.returning(games.c.id), chunk)
            chunk, size = [], 0
    if chunk:
        connection.execute(insert.returning(games.c.id), chunk)
