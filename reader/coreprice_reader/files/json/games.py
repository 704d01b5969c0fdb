"""This module reads games from JSON and JSON Lines, and builds the JSON form of a game."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import Any, TypeVar

from coreprice.errors import InputError, error_location, quote, quote_all
from coreprice.model.canonical_form import SetInput
from coreprice.model.game import Game
from coreprice.model.names import clean_name
from coreprice.model.products import Product
from coreprice.numerics.amounts import readable_text
from coreprice.numerics.ratios import Ratios
from coreprice.tags import clean_tags
from coreprice_reader.files.json.fast_path import read_plain_games
from coreprice_reader.files.json.fixed_costs import as_plain_sets, read_fixed_cost
from coreprice_reader.files.json.offers import read_offers, read_substitutes, sourcing_document
from coreprice_reader.files.json.values import (
    as_list,
    as_number,
    as_object,
    describe_value,
    iter_documents,
)

T = TypeVar("T")

_GAME_KEYS = (
    *("name", "players", "rewards", "penalties"),
    *("unit_costs", "groups", "labels", "weights"),
    *("offers", "fixed_costs", "substitutes", "tags", "costs"),
)
_SET_KEYS = ("name", "amount", "members")
_PRODUCT_KEYS = ("price", "volume", "other_cost", "quantities")


def read_json_games(
    text: str,
    is_json_lines: bool,
    on_error: Callable[[InputError], None] | None = None,
    more_text: Iterable[str] = (),
) -> Iterator[tuple[str, Game]]:
    """Yield (location, game) for each game. The location is "" for a JSON file's only game.

    `is_json_lines` says that the text is JSON Lines. If `on_error` is given, it receives the error
    of each bad game, and the other games are still read. `more_text` continues `text`: see
    `iter_documents`.
    """
    pieces, first_line = iter(more_text), 1
    while plain_games := read_plain_games(text, is_json_lines):
        for line, game in enumerate(plain_games, first_line):
            yield f"line {line}" if is_json_lines else "", game
        first_line += len(plain_games)
        if not (text := next(pieces, "")):
            return
    values = iter_documents(text, on_error if is_json_lines else None, pieces, first_line)
    # Only the start of a file shows whether it is empty, or is one list of games.
    first_two = list(islice(values, 2)) if first_line == 1 else []
    is_empty = first_two[0][1] == [] if first_two else not text.strip()
    if is_empty and first_line == 1:
        raise InputError("there is no game: the file is empty")
    is_json_lines = is_json_lines or len(first_two) > 1
    for line, value in chain(first_two, values):
        is_batch = isinstance(value, list) and len(first_two) == 1
        for number, entry in enumerate(value if is_batch else [value], 1):
            location = f"game {number}" if is_batch else f"line {line}" if is_json_lines else ""
            try:
                with error_location(location):
                    game = game_from_document(entry)
            except InputError as error:
                if on_error is None:
                    raise
                on_error(error)
                continue
            # This frees up to millions of objects, which the garbage collector would keep scanning.
            entry.clear()
            yield location, game


def game_from_document(value: Any) -> Game:
    """Validate a decoded JSON object, and return the game that it describes."""
    fields = as_object(value, _GAME_KEYS)
    players = None if fields.get("players") is None else as_list(fields["players"], "players")
    rewards = _read_set_list(fields, "rewards", "reward", _read_reward)
    costs = _read_set_list(fields, "penalties", "penalty", read_fixed_cost)
    penalties, added = as_plain_sets(rewards, costs, players)
    weights = _read_named_values(fields, "weights", as_number)
    game = Game(
        rewards,
        penalties,
        None if players is None else [*players, *added],
        None if fields.get("name") == "" else fields.get("name"),
        unit_costs=_read_named_values(fields, "unit_costs", as_number),
        groups=_read_named_values(fields, "groups", lambda members: as_list(members, "a group")),
        labels=_read_named_values(fields, "labels", clean_name),
        weights=weights and dict.fromkeys(added, "0") | weights,
        offers=_read_named_values(fields, "offers", read_offers),
        fixed_costs=_read_named_values(fields, "fixed_costs", as_number),
        substitutes=_read_named_values(fields, "substitutes", read_substitutes),
    )
    if not isinstance(shares_costs := fields.get("costs"), bool | None):
        raise InputError(f"costs must be true or false, and is {describe_value(shares_costs)}")
    if shares_costs:
        game.share_costs()
    if "tags" in fields:
        game.annotate(tags=tuple(read_tags(fields).items()))
    return game


def read_tags(fields: dict[str, Any]) -> dict[str, str]:
    """Validate and return the tags under the key "tags" of a JSON object, if it has any."""
    return clean_tags(_read_named_values(fields, "tags", _read_tag))


def _read_tag(value: Any) -> str | bool:
    if value is None or isinstance(value, dict | list):
        raise InputError(f"expected a text or a number, and found {describe_value(value)}")
    return value if isinstance(value, bool) else str(value)


def _read_named_values(fields: dict[str, Any], key: str, read: Callable[[Any], T]) -> dict[str, T]:
    """Return the object under `key` with `read` applied to each value, or {} if there is none."""
    values: dict[str, T] = {}
    if fields.get(key) is None:
        return values
    with error_location(key):
        for name, value in as_object(fields[key]).items():
            try:
                values[name] = read(value)
            except InputError as error:
                raise InputError(f"{quote(name)}: {error}") from None
    return values


def _read_plain_set(entry: Any) -> SetInput:
    fields = as_object(entry, _SET_KEYS)
    return fields.get("name"), as_number(fields["amount"]), as_list(fields["members"], "members")


def _read_reward(entry: Any) -> SetInput | Product:
    """Return a Product if the entry has any of a product's keys, and otherwise a plain set."""
    fields = as_object(entry, _SET_KEYS + _PRODUCT_KEYS)
    if fields.keys().isdisjoint(_PRODUCT_KEYS):
        return _read_plain_set(entry)
    quantities = _read_named_values(fields, "quantities", as_number)
    if "members" in fields or "quantities" not in fields:
        members = dict.fromkeys(map(clean_name, as_list(fields["members"], "members")), "1")
        if "quantities" not in fields:
            quantities = members
        elif mismatched := sorted(members.keys() ^ set(map(clean_name, quantities))):
            raise InputError(f"members and quantities do not agree on {quote_all(mismatched)}")
    numbers: dict[str, Any] = {"price": None}
    for key in fields.keys() & {"price", "volume", "other_cost", "amount"}:
        with error_location(key):
            numbers[key] = as_number(fields[key])
    return Product(fields.get("name"), quantities=quantities, **numbers)


def _read_set_list(game: dict[str, Any], key: str, kind: str, read: Callable[[Any], T]) -> list[T]:
    """Return the sets listed under `key`. Error messages call each set a `kind`."""
    sets: list[T] = []
    if game.get(key) is None:
        return sets
    for entry in as_list(game[key], key):
        try:
            sets.append(read(entry))
        except (InputError, KeyError) as error:
            name = entry.get("name") if isinstance(entry, dict) else None
            name_note = f" ({quote(name)})" if isinstance(name, str) else ""
            cause = f"the key {error} is missing" if isinstance(error, KeyError) else error
            raise InputError(f"{kind} {len(sets) + 1}{name_note}: {cause}") from None
    return sets


def game_document(game: Game) -> dict[str, Any]:
    """Return the JSON form of a game, with every amount as exact text."""
    sets, costing = game.sets, game.costing

    def entry(index: int) -> dict[str, Any]:
        """Return the JSON object of one reward or penalty."""
        name, amount, members = game.player_set(index)
        fields: dict[str, Any] = {"amount": readable_text(amount), "members": list(members)}
        if costing and index < sets.reward_count and costing.is_costed[index]:
            start = int(sets.starts[index])
            fields |= {
                "price": readable_text(costing.prices.fraction_at(index)),
                "volume": readable_text(costing.volumes.fraction_at(index)),
                "other_cost": readable_text(costing.other_costs.fraction_at(index)),
            }
            quantities = costing.quantities[start : start + len(members)]
            fields["quantities"] = _as_texts(members, quantities)
        return ({"name": name} if name else {}) | fields

    def entries(indices: range) -> list[dict[str, Any]]:
        return list(map(entry, sorted(indices, key=lambda index: game.set_names[index] or "")))

    document: dict[str, Any] = ({"name": game.name} if game.name else {}) | {
        "players": list(game.players),
        "rewards": entries(range(sets.reward_count)),
        "penalties": entries(range(sets.reward_count, len(sets))),
    }
    offers = sourcing_document(game.sourcing) if game.sourcing else {}
    if game.shares_costs:
        document["costs"] = True
    if game.provenance.tags:
        document["tags"] = dict(game.provenance.tags)
    if costing is None:
        return document | offers
    groups = defaultdict(list)
    for player, group in zip(game.players, costing.groups, strict=True):
        if group:
            groups[group].append(player)
    extras = {
        "unit_costs": _as_texts(game.names(costing.has_cost), costing.unit_costs[costing.has_cost]),
        "groups": dict(sorted(groups.items())),
        "labels": dict(costing.labels),
        "weights": costing.weights and _as_texts(game.players, costing.weights),
    }
    return document | {key: value for key, value in extras.items() if value} | offers


def _as_texts(names: Iterable[str], amounts: Ratios) -> dict[str, str]:
    return dict(zip(names, map(readable_text, amounts.fractions()), strict=True))
