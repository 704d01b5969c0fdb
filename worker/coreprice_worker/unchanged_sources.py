"""This module lets a catalog recognise a source that has not changed, without parsing it.

A fingerprint is a SHA-256. It covers the release, the catalog's settings, the bytes of the source's
files, and the entries of every folder that the reader looked into. Times of modification are not
trusted, since a copy can keep them. A load is remembered only if it depended on nothing else, apart
from today's date, which is then remembered with it.
"""

import hashlib
import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from coreprice import limits
from coreprice.errors import InputError
from coreprice.findings import report_findings, warn_of_questions
from coreprice.version import __version__
from coreprice_reader.bom.mapping.plan import MAPPING_FILE_NAME
from coreprice_reader.bom.sources.folders import source_files
from coreprice_reader.files.dependencies import Dependencies
from coreprice_reader.files.options import ReadOptions
from coreprice_reader.files.sheets.files import list_folder
from coreprice_reader.files.sheets.sources import JSON_SUFFIXES
from coreprice_store.catalogs.settings import CatalogSettings, load_latest_game
from coreprice_store.db.database import Store
from coreprice_store.db.serialization import pack_options, unpack_findings, unpack_notes
from coreprice_store.queue.spool import QueueEntry


class _LastLoad(NamedTuple):
    """What a catalog remembers of its latest load, beside the game, its warnings and its notes.

    `folders` are those that the fingerprint covers. `day` is the date on which the source was read,
    or None if the date made no difference.
    """

    fingerprint: str
    folders: list[str]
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


def _describe_entry(path: Path) -> tuple[str, bool, bool, str | None]:
    """Return all that the reader may learn about a folder's entry without reading it as a table."""
    is_folder, is_json = path.is_dir(), path.suffix.lower() in JSON_SUFFIXES
    has_mapping = is_folder and (path / MAPPING_FILE_NAME).exists()
    return path.name, is_folder, has_mapping, _file_digest(path) if is_json else None


class SourceState:
    """The bytes of a catalog's source files, as they were when this object was made."""

    def __init__(self, catalog: CatalogSettings, source: str, read_options: ReadOptions) -> None:
        self.catalog, self.source, self.read_options = catalog, Path(source), read_options
        self.digests = self._digest_files()

    def _digest_files(self) -> dict[Path, str | None] | None:
        """Return the digest of each file that may be read, or None if one cannot be opened."""
        files = set(source_files(self.source))
        with suppress(OSError):
            if not self.source.is_dir():
                files.add(self.source.with_name(MAPPING_FILE_NAME))
            return {file: _file_digest(file) for file in sorted(files)}
        return None

    def _fingerprint(self, listings: Mapping[Path, list[Path]]) -> str:
        options = replace(self.read_options, today=None), pack_options(self.catalog.options)
        entries = {folder: list(map(_describe_entry, paths)) for folder, paths in listings.items()}
        covered = __version__, self.source, options, dict(self.catalog.tags), self.digests, entries
        return hashlib.sha256(repr(covered).encode()).hexdigest()

    def remember_load(self, entry: QueueEntry, used: Dependencies) -> QueueEntry:
        """Return the entry with its `last_load`, unless a fingerprint would miss a dependency."""
        # A second look makes sure that the digests are of the bytes that were parsed.
        if used.uses_database or not self.digests or self.digests != self._digest_files():
            return entry
        covered = {os.path.realpath(file) for file, digest in self.digests.items() if digest}
        with suppress(OSError):
            if covered.issuperset(map(os.path.realpath, used.files)):
                folders = list(map(str, used.listings))
                day = self.read_options.today if used.uses_date else None
                details = entry.has_unit_costs, entry.period, entry.tags
                last = _LastLoad(self._fingerprint(used.listings), folders, day, *details)
                return entry._replace(last_load=json.dumps(last))
        return entry

    def _matches(self, last: _LastLoad) -> bool:
        """Tell whether reading the source now would give what that load gave."""
        with suppress(OSError, InputError):
            listings = {folder: list_folder(folder) for folder in map(Path, last.folders)}
            is_same_day = last.day in (None, self.read_options.today)
            return is_same_day and last.fingerprint == self._fingerprint(listings)
        return False

    def repeat_last_load(self, store: Store) -> QueueEntry | None:
        """Return the latest load's entry and repeat its warnings, or None if anything changed."""
        catalog = self.catalog
        last = _LastLoad(*json.loads(catalog.last_load)) if catalog.last_load else None
        if not (last and self._matches(last)):
            return None
        if (stored := load_latest_game(store, catalog)) is None:
            return None
        digest, data, warnings, packed_notes = stored
        notes = unpack_notes(packed_notes)
        report_findings(unpack_findings(warnings, notes))
        warn_of_questions(catalog.source or "", notes.questions)
        entry = QueueEntry(None, digest, data, False, last.has_unit_costs, warnings, packed_notes)
        return entry._replace(period=last.period, tags=last.tags, last_load=catalog.last_load)
