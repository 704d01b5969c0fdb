"""This module holds a data set's open tables, and finds those that a mapping names."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path

from coreprice.errors import InputError, quote, quote_all
from coreprice.findings import collect_findings
from coreprice_reader.bom.mapping.plan import MAPPING_FILE_NAME, Join, Plan, Section
from coreprice_reader.bom.sources.declared_keys import resolve_foreign_keys
from coreprice_reader.bom.sources.partitions import folder_files, is_partitioned, stack_tables
from coreprice_reader.bom.sources.tables import (
    SourceTable,
    group_by_table,
    guess_table_kind,
    kind_of_standard_name,
    likely_tables,
    open_table,
    query_location,
)
from coreprice_reader.bom.sources.views import TableView, find_title
from coreprice_reader.files.dependencies import current_dependencies
from coreprice_reader.files.options import ReadOptions
from coreprice_reader.files.sheets.cells import Sheet, SqlQuery, TableName, sheet_noun
from coreprice_reader.files.sheets.files import list_folder
from coreprice_reader.files.sheets.sources import (
    SQLITE_SUFFIXES,
    WORKBOOK_SUFFIXES,
    is_sqlite,
    open_source,
)
from coreprice_reader.files.vocabulary import word_key


@dataclass
class DataSetSources:
    """The tables that a data set may use, together with the user's mapping.

    File names are relative to `folder`, and `location` names the source in messages. `unreadable`
    has the error of each file or sheet that could not be opened, by name.
    """

    location: str
    folder: Path
    options: ReadOptions
    mapping: Plan = field(default_factory=Plan)
    tables: list[SourceTable] = field(default_factory=list)
    unreadable: dict[str, InputError] = field(default_factory=dict)
    _queries: dict[str, SourceTable] = field(default_factory=dict)
    _by_file: dict[str | None, list[SourceTable]] = field(default_factory=dict)
    _stacked: dict[tuple[Path, str | None], SourceTable] = field(default_factory=dict)
    # These files are parts of a larger table, so detection does not open them again.
    part_files: set[Path] = field(default_factory=set)

    @property
    def mapping_location(self) -> str:
        """Return the path of the mapping file, for messages."""
        is_mapping_file = self.location.lower().endswith(".toml")
        return self.location if is_mapping_file else str(self.folder / MAPPING_FILE_NAME)

    @property
    def root_folder(self) -> Path:
        """Return the folder that the top-level `file` names, or that holds the file it names."""
        self.check_confined(
            root := self.folder / (self.mapping.common.file or ".").replace("\0", "")
        )
        return root if root.is_dir() else root.parent

    def add_sheets(self, sheets: Sequence[Sheet], file: str | None, section: Section) -> None:
        """Add a workbook's sheets, or one text table given as a sheet per possible delimiter.

        An unreadable sheet raises its error only if `section` asks for a table of some kind.
        """
        named = [header for other in self.mapping.sections for header in other.headers]
        user_headers = set(map(word_key, [*named, *self.options.columns.values()])) - {""}
        stem, known = Path(file or self.location).stem, self._by_file.setdefault(file, [])
        options, header_row, opened = section.complete_options(self.options), section.header_row, []
        for variants in group_by_table(resolve_foreign_keys(sheets)):
            try:
                opened.append(open_table(variants, stem, file, options, user_headers, header_row))
            except InputError as error:
                if section.kind:
                    raise
                self.unreadable[variants[0].name or file or stem] = error
        tables = list(filter(None, opened))
        if len(tables) == 1 and not (section.sheet or self.mapping.common.database):
            # The only sheet of a file is often called Sheet1, so the file's name may be better.
            in_header = word_key(stem).removesuffix("s") in word_key(" ".join(tables[0].header))
            if guess_table_kind(stem) or in_header or not guess_table_kind(tables[0].name):
                tables[0].name = stem
        tables = [t for t in tables if all(t.sheet.name != other.sheet.name for other in known)]
        known += tables
        self.tables += tables

    def add_file(self, path: Path, section: Section) -> None:
        """Open a file with the section's options, and add its tables."""
        self.check_confined(path)
        if is_sqlite(path):
            # All tables of a SQLite file are read together, so that they form one snapshot.
            if self.relative_name(path) in self._by_file:
                return
            section = Section("")
        options, count = section.complete_options(self.options), len(self.tables)
        with collect_findings() as warnings:
            opened = open_source(path, replace(options, sheet=section.sheet or options.sheet), True)
        self.add_sheets(opened.sheets, self.relative_name(path), section)
        for table in self.tables[count:]:
            table.warnings = warnings

    def add_database(self) -> None:
        """Add the tables and query results of the database that the mapping names."""
        from coreprice_reader.bom.sources.databases import read_database_sheets

        current_dependencies().uses_database = True
        location = self.mapping_location
        if self.options.confined:
            raise InputError(f"{location}: an uploaded mapping may not name a database")
        kinds = {name: kind for kind, name in reversed(list(self.mapping.database_tables()))}
        sheets = read_database_sheets(self.mapping, self.folder, self.options, location)
        for sheet in sheets:
            if isinstance(sheet.name, SqlQuery):
                self._add_query(sheet, kinds[sheet.name], [])
        self.add_sheets([s for s in sheets if not isinstance(s.name, SqlQuery)], None, Section(""))

    def _add_query(self, sheet: Sheet, kind: str, inputs: list[SourceTable]) -> None:
        table = open_table([sheet], kind, None, self.options, ())
        assert table and sheet.name
        table.name, table.inputs = kind, inputs
        self._queries[sheet.name] = table
        self.tables.append(table)

    def _query_table(self, query: SqlQuery, kind: str) -> SourceTable:
        """Return the result of a query, running it over the files if it has not run yet."""
        if query not in self._queries:
            from coreprice_reader.bom.sources.queries import query_sheet

            current_dependencies().uses_database = True
            location = query_location(self.mapping_location, kind)
            tables = [table for table in self.tables if table.file]
            folders = dict(self._folders_in_query(query))
            tables += folders
            timeout = self.options.timeout_seconds
            sheet, inputs = query_sheet(query, location, tables, self.unreadable, timeout)
            inputs = [part for table in inputs for part in folders.get(table, [table])]
            self._add_query(sheet, kind, inputs)
        return self._queries[query]

    def _folders_in_query(self, query: str) -> Iterator[tuple[SourceTable, list[SourceTable]]]:
        """Yield each folder that a query selects from as one table, together with its parts."""
        taken = {name.casefold() for t in self.tables for name in (t.name, t.sheet.name) if name}
        for path in filter(Path.is_dir, list_folder(self.root_folder)):
            pattern = rf'(?i)\b(from|join)\s+"?{re.escape(path.stem)}(?![\w/.-])'
            if path.stem.casefold() not in taken and re.search(pattern, query):
                section = Section("", self.relative_name(path))
                if files := self.files_for(section):
                    parts = self._tables_in(files, section)
                    yield stack_tables(self.folder, self.relative_name(path), parts), parts

    def _stacked_table(self, section: Section, paths: list[Path]) -> SourceTable:
        """Return the files that a section names as one table."""
        key = self.folder / (section.file or ""), section.sheet
        if key not in self._stacked:
            apart = DataSetSources(self.location, self.folder, self.options, self.mapping)
            parts = apart._tables_in(paths, section)
            self._stacked[key] = stack_tables(self.folder, self.relative_name(key[0]), parts)
            self.tables.append(self._stacked[key])
            self.part_files.update(paths)
        return self._stacked[key]

    def candidate_tables(self) -> list[SourceTable]:
        """Return the tables that detection searches.

        Games and ignored tables are omitted, and so are those tables of a large SQLite file that
        neither have a promising name nor are referenced by a table that has one.
        """
        unlikely = set[SourceTable]()
        for file, tables in self._by_file.items():
            keys = {t.name: t.sheet.records.references for t in tables if file and t.sheet.records}
            likely = likely_tables(list(keys))
            wanted = {*map(str.casefold, likely)}
            wanted |= {key.table for name in likely for key in keys[name].values()}
            unlikely |= {t for t in tables if t.name in keys and t.name.casefold() not in wanted}
        unlikely |= {
            table for table in self.tables if self.is_ignored(table.file, table.sheet.name)
        }
        return [table for table in self.tables if not (table.is_game or table in unlikely)]

    def is_ignored(self, file: str | None, sheet: str | None) -> bool:
        """Tell whether the mapping's top-level `ignore` lists a file, its folder or the sheet."""
        names = [name.casefold() for name in (file, sheet) if name]
        return any(
            name == pattern or name.startswith(f"{pattern}/") or fnmatchcase(name, pattern)
            for pattern in map(str.casefold, self.mapping.common.ignore or ())
            for name in names
        )

    def relative_name(self, path: Path) -> str:
        return Path(os.path.relpath(path, self.folder)).as_posix()

    def check_confined(self, path: Path) -> None:
        """Raise InputError if an uploaded mapping refers to a path outside its folder."""
        if self.options.confined and not path.resolve().is_relative_to(self.folder.resolve()):
            name = quote(self.relative_name(path))
            raise InputError(f"{MAPPING_FILE_NAME}: {name} is not one of the given files")

    def files_for(self, section: Section | Join) -> list[Path]:
        """Return the files that a section names: one file, a folder's files, or pattern matches."""
        name = section.file or self.mapping.common.file or "."
        if "\0" in name:
            raise InputError(f"{quote(name)} is not a valid file name")
        self.check_confined(path := self.folder / name)
        if path.is_dir() and section.file:
            is_base = path.resolve() == self.folder.resolve()
            return folder_files(path, 0) if is_base else folder_files(path)
        if path.is_dir():
            is_table = isinstance(section.sheet, TableName)
            endings = SQLITE_SUFFIXES if is_table else WORKBOOK_SUFFIXES
            return [file for file in list_folder(path) if file.suffix.lower() in endings]
        if not path.exists() and "*" in path.name and path.parent.is_dir():
            return [file for file in list_folder(path.parent) if file.match(path.name)] or [path]
        return [path]

    def tables_for(self, section: Section) -> list[SourceTable]:
        """Open and return the tables that a section names, choosing a workbook's best sheets."""
        if isinstance(section.sheet, SqlQuery):
            return [self._query_table(section.sheet, section.kind)]
        if None in self._by_file and not section.file:
            tables, name = self._by_file[None], section.sheet or ""
            matches = [t for t in tables if (t.sheet.name or t.name).casefold() == name.casefold()]
            return [t for t in matches if (t.sheet.name or t.name) == name] or matches
        paths = self.files_for(section)
        if section.file and is_partitioned(self.folder / section.file, paths):
            return [self._stacked_table(section, paths)]
        return self._tables_in(paths, section)

    def _tables_in(self, paths: list[Path], section: Section) -> list[SourceTable]:
        """Open the files that a section names, and return the table that it means in each."""
        location, tables = f"{self.mapping_location}: [{section.kind}]", []
        if not paths or (len(paths) > 1 and not (section.file or self.mapping.common.file)):
            raise InputError(f"{location} does not name a file that contains a table")
        for path in paths:
            if not self._opened_tables(path, section):
                if not path.exists():
                    raise InputError(f"{location}: there is no file {path}")
                self.add_file(path, section)
            if not (sheets := self._opened_tables(path, section)):
                raise self._missing_sheet_error(path, section)
            ranks = [_fit_rank(table, section) for table in sheets]
            sheets = [t for t, rank in zip(sheets, ranks, strict=True) if rank == max(ranks)]
            if len(sheets) > 1 and not (section.kind == "bom" and section.headers):
                names = quote_all(table.sheet.name for table in sheets)
                word = sheet_noun(sheets[0].sheet.name)
                raise InputError(f'{location}: {path} has the {word}s {names}: add {word} = "NAME"')
            tables += sheets
        return tables

    def _missing_sheet_error(self, path: Path, section: Section) -> InputError:
        if not (section.sheet and is_sqlite(path)):
            return InputError(f"{path}: the table is empty")
        tables = self._by_file[self.relative_name(path)]
        names = quote_all((table.sheet.name for table in tables), 20)
        cause = f"{path}: there is no table {quote(section.sheet)}. It has {names}"
        return InputError(str(self.unreadable.get(section.sheet, cause)))

    def _opened_tables(self, path: Path, section: Section) -> list[SourceTable]:
        """Return a file's tables that are already open, or only the section's sheet among them."""
        tables = self._by_file.get(self.relative_name(path), [])
        sheet = (section.sheet or "").lower()
        return [t for t in tables if not sheet or (t.sheet.name or sheet).lower() == sheet]

    def view(self, table: SourceTable, section: Section, all_rows: bool = True) -> TableView:
        """Return a table's view with the section's joins applied.

        Without `all_rows`, a table that fails to load gives its first rows instead of an error.
        """
        view = table.view if all_rows else table.sample
        for join in section.join or ():
            other = self.table_for_join(join, section.kind)
            other_view = other.view if all_rows else other.sample
            view = view.left_join(other_view, join.pairs, repeat_rows=section.kind == "bom")
        return view

    def table_for_join(self, join: Join, kind: str) -> SourceTable:
        """Return the table that a join in a section of this `kind` refers to."""
        section = Section(kind, join.file, join.sheet, roles={"": (join.key,)})
        if join.file and len(paths := self.files_for(join)) > 1:
            return self._stacked_table(section, paths)
        first, *more = self.tables_for(section)
        if more:
            raise InputError(f"{self.mapping_location}: [{kind}]: a join takes only one table")
        return first


def _fit_rank(table: SourceTable, section: Section) -> tuple[bool, ...]:
    """Rank a sheet for a section, first by having all its headers and then by its name."""
    fits = all(find_title(table.titles, header) is not None for header in section.headers)
    has_standard_name = kind_of_standard_name(table.name) == section.kind
    return fits, has_standard_name, guess_table_kind(table.name) == section.kind
