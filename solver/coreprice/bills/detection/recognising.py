"""Tell by names and headers alone whether tables are a bill, and which could be its bom."""

from coreprice.bills.detection.candidates import Candidate, fits, kind_named
from coreprice.bills.detection.gathering import Gathered
from coreprice.bills.headers.patterns import is_key, noun
from coreprice.bills.headers.words import meaning
from coreprice.formats.sheets.sources import JSON_ENDINGS
from coreprice.formats.vocabulary import key

# How surely a table is a bom. Between the last two, each sign in its name or header adds 2.
MAPPED, CALLED_BOM, POSSIBLE = 100, 50, 1


def bom_score(candidate: Candidate) -> int:
    """How much a table looks like a bom that names its parents, or 0."""
    if any(section.kind == "bom" for section in candidate.sections):
        return MAPPED
    if candidate.sections or candidate.is_game:
        return 0
    if candidate.exact_kind:
        return CALLED_BOM if candidate.exact_kind == "bom" else 0
    meanings, hinted = candidate.meanings, candidate.hinted_kind == "bom"
    if not hinted and any(m.has("order customer") and not m.has("priority") for m in meanings):
        return 0
    keys = list(filter(is_key, meanings))
    nouns = {noun(said) for said in keys if not said.unknown}
    counted, has_components = fits(candidate, "quantity"), "component" in nouns
    signs = 2 * (counted + hinted)

    has_tree = ("parent" in nouns and len(nouns) > 1) or (keys and fits(candidate, "level"))
    if has_tree and (signs or has_components):
        return 4 + signs
    below = nouns & {"component", "material", "part", "item"}
    has_pair = ("product" in nouns and below) or (has_components and len(below) > 1)
    if has_pair and (signs or (has_components and not candidate.hinted_kind)):
        return 2 + signs
    # Unknown nouns, as in pizza_id and topping_id. Their values will have to bear this out.
    kinds_of_id = {
        (noun(said), said.unknown)
        for said in keys
        if said.unknown or (said.has("id") and said.concepts != {"id"})
    }
    links_two = len(kinds_of_id) > 1 and not candidate.hinted_kind
    named_like_one = len(keys) > 1 and (hinted or meaning(candidate.name).has("recipe"))
    return POSSIBLE if counted and (links_two or named_like_one) else 0


def is_part_list(candidate: Candidate) -> bool:
    """Could it list the components of one assembly, which it is named after?"""
    usable = not (candidate.is_game or candidate.exact_kind or candidate.sections)
    listing = candidate.hinted_kind == "bom" or fits(candidate, "quantity")
    return (
        usable
        and listing
        and (any(map(is_key, candidate.meanings)) or "mpn" in map(key, candidate.header))
    )


def is_bill(gathered: Gathered) -> bool:
    """Is this one bill, whole or not, and no batch of games?"""
    if gathered.mapping_file:
        return True
    tables = [candidate for candidate in gathered.candidates if not candidate.is_game]
    boms = [table for table in tables if bom_score(table) > POSSIBLE]
    priced = [table for table in tables if table not in boms and fits(table, "price")]

    # A workbook with both a bom and prices is a whole bill, and a folder of those is a batch.
    whole = {bom.file for bom in boms} & {table.file for table in priced}
    several_files = len({candidate.file for candidate in gathered.candidates}) > 1
    if several_files and whole and (len(whole) > 1 or whole == {t.file for t in tables}):
        return False

    named = {candidate.exact_kind for candidate in gathered.candidates}
    named |= {kind_named(name) for name, _ in gathered.unreadable}
    if (boms or "bom" in named) and (priced or named & {"products", "packages"}):
        return True
    has_json = any(path.suffix.lower() in JSON_ENDINGS for path in gathered.others)
    has_games = has_json or len(tables) < len(gathered.candidates)
    if has_games and not (priced and any(map(bom_score, tables))):
        return False
    return any(map(_could_belong, tables))


def holds_a_whole_bill(gathered: Gathered) -> bool:
    """Stricter than `is_bill`, for a folder inside a batch: a mapping, or a bom and more."""
    tables = gathered.candidates
    has_bom = gathered.unreadable or any(bom_score(t) or t.in_bom_folder for t in tables)
    several = len(tables) + len(gathered.unreadable) > 1
    return bool(gathered.mapping_file or (has_bom and several))


def _could_belong(table: Candidate) -> bool:
    if not any(map(is_key, table.meanings)) or _is_broken_game(table):
        return False
    telling = ("quantity", "price", "unit_cost", "cost", "level")
    return bool(table.hinted_kind or bom_score(table) or any(fits(table, p) for p in telling))


def _is_broken_game(candidate: Candidate) -> bool:
    """A table of sets with a column missing or misspelt gets the error of a game, not of a bill."""
    kinds = {"reward", "penalty"}
    return any(cell.lower() in kinds for _, cells in candidate.first_rows[:20] for cell in cells)
