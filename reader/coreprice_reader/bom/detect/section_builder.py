"""This module builds one section of a plan, and records why each column has its role."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from coreprice.errors import quote
from coreprice_reader.bom.detect import weights
from coreprice_reader.bom.detect.overrides import Overrides
from coreprice_reader.bom.detect.patterns import Tier
from coreprice_reader.bom.detect.profiles import TableProfile
from coreprice_reader.bom.detect.references import ItemSet, JoinPath
from coreprice_reader.bom.mapping.ambiguities import Ambiguity, AnswerChoice
from coreprice_reader.bom.mapping.plan import Join, Section
from coreprice_reader.bom.vocabulary.header_tokens import HeaderTokens, header_tokens
from coreprice_reader.files.roles import ROLES_BY_TABLE
from coreprice_reader.files.sheets.columns import Column, has_one_value_per_key

# The profit is the same whichever column has one of these roles, so they raise no question.
_HARMLESS_ROLES = ("supplier", "batch_unit", "own_cost", "package")
# An answer that names a table must carry these settings, since they are not detected again.
ANSWER_SETTINGS = ("join", "top", "adds", "rank", "returns")


class SectionBuilder:
    """The section of a plan for one table, while its roles are being chosen.

    A column is free until it has an entry in `reasons`. A parameter `among` limits the columns that
    are considered, which by default are those of the table itself, without joined ones.

    Attributes:
        user_section: What the user has specified for this table.
        settings: The detected fields of the section, other than its roles.
        reasons: The sentence that tells the user why a column has its role, or needs none.
        roles: The columns of each role. A role with an empty list is turned off.
        unjoined_table: The table without the columns that this builder has joined to it.
    """

    def __init__(
        self, kind: str, table: TableProfile, overrides: Overrides, join: Join | None = None
    ) -> None:
        self.kind, self.table, self._overrides = kind, table, overrides
        self.settings: dict[str, Any] = {}
        self.ambiguities: list[Ambiguity] = []
        self.reasons: dict[int, str] = {}
        self.roles: dict[str, list[int]] = {}
        self.unjoined_table, self.label = table, table.source.label
        self._apply_overrides()
        if join:
            self.join(join)

    def _apply_overrides(self) -> None:
        """Take over the current table's columns, and the roles that the user has given them."""
        self.user_section = self._overrides.section_for(self.kind, self.table)
        roles = self._overrides.roles_for(self.kind, self.table)
        superseded = "Another column has the same amount without tax or in the home currency"
        self.reasons |= dict.fromkeys(self.table.superseded_columns, superseded)
        self.reasons |= dict.fromkeys(roles.pop(""), "The mapping ignores it")
        for columns in roles.values():
            self.reasons |= dict.fromkeys(columns, "The mapping gives it this role")
        self.roles |= roles
        self.cells, self.titles = self.table.cells, self.table.titles
        self.header_tokens = self.table.header_tokens

    @property
    def rank(self) -> int:
        return self.user_section.rank or self.settings.get("rank") or 0

    @property
    def joins(self) -> tuple[Join, ...]:
        return self.settings.get("join") or self.user_section.join or ()

    def join(self, join: Join) -> range:
        """Join another table to this one, and return the indices of the added columns."""
        old_width, sources = len(self.titles), self._overrides.sources
        self.settings["join"] = joins = (*self.joins, join)
        view = sources.view(self.table.source, Section(self.kind, join=joins), all_rows=False)
        self.table = TableProfile(self.table.source, view)
        self._apply_overrides()
        return range(old_width, len(self.titles))

    def columns_from(self, table: TableProfile) -> list[int]:
        """Return the columns that have been joined from `table`."""
        prefix = f"{table.view.name}."
        return [i for i in self.table.view.lookup_keys if self.titles[i].startswith(prefix)]

    def lookup_join(
        self, items: ItemSet, index: int, table: TableProfile, share: float = 0.8
    ) -> Join | None:
        """Return the join to `table` through the column `index`, unless `join = []` forbids it."""
        own = self.free_columns(range(items.owner.view.own_column_count))
        spare = [i for i in own if not self.header_tokens[i].has("line status")]
        if self.user_section.join == ():
            return None
        return items.lookup_join(index, table, [] if self.kind == "bom" else spare, share)

    def join_once(self, join: Join, table: TableProfile) -> list[int]:
        """Join `table` unless it is joined already, and return the columns that came from it."""
        for on, _ in join.pairs:
            reason = f"It links this table to {table.source.label}"
            self.reasons.setdefault(self.table.view.require(on), reason)
        if table.source not in (
            self._overrides.sources.table_for_join(j, self.kind) for j in self.joins
        ):
            self.join(join)
        return self.columns_from(table)

    @property
    def has_period(self) -> bool:
        return bool(self.user_section.complete_options(self.table.source.options).period)

    def has(self, role: str) -> bool:
        return bool(self.roles.get(role))

    def tokens_of(self, role: str) -> HeaderTokens:
        return self.header_tokens[self.roles[role][0]] if self.has(role) else header_tokens("")

    def columns_with(self, concepts: str) -> list[int]:
        """Return the free columns whose headers have one of these concepts."""
        return [index for index in self.free_columns() if self.header_tokens[index].has(concepts)]

    def is_useful_lookup(self, *roles: str) -> bool:
        """Tell whether a table without prices or costs is worth loading, as for one of `roles`."""
        alternatives = (choice for one in self.ambiguities for choice in one.choices[1:])
        is_ambiguous = any(choice.score_penalty < weights.ASK for choice in alternatives)
        has_standard_name = self.table.standard_kind == self.kind and len(self.cells[0]) > 0
        return has_standard_name or any(map(self.has, roles)) or is_ambiguous

    def column(self, role: str) -> Column:
        """Return each row's first filled cell among a role's columns, or blanks if it has none."""
        columns = [self.cells[index] for index in self.roles.get(role, [])]
        return Column.first_filled(columns) if columns else Column.constant("", len(self.cells[0]))

    def free_columns(self, among: Iterable[int] | None = None) -> list[int]:
        """Return the columns that have neither a role nor a reason to be unused."""
        among = range(len(self.table.source.sample.titles)) if among is None else among
        titled = (i for i in among if self.titles[i] and i != self.table.row_number_column)
        return [index for index in titled if index not in self.reasons]

    def columns_like(
        self, pattern: str, tier: Tier = Tier.SURE, among: Iterable[int] | None = None
    ) -> list[int]:
        """Return the free columns that fit a pattern, best first. Empty ones are a last resort."""
        free = self.free_columns(among)
        fitting = [index for index in self.table.columns_like(pattern, tier) if index in free]
        return [index for index in fitting if self.cells[index].distinct] or fitting

    def assign(self, role: str, *columns: int, reason: str = "Its header says so") -> None:
        """Add columns to a role, unless the user has specified that role."""
        if role not in self.user_section.roles and columns:
            self.roles[role] = [*self.roles.get(role, []), *columns]
            self.reasons |= dict.fromkeys(columns, reason)

    def assign_key(self, role: str, items: ItemSet, path: JoinPath) -> None:
        """Give a key role to the column that names the items, joining a lookup table if needed."""
        index, count = path.index, len(items.covered_items(self.table, path))
        plural = "products" if role == "product" else "materials"
        reason = f"It names {count:,} of the {len(items.names):,} {plural} in the bill of materials"
        if path.via and role not in self.roles:
            join, item_title = path.via
            lookup = self._overrides.sources.table_for_join(join, self.kind)
            self.reasons[index] = f"It links this table to {lookup.label}"
            self.join(join)
            index = self.table.view.require(item_title)
        if index == self.table.row_number_column and role not in self.roles:
            question = f"{self.label} has no ids. Are its rows, in order, items 1, 2, 3 and so on?"
            no = self.setting_choice("No", weights.LIKELY, file="")._replace(searchable=False)
            self.record_ambiguity(question, self.role_choice("Yes", 0, **{role: index}), no)
        self.assign(role, index, reason=reason)
        noun = self.header_tokens[index].noun
        bom_noun = header_tokens(" ".join(items.subject.words)).noun
        nouns_differ = noun and bom_noun and noun != bom_noun
        has_telling_name = self.table.name_tokens.has("sale order buy price cost supplier")
        if nouns_differ and items.has_small_integers and not has_telling_name:
            # Labels are part of a game's digest, and release 0.2.0 took none from such a table.
            self.roles.setdefault("label", [])

    def assign_best(
        self,
        role: str,
        pattern: str = "",
        tier: Tier = Tier.SURE,
        among: Iterable[int] | None = None,
        optional: bool = False,
        question: str = "",
    ) -> None:
        """Give an unset role to the free column that fits best, with the others as alternatives.

        Args:
            pattern: The key of `PATTERNS` to match. By default it is the role's name.
            tier: The worst tier of fit that is accepted.
            optional: If true, "None" is an alternative too, as it is for any loose fit.
            question: The question to ask in place of `role_question`.
        """
        fitting = self.columns_like(pattern or role, tier, among)
        fits = self.table.column_fits(pattern or role)
        if role in self.roles or not fitting:
            self._mark_if_turned_off(role, fitting)
            return
        best, *others = fitting
        if ROLES_BY_TABLE[self.kind][role].uses_all:
            self.assign(role, *fitting)
            return
        is_sure = fits[best][0] is Tier.SURE
        self.assign(role, best, reason="Its header says so" if is_sure else "It is the closest fit")
        copies = [i for i in others if self.cells[i].cells() == self.cells[best].cells()]
        self.mark_unused(copies, f"It repeats the column that has the role {quote(role)}")
        alternatives = [
            self._column_choice(role, index, weights.UNLIKELY * (fits[index] > fits[best]))
            for index in others
            if index not in copies
        ]
        if role == "unit":
            alternatives = [choice._replace(searchable=False) for choice in alternatives]
        if optional or fits[best][0] > Tier.GUESS:
            penalty = weights.LIKELY if role == "price" else weights.POSSIBLE
            no_column = self.role_choice("None", penalty, **{role: None})
            alternatives.append(no_column._replace(searchable=False))
        if role not in _HARMLESS_ROLES:
            assumed = self._column_choice(role, best, 0)
            self.record_ambiguity(question or self.role_question(role), assumed, *alternatives)

    def offer_columns(
        self, role: str, columns: list[int], penalty: float, question: str = ""
    ) -> None:
        """Leave an unset role empty, and record these columns as alternatives at a penalty."""
        self._mark_if_turned_off(role, columns)
        if role not in self.roles:
            assumed = self.role_choice("None", 0, **{role: None})
            alternatives = [self._column_choice(role, index, penalty) for index in columns]
            self.record_ambiguity(question or self.role_question(role), assumed, *alternatives)

    def _mark_if_turned_off(self, role: str, columns: list[int]) -> None:
        if self.roles.get(role) == []:
            self.mark_unused(columns, f"It fits the role {quote(role)}, which is turned off")

    def role_question(self, role: str) -> str:
        """Return the question that asks which column has a role."""
        description = ROLES_BY_TABLE[self.kind][role].description.partition(".")[0]
        if not description[1].isupper():  # An acronym such as SAP keeps its capitals.
            description = description[0].lower() + description[1:]
        return f"Which column of {self.label} shows {description} (the role {quote(role)})?"

    def role_choice(
        self, text: str, penalty: float, **roles: int | list[int] | None
    ) -> AnswerChoice:
        """Return a choice that gives each role its columns, or turns the role off for None."""
        headers = {}
        for role, given in roles.items():
            columns = [given] if isinstance(given, int) else given or []
            headers[role] = tuple(self.titles[index] for index in columns)
        return AnswerChoice(text, (Section(self.kind, roles=headers),), penalty)

    def _column_choice(self, role: str, index: int, penalty: float) -> AnswerChoice:
        return self.role_choice(quote(self.titles[index]), penalty, **{role: index})

    def setting_choice(self, text: str, penalty: float, **settings: Any) -> AnswerChoice:
        """Return a choice that writes `settings` into the mapping's section for this kind."""
        return AnswerChoice(text, (Section(self.kind, **settings),), penalty)

    def record_ambiguity(
        self, question: str, assumed: AnswerChoice, *alternatives: AnswerChoice
    ) -> None:
        """Record an ambiguity, unless there are no alternatives."""
        if alternatives:
            self.ambiguities.append(Ambiguity(question, (assumed, *alternatives)))

    def mark_unused(self, columns: Iterable[int], reason: str) -> None:
        """Record why these columns need no role, for those that are still free."""
        self.reasons |= dict.fromkeys(self.free_columns(columns), reason)

    def varies_within(self, key_role: str, index: int) -> bool:
        """Tell whether a column has several values for one of the items in `key_role`."""
        return not has_one_value_per_key(self.column(key_role), self.cells[index])

    def _located_section(self, roles: Iterable[str]) -> Section:
        """Return a section with only the table's location and the headers of these roles."""
        headers = {role: tuple(self.titles[i] for i in self.roles.get(role, [])) for role in roles}
        header_row = None if self.table.source.header_row[0] else 0
        return Section(self.kind, *self.table.source.file_and_sheet, header_row, roles=headers)

    def answer_section(self, *roles: str) -> Section:
        """Return a section for an answer, which fixes only this table and these roles."""
        settings = {name: v for name, v in self.settings.items() if name in ANSWER_SETTINGS}
        return replace(self._located_section(roles), **settings)

    def build(self) -> Section:
        """Return the finished section. It ignores unused columns that are explained or asked about.

        That keeps them from raising the warning about unused columns.
        """
        used = {index for columns in self.roles.values() for index in columns}
        choices = (choice for ambiguity in self.ambiguities for choice in ambiguity.choices)
        close = (choice for choice in choices if choice.score_penalty < weights.ASK)
        known = {header for choice in close for part in choice.answer for header in part.headers}
        known |= {self.titles[index] for index in self.reasons}
        ignore = tuple(t for index, t in enumerate(self.titles) if t in known and index not in used)
        given = replace(self.user_section, roles={}, file=None, sheet=None, ignore=ignore or None)
        if given.join and self.joins[: len(given.join)] == given.join:
            given = replace(given, join=tuple(dict.fromkeys(self.joins)))
        return replace(self._located_section(self.roles), **self.settings).merged_with(given)
