"""Find the tables in a folder, a workbook or a mapping."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from coreprice.bills.detection.candidates import (
    Candidate,
    kind_named,
    tables_in,
    with_header,
)
from coreprice.bills.headers.words import meaning
from coreprice.bills.mapping import FILE_NAME, BillMapping, Section, advised, parse_mapping
from coreprice.errors import InputError, located, quote, quote_all
from coreprice.formats.reading import ReadOptions, collected_warnings
from coreprice.formats.sheets.cells import Sheet
from coreprice.formats.sheets.files import folder_listing, read_bytes
from coreprice.formats.sheets.sources import JSON_ENDINGS, TABLE_ENDINGS, open_source
from coreprice.formats.sheets.text import decode
from coreprice.formats.vocabulary import BILL_ROLES, BILL_TABLES, key

# A folder that starts with this many games is a batch, and the rest need not be opened twice.
_BATCH = 20


@dataclass
class Gathered:
    place: str
    reading: ReadOptions
    mapping: BillMapping = field(default_factory=BillMapping)
    candidates: list[Candidate] = field(default_factory=list)
    # Each file or sheet that could not be opened: its name, and the error.
    unreadable: list[tuple[str, str]] = field(default_factory=list)
    # Files that are no tables.
    others: list[Path] = field(default_factory=list)
    mapping_file: Path | None = None

    @property
    def wanted(self) -> set[str]:
        """The headers that the user has named."""
        named = [header for section in self.mapping.sections for header in section.headers]
        return {key(header) for header in [*named, *self.reading.columns.values()]} - {""}

    def add_sheets(self, sheets: Sequence[Sheet], name: str, file: Path | None = None) -> None:
        """Add a workbook's sheets, or one text table under each delimiter that it might have."""
        for options in tables_in(sheets):
            try:
                if detected := with_header(options, name, file, self.reading, self.wanted):
                    self.candidates.append(detected)
            except InputError as error:
                self.unreadable.append((options[0].name or name, str(error)))


def _open(gathered: Gathered, path: Path, section: Section) -> list[Candidate]:
    """The tables of one file. An empty sheet is none."""
    _check_confined(gathered, path)
    reading = section.applied(gathered.reading)
    reading = replace(reading, sheet=section.sheet) if section.sheet else reading
    with collected_warnings() as doubts:
        sheets = open_source(path, reading, table=True).sheets
    detected = []
    for options in tables_in(sheets):
        candidate = with_header(
            options, path.stem, path, reading, gathered.wanted, section.header_row
        )
        if candidate:
            candidate.doubts = doubts
            detected.append(candidate)
    if (
        len(detected) == 1
        and not section.sheet
        and (kind_named(path.stem) or not kind_named(detected[0].name))
    ):
        # The only sheet of a file is often just Sheet1, and then the file's name says more.
        detected[0].name = path.stem
    return detected


def table_files(folder: Path) -> Iterator[tuple[Path, bool]]:
    """The files of a folder, and those of a folder in it that is named like `bom`."""
    for path in folder_listing(folder):
        if not path.is_dir():
            yield path, False
        elif meaning(path.name).has("bom recipe parent"):
            inner = [file for file in folder_listing(path) if file.suffix.lower() in TABLE_ENDINGS]
            if not any(key(file.stem) in BILL_TABLES["products"] for file in inner):
                yield from ((file, True) for file in inner)


def mapping_file(path: Path) -> Path | None:
    """The mapping that `path` is, or that the folder `path` holds."""
    if path.is_dir():
        return path / FILE_NAME if (path / FILE_NAME).exists() else None
    return path if path.suffix.lower() == ".toml" else None


def read_mapping(path: Path) -> BillMapping:
    with located(str(path)):
        return parse_mapping(decode(read_bytes(path), str(path)))


def section_files(section: Section, common: Section, folder: Path) -> list[Path]:
    """The files that a section names: one, those in a folder, or those that match a pattern."""
    if not (name := section.file or (section.sheet and common.file)):
        return []
    if "\0" in name:
        raise InputError(f"{quote(name)} is no file's name")
    path = folder / name
    if path.is_dir():
        return [file for file in folder_listing(path) if file.suffix.lower() in TABLE_ENDINGS]
    if not path.exists() and "*" in path.name and path.parent.is_dir():
        return [file for file in folder_listing(path.parent) if file.match(path.name)] or [path]
    return [path]


def gather_folder(source: Path, reading: ReadOptions) -> Gathered:
    """From a folder, or from a mapping and the folder that it is in."""
    gathered = Gathered(str(source), reading, mapping_file=mapping_file(source))
    folder = source if source.is_dir() else source.parent
    if gathered.mapping_file:
        gathered.mapping = read_mapping(gathered.mapping_file)
        gathered.reading = gathered.mapping.common.applied(reading)
    common = gathered.mapping.common
    for section in (common, *gathered.mapping.sections):
        if section.file:
            _check_confined(gathered, folder / section.file.replace("\0", ""), section.file)
    files = list(table_files(folder))
    if common.file:
        files = [(path, False) for path in section_files(common, common, folder)]
    _add_named_tables(gathered, folder)
    _add_other_tables(gathered, files)
    return gathered


def _check_confined(gathered: Gathered, path: Path, name: str | None = None) -> None:
    if gathered.reading.confined:
        source = Path(gathered.place)
        folder = source if source.is_dir() else source.parent
        if not path.resolve().is_relative_to(folder.resolve()):
            raise InputError(
                f"{FILE_NAME}: {quote(name or path.name)} is not one of the given files"
            )


def _identity(candidate: Candidate) -> tuple[Path | None, str | None]:
    return candidate.file and candidate.file.resolve(), candidate.sheet.name


def _add_named_tables(gathered: Gathered, folder: Path) -> None:
    """Two sections that name one table share its Candidate."""
    named: dict[tuple[Path | None, str | None], Candidate] = {}
    for section in gathered.mapping.sections:
        try:
            for candidate in _section_tables(gathered, section, folder):
                named.setdefault(_identity(candidate), candidate).sections.append(section)
        except InputError as error:
            raise InputError(advised(str(error), section.kind)) from None
    gathered.candidates += named.values()


def _add_other_tables(gathered: Gathered, files: list[tuple[Path, bool]]) -> None:
    tables, named = gathered.candidates, set(map(_identity, gathered.candidates))
    has_bom = any(inner or kind_named(path.stem) == "bom" for path, inner in files)
    for path, in_bom_folder in files:
        if len(tables) == _BATCH and not has_bom and all(table.is_game for table in tables):
            break
        if path.suffix.lower() not in TABLE_ENDINGS:
            if path.suffix.lower() != ".toml":
                gathered.others.append(path)
        elif (path.resolve(), None) not in named:
            try:
                for candidate in _open(gathered, path, Section("")):
                    if _identity(candidate) not in named:
                        tables.append(replace(candidate, in_bom_folder=in_bom_folder))
            except InputError as error:
                gathered.unreadable.append(("bom" if in_bom_folder else path.stem, str(error)))


def _section_tables(gathered: Gathered, section: Section, folder: Path) -> Iterator[Candidate]:
    paths = section_files(section, gathered.mapping.common, folder)
    if section.sheet and not paths:
        books = [p for p in folder_listing(folder) if p.suffix.lower() in TABLE_ENDINGS[4:]]
        if len(books) != 1:
            raise InputError(f"{gathered.mapping_file}: [{section.kind}] has a sheet, but no file")
        paths = books
    for path in paths:
        if not path.exists():
            raise InputError(f"{gathered.mapping_file}: [{section.kind}]: there is no file {path}")
        tables = _open(gathered, path, section)
        if not tables:
            raise InputError(f"{path}: the table is empty")
        fitting = [t for t in tables if all(t.find(h) is not None for h in section.headers)]
        fitting = fitting or tables[:1]
        best = max(table.strength(section.kind) for table in fitting)
        fitting = [table for table in fitting if table.strength(section.kind) == best]
        if len(fitting) > 1 and not (section.kind == "bom" and section.headers):
            sheets = quote_all(table.sheet.name for table in fitting)
            raise InputError(
                f'{path}: it has the sheets {sheets}: choose with sheet = "NAME" under '
                f"[{section.kind}] in {FILE_NAME}"
            )
        yield from fitting


def source_files(source: Path) -> list[Path]:
    """The files that reading `source` may open, as far as they can be listed."""
    files = [source]
    with suppress(InputError, OSError), collected_warnings():
        if (mapped := mapping_file(source)) or source.is_dir():
            folder = source if source.is_dir() else source.parent
            files = [
                path
                for path, _ in table_files(folder)
                if path.suffix.lower() in (*TABLE_ENDINGS, *JSON_ENDINGS, ".toml")
            ]
            mapping = read_mapping(mapped) if mapped else BillMapping()
            for section in (mapping.common, *mapping.sections):
                files += section_files(section, mapping.common, folder)
    return files


def is_open(gathered: Gathered, kind: str) -> bool:
    """May a table of this kind be detected? Not if the mapping has said which it is."""
    placed = any(s.kind == kind for candidate in gathered.candidates for s in candidate.sections)
    return not placed and not gathered.mapping.turns_off(kind)


def given_roles(gathered: Gathered, kind: str) -> dict[str, tuple[str, ...]]:
    """The roles of a kind of table that --column has named."""
    given: dict[str, tuple[str, ...]] = {}
    for text, header in sorted(gathered.reading.columns.items(), key=lambda pair: "." in pair[0]):
        table, _, role = text.rpartition(".")
        if table in ("", kind) and role in BILL_ROLES[kind]:
            given[role] = (header,) if header else ()
    if given.get("unit_cost") == ():
        given["line_cost"] = ()
    return given
