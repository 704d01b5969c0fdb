"""This module loads a catalog's source and queues a new version if the source has changed."""

import json
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import Any, NamedTuple

from coreprice.errors import ConflictError, InputError, NotFoundError, error_location, quote
from coreprice.findings import (
    QUESTION_CODE,
    collect_findings,
    report_findings,
    warn,
    warn_of_questions,
)
from coreprice.model.game import Game
from coreprice.model.names import clean_name, escape_unprintable
from coreprice.options import Options
from coreprice.questions import open_question_error
from coreprice_reader.bom.sources.folders import source_files
from coreprice_reader.data_sets import question_if_plan_changed
from coreprice_reader.files.dependencies import record_dependencies
from coreprice_reader.files.options import ReadOptions
from coreprice_reader.files.periods import Period
from coreprice_reader.games import read_game
from coreprice_store.catalogs import edits, source_loads
from coreprice_store.catalogs.settings import CatalogSettings, load_settings, load_stored_game
from coreprice_store.db.database import Store
from coreprice_store.db.serialization import pack_notes
from coreprice_store.db.times import find_time_zone
from coreprice_store.queue.batches import prepare_game
from coreprice_store.queue.leases import Claim
from coreprice_store.queue.spool import QueueEntry
from coreprice_worker.unchanged_sources import SourceState

# A source must stay unchanged for this long to count as completely written.
_QUIET_SECONDS = 0.5
# A catalog that starts as an upload holds a new version that moves by more than these limits.
_UPLOAD_HOLDS = "profit=25%", "rows=50%"


def _file_stamps(source: str) -> list[tuple[float, int]]:
    """Return the modification time and size of each of the source's files."""
    stamps = []
    for file in source_files(Path(source)):
        with suppress(OSError):
            stamps.append((file.stat().st_mtime, file.stat().st_size))
    return stamps


def _read_when_stable(source: str, read_options: ReadOptions) -> Game:
    """Read and return the game, and raise InputError if its files are still changing.

    A file that is cut off between two rows looks complete, so parsing alone cannot tell.
    """
    before = _file_stamps(source)
    game = read_game(source, read_options)
    age = time.time() - max(before, default=(0, 0))[0]
    time.sleep(max(0, _QUIET_SECONDS - max(age, 0)))
    if _file_stamps(source) != before:
        raise InputError(f"{source}: it is still being written")
    return game


def _with_today(catalog: CatalogSettings, read_options: ReadOptions) -> ReadOptions:
    """Return `read_options` with the catalog's time zone, and today's date as it is there.

    BOM lines must be valid on that date, unless the catalog has its own effective date.
    """
    try:
        timezone: tzinfo = find_time_zone(catalog.timezone)
    except InputError as error:
        warn("unknown-time-zone", "", f"{error}. Today's date in UTC is used instead")
        timezone = UTC
    today = datetime.fromtimestamp(catalog.read_at, timezone).date()
    return replace(read_options, today=today.isoformat(), timezone=str(timezone))


class _LastPlan(NamedTuple):
    """What a catalog remembers about the last import of its data set.

    `mapping` is what the user wrote and `plan` is what was detected, both as TOML. `question` was
    raised by the last change of plan, and stays for as long as the game has the same `digest`.
    """

    mapping: str
    plan: str
    digest: str
    question: str | None


def _make_entry(
    catalog: CatalogSettings, game: Game, source: str, read_options: ReadOptions
) -> QueueEntry:
    """Return the game's queue entry, with the plan that the catalog should remember.

    If detection now interprets the data set differently, the game gains a question that says what
    changed. Under `strict`, that question is raised as an error.
    """
    entry = prepare_game(game, catalog.options, in_catalog=True, tags=catalog.tags)
    if (plans := game.provenance.plans) is None:
        return entry
    last = _LastPlan(*json.loads(catalog.last_plan)) if catalog.last_plan else None
    question = None
    # If the mapping has changed too, the user made the change and needs no question about it.
    if last and last.mapping == plans[0]:
        question = question_if_plan_changed(Path(source), read_options, last.plan, game)
        if question and read_options.strict:
            raise open_question_error(source, question)
        question = question or (last.question if last.digest == entry.digest else None)
    if question:
        game.questions = question, *game.questions
        warn(QUESTION_CODE, source, question)
    remembered = _LastPlan(*plans, entry.digest, question)
    return entry._replace(notes=pack_notes(game, in_catalog=True), last_plan=json.dumps(remembered))


def _load_source(store: Store, catalog: CatalogSettings, source: str) -> QueueEntry:
    """Return the entry of a catalog's source, which is parsed only if it may have changed."""
    read_options = _with_today(catalog, catalog.read_options)
    state = SourceState(catalog, source, read_options)
    if entry := state.repeat_last_load(store):
        return entry
    with record_dependencies() as used:
        game = _read_when_stable(source, read_options)
        entry = _make_entry(catalog, game, source, read_options)
    return state.remember_load(entry, used)


def recompute(
    store: Store,
    catalog: CatalogSettings,
    claim: Claim | None = None,
    on_loaded: Callable[[], None] = lambda: None,
) -> tuple[int, str | None]:
    """Load the catalog's game, record the outcome, and queue a new version if it has changed.

    Return the number of the recomputation, and the source's error or None. `on_loaded` is called
    after loading, just before the outcome is stored.
    """
    entry_or_error: QueueEntry | str
    try:
        if catalog.source is None:
            game = load_stored_game(store, catalog)
            entry_or_error = prepare_game(game, catalog.options, in_catalog=True)
        else:
            entry_or_error = _load_source(store, catalog, catalog.source)
    except InputError as error:
        entry_or_error = escape_unprintable(str(error))
    on_loaded()
    number = source_loads.record_source_load(store, catalog, entry_or_error, claim)
    return number, entry_or_error if isinstance(entry_or_error, str) else None


def backfill(store: Store, catalog: CatalogSettings, period: Period) -> int:
    """Queue a version for a past period, and return the number of the recomputation.

    The source is read as of the period's last day. An error in it is recorded, and not raised.
    """
    if catalog.source is None:
        raise InputError(f"the catalog {quote(catalog.name)} has no source to read for a period")
    read_options = replace(catalog.read_options, period=period.text, effective=period.last)
    try:
        game = _read_when_stable(catalog.source, _with_today(catalog, read_options))
        entry = prepare_game(game, catalog.options, in_catalog=True)
    except InputError as error:
        return source_loads.record_backfill(store, catalog, escape_unprintable(str(error)))
    return source_loads.record_backfill(store, catalog, entry)


def adopt_source(
    catalog: CatalogSettings, source: str | Game, follow: bool
) -> tuple[CatalogSettings, QueueEntry]:
    """Read a source that the user has just named, and return the updated catalog and its entry.

    With `follow`, the catalog remembers the path, unless it cannot be read again. It also remembers
    which tables there are and whether they end in a line break, to detect a half-written source.
    """
    if isinstance(source, Game):
        return catalog._replace(source=None), prepare_game(source, catalog.options, in_catalog=True)
    path = Path(source).absolute()
    # A pipe cannot be read again.
    follow = follow and source != "-" and (path.is_file() or path.is_dir())
    follow = follow and not path.is_relative_to("/dev")
    if follow and not str(path).isprintable():
        raise InputError(f"{source}: this path cannot be stored. Rename it, or add --stored-only")
    read_options = replace(catalog.read_options, whole_lines=False, tables=())
    game = None
    # If the tables end in a line break now, a missing one later means a half-written file.
    if follow:
        with suppress(InputError), collect_findings():
            checked = replace(read_options, whole_lines=True)
            game = read_game(source, _with_today(catalog, checked))
            read_options = checked
    if game:
        report_findings(game.provenance.findings)
        warn_of_questions(source, game.questions)
    game = game or read_game(source, _with_today(catalog, read_options))
    read_options = replace(read_options, tables=game.provenance.tables)
    lenient = replace(_with_today(catalog, read_options), strict=False)
    entry = _make_entry(catalog, game, source, lenient)
    return catalog._replace(source=str(path) if follow else None, read_options=read_options), entry


def add(
    store: Store,
    name: str,
    source: str | Game,
    read_options: ReadOptions,
    options: Options,
    settings: Mapping[str, Any],
    follow: bool,
) -> int:
    """Create a catalog from `source`, and return the number of its first recomputation.

    `settings` holds fields of `CatalogSettings`. With `follow`, each recomputation reads `source`
    again.
    """
    with error_location("the catalog's name"):
        cleaned = clean_name(name)
    catalog = CatalogSettings(cleaned, None, read_options, options, None, "UTC", store.now())
    find_time_zone(settings.get("timezone", "UTC"))
    return edits.add(store, *adopt_source(catalog._replace(**settings), source, follow))


def store_upload(
    store: Store, name: str, source: str, read_options: ReadOptions, options: Options | None
) -> str:
    """Store an upload as a catalog's game, and return the name of the catalog's queue.

    The catalog is created, with default holds, if it does not exist. If `options` is None, it keeps
    its current options.
    """
    with error_location("the catalog's name"):
        cleaned = clean_name(name)
    fresh = CatalogSettings(cleaned, None, read_options, Options(), None, "UTC", store.now())
    fresh = fresh._replace(hold_if=_UPLOAD_HOLDS)
    try:
        before = load_settings(store, fresh.name)
    except NotFoundError:
        before = None
    if before and before.source:
        raise ConflictError(
            f"the catalog {quote(name)} is read from its own source. Choose another name"
        )
    after = before._replace(read_options=read_options, last_plan=None) if before else fresh
    after = after._replace(options=options or after.options)
    after, entry = adopt_source(after, source, follow=False)
    # Only this upload is untrusted. An operator may later give the catalog another source.
    after = after._replace(read_options=replace(after.read_options, confined=False))
    if before:
        edits.update(store, before, after, entry)
    else:
        edits.add(store, after, entry)
    return after.queue


def update(
    store: Store,
    name: str,
    source: str | Game | None,
    read_options: ReadOptions,
    options: Mapping[str, Any],
    settings: Mapping[str, Any],
    follow: bool | None,
) -> int | None:
    """Change a catalog, and return the number of the recomputation, or None if none was needed.

    `options` holds the fields of `Options` to change, and `settings` those of `CatalogSettings`. A
    change to `settings` alone needs no recomputation. If `follow` is None, that choice is kept.
    """
    before = load_settings(store, name)
    if "rules" in options:
        # New rules drop the old reference prices, which only the rule `nearest` accepts.
        options = {"reference": None, **options}
    after = before._replace(options=replace(before.options, **options), **settings)
    if "tags" in settings:
        # The given tags are added to the catalog's own, and an empty value removes one.
        after = after._replace(tags={k: v for k, v in {**before.tags, **after.tags}.items() if v})
    if read_options != ReadOptions():
        changes = {k: v for k, v in vars(read_options).items() if v not in (None, False, ())}
        changes["columns"] = {**before.read_options.columns, **read_options.columns}
        if read_options.strict is not None:
            changes["strict"] = read_options.strict
        after = after._replace(read_options=replace(before.read_options, **changes), last_plan=None)
        source = source or before.source
    entry = None
    if source is not None:
        will_follow = bool(before.source) if follow is None else follow
        after, entry = adopt_source(after, source, will_follow)
    elif follow and not before.source:
        raise InputError("--follow needs a GAME, because this catalog has no source to read again")
    elif options:
        game = load_stored_game(store, after)
        entry = prepare_game(game, after.options, in_catalog=True)
    if follow is False:
        after = after._replace(source=None)
    return edits.update(store, before, after, entry)
