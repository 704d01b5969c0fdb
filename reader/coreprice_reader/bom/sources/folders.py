"""This module finds the files of a data set, and opens them with their mapping."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from coreprice.errors import InputError, error_location
from coreprice.findings import collect_findings
from coreprice_reader.bom.mapping.plan import MAPPING_FILE_NAME, Join, Plan, Section
from coreprice_reader.bom.mapping.plan_toml import parse_plan
from coreprice_reader.bom.sources.data_set_sources import DataSetSources
from coreprice_reader.bom.sources.tables import (
    guess_table_kind,
)
from coreprice_reader.files.dependencies import current_dependencies
from coreprice_reader.files.options import ReadOptions
from coreprice_reader.files.sheets.cells import SqlQuery
from coreprice_reader.files.sheets.decoding import decode_text
from coreprice_reader.files.sheets.files import list_folder, read_bytes
from coreprice_reader.files.sheets.sources import (
    JSON_SUFFIXES,
    SQLITE_SUFFIXES,
    TABLE_SUFFIXES,
    is_sqlite,
)

# A folder that starts with this many games is a batch, so the rest need not be opened twice.
_BATCH_SAMPLE = 20
_MAX_DEPTH = 3
_SKIPPED_FOLDERS = ("node_modules", "venv", "site-packages", "__pycache__", "__MACOSX")


def table_files(
    folder: Path, depth: int = _MAX_DEPTH, endings: Sequence[str] = TABLE_SUFFIXES
) -> Iterator[Path]:
    """Yield a folder's table files, and then those of its subfolders down to `depth`.

    A subfolder with its own mapping is a separate data set, and is skipped.
    """
    paths = list_folder(folder)
    yield from (p for p in paths if p.suffix.lower() in endings and not p.is_dir())
    if not depth:
        return
    for path in filter(Path.is_dir, paths):
        with suppress(InputError, OSError):
            if path.name not in _SKIPPED_FOLDERS and not (path / MAPPING_FILE_NAME).exists():
                nested = table_files(path, depth - 1, endings)
                yield from (p for p in nested if p.suffix.lower() != ".txt")


def find_mapping_file(path: Path) -> Path | None:
    """Return the mapping file that `path` is or that the folder `path` holds, or else None."""
    if path.is_dir():
        return path / MAPPING_FILE_NAME if (path / MAPPING_FILE_NAME).exists() else None
    return path if path.suffix.lower() == ".toml" else None


def _with_found_files(sources: DataSetSources) -> Plan:
    """Return the mapping, with each file that is not beside it sought by the top-level `file`."""

    def found(part: Section | Join) -> str | None:
        if part.file and not any(map(Path.exists, sources.files_for(part))):
            other = sources.relative_name(sources.root_folder / part.file)
            if any(map(Path.exists, sources.files_for(Section("", other)))):
                return other
        return part.file

    sections = (
        replace(s, file=found(s), join=s.join and tuple(j._replace(file=found(j)) for j in s.join))
        for s in sources.mapping.sections
    )
    return replace(sources.mapping, sections=tuple(sections))


def has_mapping_beside(path: Path) -> bool:
    """Tell whether `path` is a file of tables in a folder that has a mapping."""
    is_table = path.suffix.lower() in (*TABLE_SUFFIXES, *SQLITE_SUFFIXES) and path.is_file()
    return is_table and path.with_name(MAPPING_FILE_NAME).exists()


def mapping_for_file(path: Path, options: ReadOptions) -> Plan | None:
    """Return the mapping beside a file, limited to that file, unless it is for other data."""
    sources = _empty_sources(path.with_name(MAPPING_FILE_NAME), options, None)
    mapping, common = sources.mapping, sources.mapping.common
    named = [section for section in mapping.table_sections("bom") if section.file]
    # A top-level `file` that names a single file says outright what the mapping is for.
    named = [common] if common.file and not (sources.folder / common.file).is_dir() else named
    files = {file.resolve() for section in named for file in sources.files_for(section)}
    is_elsewhere = common.database or sources.root_folder.resolve() != path.parent.resolve()
    if is_elsewhere or (named and path.resolve() not in files):
        return None
    return replace(mapping, common=replace(common, file=path.name))


def _empty_sources(source: Path, options: ReadOptions, mapping: Plan | None) -> DataSetSources:
    """Return sources with no tables yet, and with `mapping` or else the mapping of `source`."""
    if not mapping and (path := find_mapping_file(source)):
        with error_location(str(path)):
            mapping = parse_plan(decode_text(read_bytes(path), str(path)))
    mapping = mapping or Plan()
    folder = source if source.is_dir() else source.parent
    sources = DataSetSources(str(source), folder, mapping.common.complete_options(options), mapping)
    sources.mapping = _with_found_files(sources) if mapping.common.file else mapping
    return sources


def _files_for_detection(sources: DataSetSources, depth: int) -> list[Path]:
    """Return the files in which to detect tables.

    There are none if the mapping names a database, so that an old export cannot replace a table.
    """
    if sources.mapping.common.database:
        return []
    root = sources.folder / (sources.mapping.common.file or ".").replace("\0", "")
    sources.check_confined(root)
    if root.is_dir():
        return list(table_files(root, depth))
    return sources.files_for(sources.mapping.common)


def open_folder(
    source: Path, options: ReadOptions, depth: int = _MAX_DEPTH, mapping: Plan | None = None
) -> DataSetSources:
    """Open the tables of a folder or a mapping file. `mapping` replaces the stored mapping."""
    sources = _empty_sources(source, options, mapping)
    if sources.mapping.common.database:
        sources.add_database()
    # The tables that the mapping names come first, since it may say how to open them.
    for section in sources.mapping.sections:
        if section.names_a_table and not isinstance(section.sheet, SqlQuery):
            sources.tables_for(section)
        for join in section.join or ():
            if join.file and ("*" in join.file or (sources.folder / join.file).is_dir()):
                sources.table_for_join(join, section.kind)
    text_files = {table.file for table in sources.tables if not table.sheet.name}
    paths = _files_for_detection(sources, depth)
    _add_files(sources, [path for path in paths if sources.relative_name(path) not in text_files])
    return sources


def add_subfolders(sources: DataSetSources) -> None:
    """Add the tables in the subfolders of a folder that was opened with a depth of 0."""
    known = {*sources.unreadable, *(table.file for table in sources.tables)}
    paths = table_files(sources.folder)
    _add_files(sources, [path for path in paths if sources.relative_name(path) not in known])


def add_sqlite_files(sources: DataSetSources) -> None:
    """Add the folder's SQLite files, unless the mapping names a database or a single file."""
    current_dependencies().uses_database = True
    root = sources.folder / (sources.mapping.common.file or ".")
    if root.is_dir() and not sources.mapping.common.database:
        _add_files(sources, list(filter(is_sqlite, table_files(root, _MAX_DEPTH, SQLITE_SUFFIXES))))


def _add_files(sources: DataSetSources, files: list[Path]) -> None:
    """Add files and record their errors. Stop early once the folder is clearly a batch of games."""
    has_bom = any(guess_table_kind(path.stem) == "bom" for path in files)
    for path in (path for path in files if path not in sources.part_files):
        tables = sources.tables
        if len(tables) == _BATCH_SAMPLE and not has_bom and all(table.is_game for table in tables):
            break
        try:
            sources.add_file(path, Section(""))
        except InputError as error:
            sources.unreadable[sources.relative_name(path)] = error


def source_files(source: Path) -> list[Path]:
    """Return the files that reading `source` may open, as far as they can be listed.

    SQLite files are omitted: they are read in a snapshot, so they may be written meanwhile.
    """
    files = [source]
    with suppress(InputError, OSError), collect_findings():
        mapping = mapping_for_file(source, ReadOptions()) if has_mapping_beside(source) else None
        if mapping or find_mapping_file(source) or source.is_dir():
            sources = _empty_sources(source, ReadOptions(), mapping)
            listing = list_folder(sources.folder)
            files = [path for path in listing if path.suffix.lower() in (*JSON_SUFFIXES, ".toml")]
            files += _files_for_detection(sources, _MAX_DEPTH)
            for section in sources.mapping.sections:
                files += sources.files_for(section) if section.file else []
                files += (path for join in section.join or () for path in sources.files_for(join))
    return [file for file in files if not is_sqlite(file)]
