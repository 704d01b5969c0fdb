"""This module builds an upload's mapping from the user's decisions.

The mapping says as little as it can, because whatever it names counts as confirmed and raises no
point to review. But naming one table of a kind stops the detection of others, so the first edit of
a kind names all the tables that it has. It names their roles too, only if detection would
otherwise choose different ones.
"""

from dataclasses import replace
from itertools import groupby

from coreprice.errors import InputError, error_location, quote
from coreprice.findings import collect_findings
from coreprice_reader.bom.detect.section_builder import ANSWER_SETTINGS
from coreprice_reader.bom.explain.data_set_import import DataSetImport
from coreprice_reader.bom.mapping.edits import ColumnEdit, Edit, KindEdit, SettingsEdit
from coreprice_reader.bom.mapping.plan import MAPPING_FILE_NAME, Join, Plan, Section
from coreprice_reader.bom.mapping.plan_toml import parse_plan, plan_text
from coreprice_reader.bom.sources.tables import SourceTable
from coreprice_reader.bom.sources.views import find_title
from coreprice_reader.data_sets import open_with_mapping
from coreprice_reader.files.options import ReadOptions
from coreprice_reader.files.roles import ROLES_BY_TABLE
from coreprice_web.pages.uploads import matching
from coreprice_web.pages.uploads.menus import takes_unit
from coreprice_web.pages.uploads.state import UploadState
from coreprice_web.uploads import Upload


def apply_decisions(upload: Upload, state: UploadState, options: ReadOptions) -> None:
    """Add the decisions that are not applied yet to the state's mapping.

    A decision that does not fit the files is skipped, and gets a warning that says why.
    """
    mapping, pending = parse_plan(state.mapping), state.decisions[state.applied :]
    if pending and (base := pending[0]).is_base:
        (edit,) = pending.pop(0).edits
        assert isinstance(edit, SettingsEdit)
        with error_location(MAPPING_FILE_NAME):
            earlier = parse_plan(edit.toml)
        mapping, base.notes, base.warnings = matching.fit_mapping(
            earlier, upload.files_folder, options
        )
    for _, decisions in groupby(pending, lambda decision: decision.turn):
        with collect_findings():
            editor = _Editor(
                DataSetImport(open_with_mapping(upload.files_folder, options, mapping))
            )
        for decision in decisions:
            editor.mapping, decision.warnings = mapping, []
            try:
                for edit in decision.edits:
                    editor.apply(edit)
                mapping = editor.mapping
            except InputError as error:
                decision.warnings = [f"An answer no longer applies, since {error}: {decision.text}"]
    state.mapping, state.applied = plan_text(mapping), len(state.decisions)


class _Editor:
    """A mapping that is being edited, and the import that showed what there was to correct."""

    def __init__(self, imported: DataSetImport) -> None:
        self.imported, self.sources = imported, imported.sources
        self.plan, self.mapping = imported.plan, imported.sources.mapping

    def apply(self, edit: Edit) -> None:
        """Change the mapping, or raise InputError if the edit does not fit the files."""
        if isinstance(edit, SettingsEdit):
            added = parse_plan(edit.toml)
            for section in added.sections:
                if section.names_a_table:
                    self.sources.tables_for(section)
            self.mapping = self.mapping.with_answer((added.common, *added.sections))
        elif isinstance(edit, ColumnEdit):
            self._edit_column(self._find_table(edit), edit)
        elif edit.file in self.sources.unreadable and not edit.kinds:
            self._set_ignored(edit.file, True)
        else:
            self._edit_kind(self._find_table(edit), edit.kinds)

    def _find_table(self, edit: KindEdit | ColumnEdit) -> SourceTable:
        for table in self.sources.tables:
            if table.file_and_sheet == (edit.file, edit.sheet):
                return table
        raise InputError(f"there is no table {quote(edit.sheet or edit.file)}")

    def _tables_of(self, section: Section) -> list[SourceTable]:
        return self.sources.tables_for(section) if section.names_a_table else []

    def _set_sections(self, kind: str, sections: list[Section]) -> None:
        self.mapping = _with_sections(self.mapping, kind, sections)

    def _sections(self, kind: str) -> list[Section]:
        """Return the mapping's sections of a kind, with one for each table that was detected."""
        sections = [section for section in self.mapping.sections if section.kind == kind]
        if not (self.mapping.can_detect(kind) and (found := self.plan.table_sections(kind))):
            return sections
        named = [
            Section(*one.table_id, **{name: getattr(one, name) for name in ANSWER_SETTINGS})
            for one in found
        ]
        trial = _with_sections(self.sources.mapping, kind, sections + named)
        return sections + (named if self._finds_the_same_plan(trial) else found)

    def _finds_the_same_plan(self, mapping: Plan) -> bool:
        """Tell whether detection would still find the same roles under another mapping."""
        plan = self.imported.plan_under(mapping)
        return [s.roles for s in plan.sections] == [s.roles for s in self.plan.sections]

    def _set_ignored(self, name: str, is_ignored: bool) -> None:
        names = [other for other in self.mapping.common.ignore or () if other != name]
        ignore = (*names, name) if is_ignored else tuple(names)
        self.mapping = replace(
            self.mapping, common=replace(self.mapping.common, ignore=ignore or None)
        )

    def _edit_kind(self, table: SourceTable, kinds: tuple[str, ...]) -> None:
        """Make a table one of these kinds, and of no other."""
        for kind in ROLES_BY_TABLE:
            before = self._sections(kind)
            has_kind = any(table in self._tables_of(section) for section in before)
            after = before
            if kind in kinds and not has_kind:
                after = [*(s for s in before if s.file != ""), self._new_section(kind, table)]
            elif kind not in kinds:
                after = [part for section in before for part in self._without(section, table)]
            if has_kind and kind != "bom" and not any(s.names_a_table for s in after):
                # Otherwise the same table could be detected again, now or under another name.
                after = [Section(kind, file="")]
            if after != before or kind in kinds:
                self._set_sections(kind, after)
        self._set_ignored(table.sheet.name or table.label, not kinds)

    def _new_section(self, kind: str, table: SourceTable) -> Section:
        """Return a table's section, with the roles that the user gave a table of its shape."""
        for section in self.mapping.table_sections(kind):
            if any(other.titles == table.titles for other in self._tables_of(section)):
                return replace(section, file=table.file, sheet=table.file_and_sheet[1], top=None)
        return Section(kind, *table.file_and_sheet)

    def _without(self, section: Section, table: SourceTable) -> list[Section]:
        """Return the sections that read what `section` does, except for one table."""

        def is_table(join: Join) -> bool:
            return self.sources.table_for_join(join, section.kind) is table

        if table in (tables := self._tables_of(section)):
            others = (other.file_and_sheet for other in tables if other is not table)
            return [replace(section, file=file, sheet=sheet) for file, sheet in others]
        if not any(map(is_table, section.join or ())):
            return [section]
        joined = {f"{table.name}.{title}" for title in table.titles}
        section = matching.with_headers(section, lambda one: None if one in joined else one)
        return [replace(section, join=tuple(j for j in section.join or () if not is_table(j)))]

    def _edit_column(self, table: SourceTable, edit: ColumnEdit) -> None:
        """Give a column its role or its unit."""
        sections = self._sections(edit.kind)
        if not any(table in self._tables_of(section) for section in sections):
            raise InputError(f"{table.label} is not that kind of table")
        uses = (
            one.section
            for one in self.imported.tables
            if (one.source, one.kind) == (table, edit.kind)
        )
        found = next(uses, Section(edit.kind))
        titles = self.sources.view(table, found, all_rows=False).titles
        if edit.header and edit.role != "" and edit.header not in titles:
            raise InputError(f"{table.label} has no column {quote(edit.header)}")
        for index, section in enumerate(sections):
            if table in self._tables_of(section):
                if edit.header not in table.titles:
                    section = replace(section, join=section.join or found.join)
                sections[index] = _with_column(section, found, titles, edit)
            elif section.table_id[1:] == (None, None) and edit.role is not None:
                # Settings for all tables of the kind would override those of this table.
                section = _without_column(section, titles, edit.header)
                roles = {role: named for role, named in section.roles.items() if role != edit.role}
                sections[index] = replace(section, roles=roles)
        # Confirming a role must not make detection change its mind about the other columns.
        is_confirmation = edit.header in found.roles.get(edit.role or "", ())
        if is_confirmation and self._finds_the_same_plan(self.mapping):
            confirmed = _with_sections(self.mapping, edit.kind, sections)
            if not self._finds_the_same_plan(confirmed):
                sections = self.plan.table_sections(edit.kind)
        self._set_sections(edit.kind, sections)


def _with_sections(mapping: Plan, kind: str, sections: list[Section]) -> Plan:
    """Return a mapping with these sections in place of all those of their kind."""
    others = (section for section in mapping.sections if section.kind != kind)
    return replace(mapping, sections=(*others, *sections)).with_answer(())


def _without_column(section: Section, titles: list[str], header: str) -> Section:
    """Return a section that neither gives a role to a column nor ignores it."""

    def unless_same(other: str) -> str | None:
        index = find_title(titles, other)
        return None if header == (other if index is None else titles[index]) else other

    return replace(matching.with_headers(section, unless_same), where=section.where)


def _with_column(section: Section, found: Section, titles: list[str], edit: ColumnEdit) -> Section:
    """Return a section with an edit applied. `found` is the section as detection completed it."""
    header, role = edit.header, edit.role
    unit = section.unit_of.get(header) if edit.unit is None else edit.unit
    if role is not None:
        section = _without_column(section, titles, header)
        unit = unit if takes_unit(section.kind, role) else None
    units = {other: text for other, text in section.unit_of.items() if other != header}
    if role:
        held = section.roles.get(role, found.roles.get(role, ()))
        held = tuple(h for h in held if h != header and h not in (section.ignore or ()))
        if not ROLES_BY_TABLE[section.kind][role].uses_all:
            units, held = {other: text for other, text in units.items() if other not in held}, ()
        section = replace(section, roles={**section.roles, role: (*held, header) if header else ()})
    elif role == "":
        section = replace(section, ignore=(*(section.ignore or ()), header))
    return replace(section, unit_of=units | ({header: unit} if unit else {}))
