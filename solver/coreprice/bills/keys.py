"""Spell the items in a bill's other tables as its bom does, and gather their labels."""

from dataclasses import dataclass, field
from itertools import filterfalse

import numpy as np

from coreprice.bills.counting.filters import apply_filters, apply_where
from coreprice.bills.counting.rows import fill_records
from coreprice.bills.detection.bill_table import BillTable
from coreprice.bills.detection.choosing import Choice
from coreprice.bills.detection.items import Items, code_and_name, coded_names
from coreprice.bills.detection.joins import Shape
from coreprice.bills.headers.patterns import noun
from coreprice.errors import InputError, quote, quote_all
from coreprice.formats.reading import notes, warn
from coreprice.formats.sheets.cells import Unusable
from coreprice.model.names import clean_name

_PRODUCT = "product "


@dataclass
class Keys:
    items: Items
    # Where the bom says `[code] name` and another table says one half, results use that half.
    shown: dict[str, str] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)

    def resolved(self, draft: BillTable, names: list[str], loose: bool = True) -> list[str]:
        """The bom's name for each of a table's names, where it has one."""
        items, place = self.items, draft.table.sheet.place
        strangers = list(filterfalse(items.names.__contains__, names))
        # Usually some names are the items' own, and the rest are no spelling of any item.
        is_plain = len(strangers) < len(names) and not (items.aliases or coded_names(names))
        if is_plain and not (loose and items.found_in(set(strangers))):
            return names
        named = list(map(items.find, names))
        if loose or not any(named):
            pairs = zip(names, named, strict=True)
            near = {
                name: item
                for name, known in pairs
                if not known and (item := items.find_loosely(name))
            }
            if near:
                listed = ", ".join(
                    f"{quote(name)} as {quote(item)}" for name, item in list(near.items())[:3]
                )
                more = f" and {len(near) - 3:,} more" * (len(near) > 3)
                warn(
                    place,
                    f"matched to the bom despite letter case or leading zeros: {listed}{more}",
                )
                named = [item or near.get(name) for name, item in zip(names, named, strict=True)]
        for name, item in zip(names, named, strict=True):
            if item is None and items.is_ambiguous(name):
                raise InputError(
                    f"{place}: {quote(name)} fits several items of the bom: use their codes"
                )
            if item and item.startswith("[") and name in (item, *code_and_name(item)):
                self.shown.setdefault(item, name)
        if any(names) and not any(named) and draft.kind != "products":
            role = draft.key_role if draft.kind != "packages" else "material"
            raise InputError(
                f"{place}: this {draft.kind} table names none of the bom's items. It has "
                f"{quote_all(filter(None, names), 3)}, and the bom has "
                f"{quote_all(sorted(items.names)[:3])}. Export both with the same kind of name, or "
                f'{draft.setting(role, "HEADER")}, or file = "" to do without this table'
            )
        return [item or name for name, item in zip(names, named, strict=True)]

    def resolve(self, draft: BillTable) -> None:
        """Rewrite a table's key column, and take its labels."""
        column = draft.table.names(draft.key_role)
        names = self.resolved(draft, column.values)
        draft.rewrite(
            draft.key_role, column if names is column.values else column.of(names, column.codes)
        )
        self.take_labels(draft, draft.key_role, "label")

    def take_labels(self, draft: BillTable, key_role: str, role: str) -> None:
        if draft.has(role):
            keys, labels = draft.table.column(key_role), draft.table.cells[draft.table.roles[role]]
            texts = [_label(text) for text in labels.values]
            for key_code, code in dict.fromkeys(
                zip(keys.codes.tolist(), labels.codes.tolist(), strict=True)
            ):
                if texts[code]:
                    self.labels.setdefault(keys.values[key_code], texts[code])

    def name(self, item: str) -> str:
        return self.shown.get(item, item)

    def names(self, items: list[str]) -> list[str]:
        return list(map(self.name, items)) if self.shown else items

    def labels_of(self, items: list[str]) -> dict[str, str]:
        """By the name that results show."""
        labelled = items if self.labels else coded_names(items)
        return {self.name(item): label for item in labelled if (label := self.label(item))}

    def label(self, item: str) -> str | None:
        label = self.labels.get(item) or "".join(code_and_name(item)[1:])
        return label if label and label != self.name(item) else None


def _label(text: str) -> str:
    """A label is only for show, so one that is too long is cut, and one that is no text dropped."""
    try:
        return "" if isinstance(text, Unusable) else str(clean_name(" ".join(text[:200].split())))
    except InputError:
        return ""


def keep_numbers_apart(choice: Choice, shape: Shape) -> None:
    """Where products and parts are each numbered from 1, product 7 is not part 7."""
    shared, sellers = shape.parents & shape.components, choice.of("products") + choice.of("sales")
    if (
        not shared
        or noun(shape.parent) == "parent"
        or not all(map(str.isdecimal, shape.items.names))
    ):
        return

    def labelled(tables: list[BillTable]) -> dict[str, str]:
        columns = (
            (t.table.column(t.key_role).cells(), t.table.column("label").cells()) for t in tables
        )
        return {
            key: label for keys, labels in columns for key, label in zip(keys, labels, strict=True)
        }

    sources = {draft.source for draft in sellers}
    products, parts = (
        labelled(sellers),
        labelled([t for t in choice.of("materials") if t.source not in sources]),
    )
    if not shared <= parts.keys() or any(
        parts[key] and parts[key] == products.get(key) for key in shared
    ):
        return
    if noun(shape.parent) == noun(shape.component) != "" or not all(
        draft.has("parent") for draft in choice.of("bom")
    ):
        return
    notes.info("%s: products and parts are numbered apart", choice.gathered.place)
    for draft in choice.of("bom") + sellers:
        role = "parent" if draft.kind == "bom" else "product"
        draft.rewrite(role, draft.table.column(role).mapped(lambda key: key and _PRODUCT + key))
    shape.items.names -= shape.parents - shape.components
    shape.items.names |= {_PRODUCT + key for key in shape.parents}


def keep_rows_that_count(draft: BillTable, keys: Keys) -> None:
    """For the products, the materials and the sales."""
    table, meanings = draft.table, draft.source.meanings
    if draft.source.has_records:
        own = [table.cells[at].filled for at, said in enumerate(meanings) if not said.of_lines]
        fill_records(draft, np.any(own, axis=0) if own else draft.counts)
    keys.resolve(draft)
    names = draft.table.column(draft.key_role)
    apply_where(draft, names)
    wanted, before = draft.counts.copy(), len(draft.left_out)
    apply_filters(draft, names, draft.table.column("supplier"))
    if draft.kind == "materials":
        # A cost that has run out is nearer the truth than none at all.
        lapsed = [entry.numbers for entry in draft.left_out[before:] if entry.worth_a_warning]
        only = wanted & ~np.isin(names.codes, names.codes[draft.counts])
        only &= np.isin(draft.table.numbers, np.concatenate([np.zeros(0, np.int64), *lapsed]))
        only[only] = names.take(only).among(keys.items.names)
        if only.any():
            warn(
                draft.table.at(int(only.argmax())),
                f"inactive or out of date, but used for want of another row: "
                f"{quote_all(names.take(only).values, 5)}",
            )
            draft.restore(only)
    draft.drop_marked()
