"""Choose a bill's tables and their roles: what the user said, and detection for the rest."""

from dataclasses import dataclass, field

from coreprice.bills.detection.bill_table import BillTable, new_table, no_column
from coreprice.bills.detection.boms import find_boms, learn_aliases, shape_of
from coreprice.bills.detection.candidates import Candidate, fits, kind_named
from coreprice.bills.detection.gathering import Gathered, given_roles, is_open
from coreprice.bills.detection.joins import Shape, kinds_of
from coreprice.bills.detection.roles import detect, sure_fit
from coreprice.bills.detection.table_roles import (
    detect_materials,
    detect_packages,
    detect_products,
    detect_sales,
    holds_unit_prices,
    warn_of_unit_prices,
)
from coreprice.bills.mapping import FILE_NAME, Section, advised
from coreprice.errors import InputError, quote, quote_all
from coreprice.formats.reading import pass_on
from coreprice.formats.vocabulary import BILL_ROLES

# The two tables that one file often is.
_ITEM_MASTER = {"products", "materials"}
_LOOKS = {
    "bom": "what each product is made of, in columns such as parent, component and quantity",
    "products": "what each product sells for, in columns such as product and price. Order lines "
    "with product, quantity and price will do too",
    "materials": "what each material costs, in columns such as material and unit cost",
    "sales": "order lines, in columns such as product, quantity and price",
    "packages": "fixed costs, in columns such as package, material and cost",
}


@dataclass
class Choice:
    """The tables of a bill, as far as they are known. It is filled in place, for `inspect`."""

    gathered: Gathered
    tables: list[BillTable] = field(default_factory=list)
    shape: Shape | None = None

    def of(self, kind: str) -> list[BillTable]:
        """The tables of a kind, the most plainly named first."""
        mine = [draft for draft in self.tables if draft.kind == kind]
        return sorted(mine, key=lambda draft: -draft.source.strength(kind))

    @property
    def has_prices(self) -> bool:
        return any(draft.has("price") or draft.has("revenue") for draft in self.tables)

    @property
    def passed_over(self) -> list[Candidate]:
        used = {draft.source for draft in self.tables}
        return [candidate for candidate in self.gathered.candidates if candidate not in used]


def missing_table(choice: Choice, kind: str) -> InputError:
    gathered = choice.gathered
    seen = [f"{quote(draft.source.name)} is its {draft.kind} table" for draft in choice.tables[:3]]
    others = [candidate.name for candidate in choice.passed_over]
    seen += [f"{quote_all(others, 5)} could not be that"] * bool(others)
    seen += [error for _, error in gathered.unreadable[:1]]
    return InputError(
        f"{gathered.place}: this bill of materials has no table called {kind}, nor one that looks "
        f"like it ({'; '.join(seen) or 'there is no table'}). It says {_LOOKS[kind]}. Put it in "
        f"one folder or workbook with the rest, or name its file and columns under [{kind}] in "
        f"{FILE_NAME}, which `coreprice inspect` drafts"
    )


def choose_tables(choice: Choice) -> Shape:
    gathered = choice.gathered
    _place_sections(gathered)
    for name, error in gathered.unreadable:
        if (kind := kind_named(name)) and is_open(gathered, kind):
            raise InputError(advised(error, kind))
    find_boms(gathered, choice.tables)
    if not choice.tables:
        raise missing_table(choice, "bom")
    shape = choice.shape = shape_of(choice.of("bom"))
    around = choice.passed_over
    for candidate in around:
        learn_aliases(candidate, shape)
    for candidate in gathered.candidates:
        kinds = [section.kind for section in candidate.sections if section.kind != "bom"]
        found = _kinds(candidate, shape) if candidate in around else []
        if not kinds:
            kinds = found
        elif _ITEM_MASTER.intersection(kinds):
            kinds += [kind for kind in found if kind in _ITEM_MASTER and kind not in kinds]
        for kind in kinds:
            _add(choice, kind, candidate, shape, kinds)
    if not choice.has_prices:
        _price_from_the_bom(choice, shape)
    _check_whole(choice)
    return shape


def _place_sections(gathered: Gathered) -> None:
    """A section with no file, and --column, find their table by the headers that they name."""
    for kind in BILL_ROLES:
        unplaced = [s for s in gathered.mapping.of(kind) if s.file is None and not s.sheet]
        section = unplaced[0] if unplaced else Section(kind)
        headers = section.headers
        for role, named in given_roles(gathered, kind).items():
            if role in ("parent", "component") or f"{kind}.{role}" in gathered.reading.columns:
                headers += named
        fitting = [c for c in gathered.candidates if all(c.find(h) is not None for h in headers)]
        if headers and fitting and is_open(gathered, kind):
            best = max(candidate.strength(kind) for candidate in fitting)
            fitting = [candidate for candidate in fitting if candidate.strength(kind) == best]
            for candidate in fitting if kind == "bom" or len(fitting) == 1 else ():
                candidate.sections.append(section)


def _kinds(candidate: Candidate, shape: Shape) -> list[str]:
    if candidate.is_game or not (
        candidate.hinted_kind or any(said.concepts for said in candidate.meanings)
    ):
        return []
    try:
        return kinds_of(candidate, shape)
    except InputError as error:
        if candidate.hinted_kind:
            raise InputError(advised(str(error), candidate.hinted_kind)) from None
        if any(fits(candidate, pattern) for pattern in ("price", "unit_cost", "cost", "quantity")):
            pass_on([f"{error}. So this table was passed over"])
        return []


def _add(choice: Choice, kind: str, candidate: Candidate, shape: Shape, kinds: list[str]) -> None:
    gathered = choice.gathered
    placed = any(section.kind == kind for section in candidate.sections)
    if kind == "sales" and given_roles(gathered, kind).get("volume") == ():
        return
    draft = new_table(gathered, kind, candidate)
    choice.tables.append(draft)
    with draft.advising():
        if kind == "products":
            detect_products(draft, shape)
        elif kind == "materials":
            detect_materials(draft, shape, "products" in kinds)
        elif kind == "sales":
            detect_sales(draft, shape)
        else:
            detect_packages(draft, shape)
            _take_unit_prices(choice, draft, shape)
    if draft not in choice.tables:
        return
    useful = set(draft.table.roles) - {draft.key_role, "unit"}
    if placed:
        return
    if is_open(gathered, kind):
        wanted = bool(useful) or candidate.exact_kind == kind
    else:
        # The mapping has chosen another table for this, and only labels are still wanted.
        for role in useful - {"label"}:
            draft.withdraw(role)
        wanted = "label" in useful and not gathered.mapping.turns_off(kind)
    if not wanted:
        choice.tables.remove(draft)


def _take_unit_prices(choice: Choice, packages: BillTable, shape: Shape) -> None:
    """Unit prices in the packages table make it a materials table, as well or instead."""
    gathered = choice.gathered
    instead = holds_unit_prices(packages)
    as_well = packages.has("material") and sure_fit(packages, "unit_cost")
    turned_off = given_roles(gathered, "materials").get("unit_cost") == ()
    if turned_off or not is_open(gathered, "materials") or not (instead or as_well):
        return
    draft = new_table(gathered, "materials", packages.source)
    if instead:
        choice.tables.remove(packages)
    else:
        draft.excused |= dict.fromkeys(packages.roles.get("cost", []), "")
    choice.tables.append(draft)
    detect_materials(draft, shape, with_products=False)
    if instead and draft.has("unit_cost"):
        warn_of_unit_prices(draft)


def _price_from_the_bom(choice: Choice, shape: Shape) -> None:
    """One table may hold both the bill and its parents' prices."""
    for bom in choice.of("bom"):
        role = next((role for role in ("parent", "top_item") if bom.has(role)), "component")
        pattern = "sale_price" if role == "component" else "price"
        if sure_fit(bom, pattern) and is_open(choice.gathered, "products"):
            draft = new_table(choice.gathered, "products", bom.source)
            draft.excused |= {at: "" for at in draft.free() if at not in bom.free()}
            draft.assign("product", bom.roles[role])
            choice.tables.append(draft)
            with draft.advising():
                detect(draft, "price", pattern)
                detect(draft, "volume")


def _check_whole(choice: Choice) -> None:
    gathered = choice.gathered
    for text, header in gathered.reading.columns.items():
        table, _, role = text.rpartition(".")
        takers = [d for d in choice.tables if table in ("", d.kind) and role in BILL_ROLES[d.kind]]
        if header and takers and not any(d.source.find(header) is not None for d in takers):
            with takers[0].advising():
                takers[0].find(header)
    for draft in choice.tables:
        if draft.source.sheet.cut_off:
            raise InputError(draft.source.sheet.cut_off)
        needed = {"packages": ("package", "cost"), "sales": ("volume",)}.get(draft.kind, ())
        for role in (role for role in needed if not draft.has(role)):
            raise no_column(draft, role)
    if not choice.has_prices:
        for draft in choice.of("products")[:1]:
            if draft.source.strength("products") > 1:
                raise no_column(draft, "price")
        raise missing_table(choice, "products")
    for kind in gathered.reading.tables:
        # A file called packages may have been read as unit prices.
        renamed = kind == "packages" and any(d.source.exact_kind == kind for d in choice.tables)
        if not choice.of(kind) and not renamed:
            raise InputError(
                f"{gathered.place}: this bill of materials had a {kind} table, and has none now. "
                "If that is meant, use catalog update"
            )
