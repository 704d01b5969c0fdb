"""This module chooses among the tables that could give the prices, volumes or unit costs."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

from coreprice.errors import quote_all
from coreprice_reader.bom.detect import weights
from coreprice_reader.bom.detect.candidates import (
    MAIN_ROLES,
    ColumnCandidate,
    find_candidates,
    find_join_path,
    find_table_candidates,
    sort_candidates,
)
from coreprice_reader.bom.detect.common_columns import detect_label
from coreprice_reader.bom.detect.overrides import Overrides
from coreprice_reader.bom.detect.patterns import Tier
from coreprice_reader.bom.detect.profiles import TableProfile
from coreprice_reader.bom.detect.references import ItemSet, JoinPath
from coreprice_reader.bom.detect.section_builder import SectionBuilder
from coreprice_reader.bom.mapping.ambiguities import Ambiguity, AnswerChoice
from coreprice_reader.bom.mapping.plan import Section
from coreprice_reader.bom.sources.tables import SourceTable
from coreprice_reader.bom.vocabulary.spellings import loose_spelling
from coreprice_reader.files.roles import KEY_ROLES

# Each kind of table has a question, and an answer which says that there is no such table.
_QUESTIONS = {
    "products": ("Where are the selling prices?", "There is no price list"),
    "materials": ("Where are the materials' unit costs?", "They have no table of their own"),
    "sales": ("Where are the sales volumes?", "There are no order lines"),
}
# This offset ranks a table after all those that give prices or costs.
_LAST_RANK = 1_000
# A group has the candidates that are read together, each with the rank of its table.
_Group = list[tuple[ColumnCandidate, int]]


class ChosenTables(NamedTuple):
    """The section builders of the chosen tables, and the ambiguities about that choice."""

    builders: list[SectionBuilder]
    ambiguities: list[Ambiguity]


class TableChooser(NamedTuple):
    """A search for the tables of one `kind` that refer to `items`.

    The tables in `used_sources` already serve as another kind, and are skipped.
    """

    kind: str
    items: ItemSet
    overrides: Overrides
    used_sources: Collection[SourceTable]

    @property
    def is_open(self) -> bool:
        """Tell whether the mapping leaves this kind of table to be detected."""
        return self.overrides.mapping.can_detect(self.kind)

    def candidates(self) -> list[ColumnCandidate]:
        """Return the columns that could have this kind's main role, the best first."""
        if not self.is_open:
            return []
        free = (table for table in self.items.tables if table.source not in self.used_sources)
        tables = {table: self.overrides.roles_for(self.kind, table) for table in free}
        return find_candidates(self.kind, self.items, tables)

    def choose(self, ranked: list[ColumnCandidate], needed: float) -> ChosenTables:
        """Return the tables that the mapping names, or else the group of the best candidate.

        `ranked` has the best candidate first. `needed` is the score of the "no such table" option.
        """
        if not self.is_open:
            named = self.overrides.named_tables(self.kind)
            return ChosenTables([self._start_named(table) for table in named], [])
        best = next((one for one in ranked if one.score >= needed), None)
        group = self._group(best, ranked, needed) if best else []
        top_score, no_table = best.score if best else needed, self._no_table_choice(best, needed)
        alternatives = [no_table] if best else []
        others = [one for one in ranked if not any(one is member for member, _ in group)]
        for candidate in others[: weights.MAX_ALTERNATIVES]:
            if (penalty := max(0, top_score - candidate.score)) >= weights.FAR:
                break
            other_group = self._group(candidate, ranked, needed)
            is_searchable = bool(best) and penalty < 2 * weights.ASK
            alternatives.append(self._as_choice(other_group, penalty, is_searchable))
            if best and self.kind == "sales" and not _share_lines(other_group, group):
                # A second shop or an older export may hold other sales, so both could be included.
                is_same_family = candidate.table.schema_key == best.table.schema_key
                if is_same_family or candidate.score >= needed:
                    penalty = weights.POSSIBLE if is_same_family else weights.UNLIKELY + penalty
                    alternatives.append(self._as_choice(group + other_group, penalty, False))
        builders = self.start_sections(group)
        close = [one for one in ranked if top_score - one.score < weights.ASK]
        for builder in builders:
            for candidate in close:
                if candidate.table is builder.unjoined_table:
                    builder.mark_unused(candidate.columns, "Another column fits better")
        alternatives.sort(key=lambda choice: choice.score_penalty)
        choices = self._as_choice(group, 0, True) if best else no_table, *alternatives
        ambiguity = Ambiguity(_QUESTIONS[self.kind][0], choices)
        return ChosenTables(builders, [ambiguity] if alternatives else [])

    def _no_table_choice(self, best: ColumnCandidate | None, needed: float) -> AnswerChoice:
        """Return the "no such table" option. It scores near the best candidate if that is weak."""
        text = _QUESTIONS[self.kind][1]
        choice = AnswerChoice(text, (Section(self.kind, file=""),), searchable=False)
        if best is None:
            return choice
        penalty, path = best.score - needed, best.join_path
        is_generic = self.items.subject.concepts & {"parent", "item"}
        by_chance = path.confidence < 0.8 and not is_generic and path.items != self.items.names
        if best.tier >= Tier.LOOSE or by_chance or (best.table.is_hidden and self.kind == "sales"):
            penalty = min(penalty, weights.LIKELY if self.kind == "products" else weights.POSSIBLE)
        may_be_stock = best.tier is Tier.CELLS_ONLY and self.kind == "materials"
        return choice._replace(score_penalty=penalty, searchable=may_be_stock)

    def _group(
        self, first: ColumnCandidate, ranked: list[ColumnCandidate], needed: float
    ) -> _Group:
        """Return `first` with the candidates that are read together with it.

        Those are its other months or suppliers, and the tables that have items which it lacks.
        """
        group, covered = [(first, 1)], first.covered_items(self.items)
        for candidate in ranked:
            table, trust = candidate.table, candidate.join_path.confidence
            if table.container != first.table.container or table.is_old_copy or table.is_log:
                continue
            if any(table is one.table for one, _ in group) or trust < first.join_path.confidence:
                continue
            names = candidate.covered_items(self.items)
            is_sure = candidate.tier <= Tier.GUESS and candidate.score > needed + weights.ASK
            is_same_export = _export_key(candidate) == _export_key(first)
            if is_same_export and (self.kind != "products" or names.isdisjoint(covered)):
                group.append((candidate, 1))
            elif self.kind != "sales" and is_sure and names - covered:
                group.append((candidate, len(group) + 1))
            else:
                continue
            covered = covered | names
        if self.kind == "sales":
            # Going backwards drops the later of two tables that have the same rows.
            for member, rank in group[::-1]:
                others = (one.table for one, _ in group if one is not member)
                if any(_is_contained_in(member.table, other) for other in others):
                    group.remove((member, rank))
        return group

    def start_sections(self, group: _Group) -> list[SectionBuilder]:
        """Return a section builder for each candidate, with its key and its main role assigned."""
        builders, reason = [], "It fits best, judging by its header and its table"
        for candidate, rank in group:
            builders.append(builder := SectionBuilder(self.kind, candidate.table, self.overrides))
            if candidate.role != "items":
                builder.assign_key(KEY_ROLES[self.kind], self.items, candidate.join_path)
            builder.assign(candidate.role, *candidate.columns, reason=reason)
            if len(group) > 1 and self.kind != "sales":
                builder.settings["rank"] = rank
        return builders

    def _as_choice(self, group: _Group, penalty: float, searchable: bool) -> AnswerChoice:
        """Return the choice that selects a group's tables.

        Naming a table ends the search for its kind, so the choice names the lookup tables too.
        """
        builders, key_role = self.start_sections(group), KEY_ROLES[self.kind]
        pairs = zip(builders, group, strict=True)
        answer = [builder.answer_section(key_role, one.role) for builder, (one, _) in pairs]
        for lookup in self.lookup_tables(builders):
            if lookup.table.view.own_column_count > 2:
                section = lookup.answer_section(key_role, MAIN_ROLES[self.kind])
                answer.append(replace(section, rank=None))
        first = group[0][0]
        headers = quote_all([first.table.titles[index] for index in first.columns], 2)
        text = f"{headers or 'One unit for each line'} in {first.table.source.label}"
        if others := ", ".join(candidate.table.source.label for candidate, _ in group[1:4]):
            text += f", plus {others}"
        return AnswerChoice(text, tuple(answer), penalty, searchable)

    def lookup_tables(self, chosen: list[SectionBuilder]) -> Iterator[SectionBuilder]:
        """Yield a builder for each list of the items, other than the `chosen` ones.

        Such a table may add details, such as a name, a batch size or a supplier.
        """
        if self.kind == "sales":
            return
        items, used = self.items, {*self.used_sources, *(one.table.source for one in chosen)}
        for table in items.tables:
            has_transactions = not table.likely_kind and (table.has_orders or table.has_dates)
            is_ledger = table.is_log or has_transactions
            in_other_workbook = table.container not in (items.owner.container, table.folder)
            if table.source in used or table.likely_kind not in (None, self.kind) or is_ledger:
                continue
            if in_other_workbook or not items.is_near(table) or not table.source.is_fully_loaded:
                continue
            if not (path := items.direct_path(table)) or path.confidence < 0.7:
                continue
            covers_a_third = 3 * len(path.items) >= len(items.names)
            covers_enough = covers_a_third or table.standard_kind == self.kind
            has_suppliers = self.kind == "materials" and table.columns_like("supplier")
            if covers_enough and (table.is_unique(path.index) or has_suppliers):
                builder = SectionBuilder(self.kind, table, self.overrides)
                builder.assign_key(KEY_ROLES[self.kind], items, path)
                amounts = table.columns_like(MAIN_ROLES[self.kind], Tier.GUESS)
                builder.mark_unused(amounts, "Another table fits better")
                builder.settings["rank"] = 2 * _LAST_RANK + _rank_by_name(table, self.kind)
                if self.is_open:
                    yield builder
                elif self.overrides.named_tables(self.kind):
                    # If the user has named the tables, any other table only supplies labels.
                    detect_label(builder, "label", KEY_ROLES[self.kind])
                    builder.mark_unused(builder.free_columns(), "The mapping names another table")
                    yield builder

    def _start_named(self, table: TableProfile) -> SectionBuilder:
        """Return a builder for a table that the mapping names, with its key and its main role."""
        builder = SectionBuilder(self.kind, table, self.overrides)
        given, tokens = self.overrides.roles_for(self.kind, table), table.header_tokens
        if self.kind != "sales":
            offset = _LAST_RANK if given.get(MAIN_ROLES[self.kind]) == [] else 0
            builder.settings["rank"] = offset + _rank_by_name(table, self.kind)
        keys = builder.free_columns()
        keys.sort(key=lambda index: (not tokens[index].is_key, not tokens[index].noun))
        fallback = JoinPath(keys[0], set()) if keys else None
        path = find_join_path(self.kind, self.items, table, given) or fallback
        if path is None or builder.has("items"):
            return builder
        candidates = find_table_candidates(self.kind, self.items, table, path, given)
        ranked = sort_candidates(list(candidates))
        if not (ranked and ranked[0].role == "items"):
            builder.assign_key(KEY_ROLES[self.kind], self.items, path)
        if ranked and not builder.roles.keys() & {MAIN_ROLES[self.kind], "grid"}:
            _assign_main_role(builder, ranked)
        return builder


def _rank_by_name(table: TableProfile, kind: str) -> int:
    """Return 1 for a table with its kind's standard name, 2 for a suggestive name, or else 3."""
    return 3 - (table.standard_kind == kind) - (table.likely_kind == kind)


def _assign_main_role(builder: SectionBuilder, ranked: list[ColumnCandidate]) -> None:
    """Give the main role to the best column of a table whose kind is settled.

    If no header suggests the role, it stays empty and the columns are only offered.
    """
    role, best = MAIN_ROLES[builder.kind], ranked[0]

    def choice(candidate: ColumnCandidate, penalty: float) -> AnswerChoice:
        text = quote_all([builder.titles[index] for index in candidate.columns], 2) or "None"
        return builder.role_choice(text, penalty, **{role: None, candidate.role: candidate.columns})

    if best.tier <= Tier.LOOSE or builder.table.has_unknown_language:
        builder.assign(best.role, *best.columns, reason="It fits best")
        choices = [choice(one, best.score - one.score) for one in ranked]
    else:
        guesses = (choice(one, weights.POSSIBLE)._replace(searchable=False) for one in ranked)
        choices = [builder.role_choice("None", 0, **{role: None}), *guesses]
    builder.record_ambiguity(builder.role_question(role), *choices)


def _export_key(candidate: ColumnCandidate) -> tuple[object, ...]:
    """Return a key that is equal for the same column in different files of one export."""
    table, columns = candidate.table, candidate.columns
    header_concepts = table.header_tokens[columns[0]].concepts if columns else None
    name_concepts = table.name_tokens.concepts - {"period"}
    return table.schema_key, table.is_hidden, name_concepts, header_concepts


def _share_lines(group: _Group, other: _Group) -> bool:
    """Tell whether a table of `group` is also in `other`, or only repeats rows of a table there."""
    pairs = ((one.table, another.table) for one, _ in group for another, _ in other)
    same_schema = ((a, b) for a, b in pairs if a.schema_key == b.schema_key)
    return any(a is b or _is_contained_in(a, b) for a, b in same_schema)


def _is_contained_in(table: TableProfile, other: TableProfile) -> bool:
    """Tell whether all rows of `table` are in `other` too.

    Without an order number or a date, equal rows may be separate sales, and the result is false.
    """

    def rows(one: TableProfile) -> set[tuple[str, ...]]:
        order = sorted(range(len(one.source.header)), key=lambda i: one.titles[i].casefold())
        return set(zip(*(one.cells[i].map(loose_spelling).cells() for i in order), strict=True))

    can_tell = table.has_orders or table.has_dates
    return can_tell and len(table.cells[0]) <= len(other.cells[0]) and rows(table) <= rows(other)
