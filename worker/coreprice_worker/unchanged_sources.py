"""This module lets a catalog recognise a source that has not changed, without parsing it.

A fingerprint is the SHA-256 of the source's file names and bytes, the catalog's settings and the
release. Times of modification are not trusted, since a copy can keep them. A load is remembered
only if it depended on nothing else, apart from today's date, which is then remembered with it.
"""

import hashlib
import json
from dataclasses import replace
from itertools import repeat
from pathlib import Path
from typing import NamedTuple

from coreprice import limits
from coreprice.errors import InputError
from coreprice.findings import QUESTION_CODE, STORED_CODE, Finding, report_findings, warn
from coreprice.version import __version__
from coreprice_reader.bom.sources.folders import source_files
from coreprice_reader.files.dependencies import Dependencies
from coreprice_reader.files.options import ReadOptions
from coreprice_reader.files.sheets.files import list_folder
from coreprice_store.catalogs.settings import CatalogSettings, load_latest_game
from coreprice_store.db.database import Store
from coreprice_store.db.serialization import pack_options, unpack_notes
from coreprice_store.queue.spool import QueueEntry


class Fingerprint(NamedTuple):
    """A source's digest, and the files whose bytes it covers."""

    digest: str
    files: frozenset[Path]


class _LastLoad(NamedTuple):
    """What a catalog remembers of its latest load, beside the game, its warnings and its notes.

    `day` is the date on which it was read, or None if the date made no difference.
    """

    fingerprint: str
    day: str | None
    has_unit_costs: bool
    period: str | None
    tags: str | None


def _file_digest(path: Path) -> str | None:
    """Return the digest of a file's bytes, or None if the path is not a file that could be read."""
    if not path.is_file() or path.stat().st_size > limits.FILE_BYTES:
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def take_fingerprint(
    catalog: CatalogSettings, source: str, read_options: ReadOptions
) -> Fingerprint | None:
    """Return the fingerprint of a catalog's source, or None if a part of it cannot be read."""
    path = Path(source)
    try:
        digests = {file: _file_digest(file) for file in sorted(set(source_files(path)))}
        listing = list_folder(path) if path.is_dir() else []
    except (OSError, InputError):
        return None
    settings = replace(read_options, today=None), pack_options(catalog.options), dict(catalog.tags)
    covered = repr((__version__, source, settings, digests, listing))
    files = frozenset(file.resolve() for file, digest in digests.items() if digest)
    return Fingerprint(hashlib.sha256(covered.encode()).hexdigest(), files)


def remember_load(
    entry: QueueEntry, fingerprint: Fingerprint, used: Dependencies, today: str | None
) -> QueueEntry:
    """Return the entry with its `last_load`, unless the fingerprint misses a dependency."""
    if used.uses_database or not {file.resolve() for file in used.files} <= fingerprint.files:
        return entry
    day = today if used.uses_date else None
    last = _LastLoad(fingerprint.digest, day, entry.has_unit_costs, entry.period, entry.tags)
    return entry._replace(last_load=json.dumps(last))


def repeat_last_load(
    store: Store, catalog: CatalogSettings, fingerprint: Fingerprint, today: str | None
) -> QueueEntry | None:
    """Return the latest load's entry and issue its warnings again, or None if anything changed."""
    if not catalog.last_load:
        return None
    last = _LastLoad(*json.loads(catalog.last_load))
    if last.fingerprint != fingerprint.digest or last.day not in (None, today):
        return None
    if (stored := load_latest_game(store, catalog)) is None:
        return None
    digest, data, warnings, packed_notes = stored
    notes = unpack_notes(packed_notes)
    codes, texts = notes.warning_codes or repeat(STORED_CODE), json.loads(warnings or "[]")
    report_findings(map(Finding, codes, texts))
    for question in notes.questions:
        warn(QUESTION_CODE, catalog.source or "", question)
    entry = QueueEntry(None, digest, data, False, last.has_unit_costs, warnings, packed_notes)
    return entry._replace(period=last.period, tags=last.tags, last_load=catalog.last_load)
