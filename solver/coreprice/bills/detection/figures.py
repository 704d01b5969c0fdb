"""Choose the tables that give a bill its prices, its volumes and its unit costs."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from coreprice.bills.detection import weights
from coreprice.bills.detection.drafts import Draft, Said
from coreprice.bills.detection.patterns import Tier
from coreprice.bills.detection.profiles import Profile
from coreprice.bills.detection.references import Route, Side
from coreprice.bills.detection.uses import MAIN_ROLES, Use, route_of, uses
from coreprice.bills.doubts import Choice, Doubt
from coreprice.bills.plan import Section
from coreprice.bills.words.spellings import loosely
from coreprice.errors import quote, quote_all
from coreprice.formats.roles import KEY_ROLES

_MOST_RIVALS = 6
_QUESTIONS = {"products": ("Where are the selling prices?", "In no price list"), "materials": ("Where are the materials' unit costs?", "In no table of their own"), "sales": ("Where are the volumes sold?", "In no order lines")}


class Figures(NamedTuple):
    """The search for the tables of one kind, which refer to `side`."""

    kind: str
    side: Side
    said: Said
    # The tables that are something else already.
    taken: Collection[Profile]

    def given(self, kind: str, table: Profile) -> Mapping[str, list[int]] | None:
        return None if table in self.taken else self.said.roles(kind, table)

    def candidates(self) -> list[Use]:
        return uses(self.kind, self.side, self.given) if self.said.mapping.is_open(self.kind) else []

    def choose(self, ranked: list[Use], needed: float) -> tuple[list[Draft], Doubt | None]:
        """`needed` is the score of doing without. The doubt has the rivals."""
        best = next((use for use in ranked if use.score >= needed), None)
        group = self._with_complements(best, ranked, needed) if best else []
        level, (question, without) = best.score if best else needed, _QUESTIONS[self.kind]
        nothing = Choice(without, (Section(self.kind, file=""),), level - needed, searchable=bool(best and best.tier is Tier.BLIND and self.kind == "materials"))
        # Small numbers under headers that only resemble each other are thin evidence too.
        if best and (best.tier >= Tier.LOOSE or (best.route.trust < 0.8 and not self.side.subject.concepts & {"parent", "item"} and best.route.items != self.side.names)):
            nothing = nothing._replace(deficit=min(nothing.deficit, weights.LIKELY if self.kind == "products" else weights.POSSIBLE))
        rivals = [nothing] * bool(best)
        for use in [use for use in ranked if not any(use is one for one, _ in group)][:_MOST_RIVALS]:
            if level - use.score < weights.FAR:
                others = self._with_complements(use, ranked, needed)
                rivals.append(self._claim(others, max(0, level - use.score))._replace(searchable=bool(best) and level - use.score < 2 * weights.ASK))
                if best and self.kind == "sales" and use.table.family != best.table.family and use.score >= needed:
                    rivals.append(self._claim(group + others, weights.UNLIKELY + level - use.score)._replace(searchable=False))
        rivals.sort(key=lambda choice: choice.deficit)
        doubt = Doubt(question, (self._claim(group, 0) if best else nothing, *rivals))
        drafts = self._drafts(group)
        for draft in drafts:
            close = (use for use in ranked if use.table.source is draft.table.source and level - use.score < weights.ASK)
            draft.excuse([at for use in close for at in use.columns], "Another column fits better")
        return drafts, doubt if rivals else None

    def _with_complements(self, first: Use, ranked: list[Use], needed: float) -> list[tuple[Use, int]]:
        """With its other months or suppliers, and tables for the items that it lacks. Each has a rank."""
        group, covered = [(first, 1)], self.side.covered(first.table, first.route, first.at)
        for use in ranked:
            table = use.table
            if any(table is one.table for one, _ in group) or use.route.trust < first.route.trust:
                continue
            if table.home != first.table.home or table.is_stale or table.is_log:
                continue
            mine = self.side.covered(table, use.route, use.at)
            is_kin = table.family == first.table.family and table.name.concepts - {"period"} == first.table.name.concepts - {"period"}
            same_column = is_kin and (use.at is None or first.at is None or table.said[use.at].concepts == first.table.said[first.at].concepts)
            if same_column and (self.kind != "products" or mine.isdisjoint(covered)):
                group += [(use, 1)] * (self.kind != "sales" or not any(_repeats(use, one) for one, _ in group))
            elif self.kind != "sales" and use.tier <= Tier.GUESS and use.score > needed + weights.ASK and mine - covered:
                group.append((use, len(group) + 1))
            else:
                continue
            covered = covered | mine
        # A table that a longer one repeats goes, whichever came first.
        return [(use, rank) for use, rank in group if self.kind != "sales" or not any(one is not use and _repeats(use, one) for one, _ in group)]

    def _drafts(self, group: list[tuple[Use, int]]) -> list[Draft]:
        drafts = []
        for use, rank in group:
            drafts.append(draft := Draft(self.kind, use.table, self.said))
            if use.role != "items":
                draft.refer(KEY_ROLES[self.kind], self.side, use.route)
            if use.at is not None:
                draft.assign(use.role, *use.columns, reason="It fits best, by its header and its table")
            if group[1:] and self.kind != "sales":
                draft.settings["rank"] = rank
        return drafts

    def _claim(self, group: list[tuple[Use, int]], deficit: float) -> Choice:
        drafts, key = self._drafts(group), KEY_ROLES[self.kind]
        answer = [draft.section(only=(key, use.role)) for draft, (use, _) in zip(drafts, group, strict=True)]
        used = {draft.table.source for draft in drafts}
        answer += [replace(d.section(only=(key, MAIN_ROLES[self.kind])), rank=None) for d in self.lenders(used) if d.table.view.own > 2]
        first, others = group[0][0], [use.table.source.label for use, _ in group[1:4]]
        what = quote_all([first.table.titles[at] for at in first.columns], 2) or "One for each line"
        return Choice(f"{what} in {first.table.source.label}" + f", plus {', '.join(others)}" * bool(others), tuple(answer), deficit)

    def lenders(self, used: Collection[object]) -> Iterator[Draft]:
        """Lists of the items that have no price or cost, but may have a name, a batch or a supplier."""
        others = ("sales", "bom", "packages", "materials" if self.kind == "products" else "products")
        for table in self.side.tables if self.kind != "sales" else ():
            if table.source in used or table in self.taken or table.hint in others or table.is_log or (table.hint != self.kind and (table.has_orders or table.is_dated)):
                continue
            route = self.side.direct(table)
            is_elsewhere = table.home != self.side.owner.home and table.home != table.folder
            if not route or route.trust < 0.7 or is_elsewhere or 3 * len(route.items) < len(self.side.names) * (table.called != self.kind) or self.side.standing(table) <= weights.OF_ANOTHER_BILL:
                continue
            if table.source.is_whole and (table.is_unique(route.at) or (self.kind == "materials" and table.fits("supplier"))):
                draft = Draft(self.kind, table, self.said)
                draft.refer(KEY_ROLES[self.kind], self.side, route)
                draft.excuse(table.fits(MAIN_ROLES[self.kind], Tier.GUESS), "Another table fits better")
                draft.settings["rank"] = _MOST_RIVALS + 3 - (table.called == self.kind) - (table.hint == self.kind)
                yield draft

    def named(self, tables: list[Profile]) -> list[Draft]:
        """The tables that the mapping names. The more plainly one is named, the lower its rank."""
        drafts, key = [], KEY_ROLES[self.kind]
        for table in tables:
            drafts.append(draft := Draft(self.kind, table, self.said))
            given = self.said.roles(self.kind, table)
            keys = sorted(draft.free(), key=lambda at: (not table.said[at].is_key, not table.said[at].noun))
            if draft.has("items"):
                continue
            if route := route_of(self.kind, self.side, table, given) or (Route(keys[0], set()) if keys else None):
                draft.refer(key, self.side, route)
                alone = Side(self.side.owner, self.side.names, self.side.subject, ())
                alone.tables = [table]
                take_best(draft, uses(self.kind, alone, lambda *_, at=route.at, given=given: {**given, key: draft.roles[key][:1] if key in given else [at]}))
            if tables[1:] and self.kind != "sales":
                draft.settings["rank"] = 3 + _MOST_RIVALS * (given.get(MAIN_ROLES[self.kind]) == []) - (table.called == self.kind) - (table.hint == self.kind)
        return drafts


def take_best(draft: Draft, ranked: list[Use]) -> None:
    """In a table whose kind is settled, give the main role to the best column. Others are rivals."""
    role = MAIN_ROLES[draft.kind]
    if role in draft.roles or draft.has("grid") or not ranked:
        return
    choices = [draft.choice("None" if use.at is None else quote(draft.titles[use.at]), ranked[0].score - use.score, **{role: None} | {use.role: use.at}) for use in ranked]
    if (best := ranked[0]).tier <= Tier.LOOSE or draft.table.is_foreign:
        draft.assign(best.role, *best.columns, reason="It fits best")
    else:
        choices = [draft.choice("None", 0, **{role: None}), *(c._replace(deficit=weights.POSSIBLE, searchable=False) for c in choices)]
    draft.doubt(f"Which column of {draft.table.source.label} is the {role.replace('_', ' ')}?", *choices)


def _rows(use: Use) -> set[tuple[str, ...]]:
    table = use.table
    columns = [table.cells[at].mapped(loosely).cells() for at in sorted(range(len(table.source.header)), key=lambda at: table.titles[at].casefold())]
    return set(zip(*columns, strict=True))


def _repeats(use: Use, other: Use) -> bool:
    """Are all its rows in the other table too? Only an order's number or a date tells them apart."""
    return (use.table.has_orders or use.table.is_dated) and len(use.table.cells[0]) <= len(other.table.cells[0]) and _rows(use) <= _rows(other)
