"""This module finds the tables of packages, which are fixed costs, and assigns their roles."""

from collections.abc import Collection

from coreprice.errors import quote
from coreprice_reader.bom.detect import weights
from coreprice_reader.bom.detect.common_columns import detect_filters, detect_fractions
from coreprice_reader.bom.detect.overrides import Overrides
from coreprice_reader.bom.detect.patterns import Tier
from coreprice_reader.bom.detect.profiles import TableProfile
from coreprice_reader.bom.detect.references import ItemSet
from coreprice_reader.bom.detect.section_builder import SectionBuilder
from coreprice_reader.bom.detect.table_detectors.dates import is_plain_date
from coreprice_reader.bom.detect.table_detectors.deductions import detect_deductions
from coreprice_reader.bom.detect.table_detectors.table_choice import ChosenTables
from coreprice_reader.bom.mapping.ambiguities import Ambiguity, AnswerChoice
from coreprice_reader.bom.mapping.plan import Section
from coreprice_reader.bom.sources.tables import SourceTable
from coreprice_reader.bom.vocabulary.cells import is_text
from coreprice_reader.bom.vocabulary.durations import parse_recurrence
from coreprice_reader.bom.vocabulary.spellings import ItemIndex, with_list_entries
from coreprice_reader.files.sheets.columns import has_one_value_per_key
from coreprice_reader.files.vocabulary import ROLE_HEADERS, word_key


def choose_packages(
    products: ItemSet,
    materials: ItemSet,
    overrides: Overrides,
    used_sources: Collection[SourceTable],
) -> tuple[ChosenTables, list[SectionBuilder]]:
    """Return the tables of packages, and separately those that look alike but hold unit costs.

    The tables in `used_sources` already serve as another kind, and are skipped.
    """
    tables, is_open = overrides.named_tables("packages"), overrides.mapping.can_detect("packages")
    if is_open:
        free = (table for table in materials.tables if table.source not in used_sources)
        tables = [
            table
            for table in free
            if _is_packages_table(table, materials)
            or _lists_fixed_costs(table, products, materials)
        ]
    builders = [_build_section(table, products, materials, overrides) for table in tables]
    costs_turned_off = overrides.sources.options.columns.get("unit_cost") == ""
    may_detect_costs = overrides.mapping.can_detect("materials") and not costs_turned_off
    price_lists = [one for one in builders if may_detect_costs and _holds_unit_costs(one)]
    builders = [builder for builder in builders if builder not in price_lists]
    if not (is_open and builders):
        return ChosenTables(builders, []), price_lists
    # With this penalty, "no such table" is offered only if the tables cannot be loaded.
    no_table = AnswerChoice("There are none", (Section("packages", file=""),), weights.FAR, False)
    answer = tuple(builder.answer_section() for builder in builders)
    choices = AnswerChoice(f"In {builders[0].label}", answer), no_table
    return ChosenTables(builders, [Ambiguity("Where are the fixed costs?", choices)]), price_lists


def _is_packages_table(table: TableProfile, materials: ItemSet) -> bool:
    """Tell whether a table lists packages. Unlike a price list, it has one amount for each."""
    names, costs = table.columns_like("package"), table.columns_like("cost", Tier.GUESS)
    if not (len(table.cells[0]) and materials.is_near(table)):
        return False
    if table.standard_kind == "packages":
        return bool(costs or materials.best_path(table))
    is_other_kind = table.likely_kind not in (None, "packages") or table.is_log or table.has_dates
    if is_other_kind or not (names and costs):
        return False
    name, cost, path = names[0], costs[0], materials.best_path(table)
    is_named = table.header_tokens[name].has("package supplier")
    if table.likely_kind or (is_named and table.columns_like("fixed_cost")):
        is_grid = materials.names & set(table.titles)
        return bool(path or is_grid or _names_suppliers(table, name, materials))
    if not (path and is_named) or path.index == name:
        return False
    is_shared = not table.is_unique(name) or not path.cells <= table.cells[path.index].distinct
    is_per_unit = table.columns_like("unit") or table.header_tokens[cost].has("unit per")
    has_one_cost = has_one_value_per_key(table.cells[name], table.cells[cost])
    says_package = table.header_tokens[name].has("package")
    return has_one_cost and not is_per_unit and (is_shared or says_package)


def _lists_fixed_costs(table: TableProfile, products: ItemSet, materials: ItemSet) -> bool:
    """Tell whether a table's name says that it holds fixed costs, whatever they are for."""
    name, costs = table.name_tokens, table.columns_like("cost", Tier.GUESS)
    is_overhead = "overhead" in word_key(name.text)
    is_named = is_overhead or (name.has("fixed") and name.has("cost buy"))
    is_plain = not name.unknown and name.concepts <= {"fixed", "other", "cost", "buy", "period"}
    is_current = not (table.is_old_copy or table.in_backup_folder or table.is_hidden)
    if not (is_named and is_plain and is_current and costs and materials.is_near(table)):
        return False
    tokens = table.header_tokens[costs[0]]
    is_rate = tokens.has("unit percent") or bool(tokens.unit) or table.has_concept("rate")
    # Overhead that is listed by product is usually an amount for each unit.
    by_product = is_overhead and products.best_path(table) and not table.columns_like("package")
    return len(table.cells[0]) > 0 and not (is_rate or by_product)


def _names_suppliers(table: TableProfile, index: int, materials: ItemSet) -> bool:
    """Tell whether a column names a supplier that another table gives for the materials."""
    joined = (one for one in materials.tables if one is not table and materials.best_path(one))
    return any(
        table.cells_by_spelling(index).keys() & other.cells_by_spelling(column).keys()
        for other in (materials.owner, *joined)
        for column in other.columns_like("supplier")
    )


def _build_section(
    table: TableProfile, products: ItemSet, materials: ItemSet, overrides: Overrides
) -> SectionBuilder:
    """Return the section builder for a table of packages, with all its roles assigned."""
    builder = SectionBuilder("packages", table, overrides)
    builder.assign_best("package")
    if not (builder.has("material") or builder.has("materials")):
        _detect_members(builder, products, materials)
    builder.assign_best("cost", "fixed_cost")
    not_per_unit = [i for i in builder.free_columns() if i not in builder.columns_with("unit")]
    builder.assign_best("cost", tier=Tier.GUESS, among=not_per_unit)
    has_members = builder.has("material") or builder.has("materials")
    if has_members or not materials.names & set(builder.titles):
        _detect_times(builder)
        _detect_products_and_name(builder, products, materials)
        detect_filters(builder)
        builder.assign_best("preferred")
        builder.assign_best("priority")
        detect_deductions(builder)
        detect_fractions(builder)
    else:
        _detect_times(builder)
        builder.assign_best("currency")
        builder.mark_unused(builder.free_columns(), "It is a material's column in the grid")
    return builder


def _detect_members(builder: SectionBuilder, products: ItemSet, materials: ItemSet) -> None:
    """Assign the column with a package's material or list of materials. A grid has neither."""
    table, free = builder.table, builder.free_columns()
    headers, path = list(map(word_key, builder.titles)), materials.best_path(table)
    if path and path.index not in free:
        # A package may be named after its material, so its own column can join best.
        paths = (materials.path_through(table, i) for i in builder.free_columns(table.key_columns))
        path = max(filter(None, paths), key=lambda other: len(other.items), default=None)
    plurals = ROLE_HEADERS["materials"][0]
    if path:
        matches_whole_cells = path.cells <= builder.cells[path.index].distinct
        # The cells may name single materials, and still list several products.
        unmatched = builder.cells[path.index].distinct - path.cells
        lists_products = not products.names.isdisjoint(with_list_entries(unmatched) - unmatched)
        is_list = headers[path.index] in plurals or not matches_whole_cells or lists_products
        builder.assign_key("materials" if is_list else "material", materials, path)
        return
    ranked_names = (*ROLE_HEADERS["material"], plurals)
    named = [index for names in ranked_names for index in free if headers[index] in names]
    if not builder.has("package"):
        # In a list of overhead, a header such as Item stands over the names of the costs.
        named = [index for index in named if not builder.header_tokens[index].has("item")]
    if named:
        builder.assign("materials" if headers[named[0]] in plurals else "material", named[0])


def _detect_times(builder: SectionBuilder) -> None:
    """Assign the columns that say when a fixed cost arose, or how often it recurs."""
    for index in builder.free_columns():
        cells, title = builder.cells[index].distinct, word_key(builder.titles[index])
        if cells and all(parse_recurrence(cell) and len(cell) < 20 for cell in cells):
            if "frequency" not in builder.roles:
                builder.assign("frequency", index, reason="Its cells say how often a cost recurs")
        elif "date" not in builder.roles and (
            title == "month" or is_plain_date(builder.table, index)
        ):
            builder.assign("date", index, reason="Its cells are dates")


def _detect_products_and_name(
    builder: SectionBuilder, products: ItemSet, materials: ItemSet
) -> None:
    """Assign the columns of the items that a fixed cost is for and of its name, if still unset."""
    texts = [i for i in builder.free_columns() if not builder.header_tokens[i].has("date period")]
    made, bought = ItemIndex(products.names - materials.names), ItemIndex(materials.names)
    for index in texts:
        tokens, names = (
            builder.header_tokens[index],
            with_list_entries(builder.cells[index].distinct),
        )
        # Bare numbers match ids by chance, unless the header says that they are items.
        names = {name for name in names if tokens.noun or not name.replace(".", "").isdecimal()}
        has_members = builder.has("material") or builder.has("materials")
        if tokens.has("name") and not tokens.noun:
            continue
        if bought.find_all(names) and not has_members:
            builder.assign("materials", index, reason="It names materials of the BOM")
        elif "products" not in builder.roles and (
            made.find_all(names) or (names and tokens.concepts == {"product"})
        ):
            builder.assign("products", index, reason="It names products of the BOM")
    if "package" not in builder.roles:
        columns = [i for i in builder.free_columns(texts) if is_text(builder.cells[i])]
        columns.sort(key=lambda index: not builder.header_tokens[index].has("name item"))
        if columns := columns or builder.roles.get("products", []):
            builder.assign("package", columns[0], reason="It gives each fixed cost a name")


def _holds_unit_costs(builder: SectionBuilder) -> bool:
    """Tell whether a table that looks like packages is really a list of suppliers' prices."""
    if "cost" in builder.user_section.roles or not builder.has("material"):
        return False
    if not builder.has("cost"):
        return bool(builder.columns_like("unit_cost", Tier.GUESS))
    tokens, index = builder.tokens_of("cost"), builder.roles["cost"][0]
    if tokens.has("fixed package delivery total"):
        return False
    if tokens.unit or not builder.tokens_of("package").has("supplier"):
        return bool(tokens.unit)
    has_units = bool(builder.columns_like("unit"))
    return has_units or (tokens.has("price") and builder.varies_within("package", index))


def ask_if_costs_are_fixed(builder: SectionBuilder) -> None:
    """Ask whether the unit costs of a materials table that looks like packages are fixed costs."""
    tokens = builder.tokens_of("unit_cost")
    if tokens.text and not tokens.has("unit per") and "unit_cost" not in builder.user_section.roles:
        index = builder.roles["unit_cost"][0]
        answer = (Section("packages", roles={"cost": (builder.titles[index],)}),)
        per_unit = builder.role_choice("Each material's unit cost", 0, unit_cost=index)
        fixed = AnswerChoice("A fixed cost that is paid once", answer, weights.POSSIBLE, False)
        question = f"What is {quote(tokens.text)} in {builder.label}?"
        builder.record_ambiguity(question, per_unit, fixed)
