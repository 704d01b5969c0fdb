"""This module converts games, notes, splits, options and tallies to and from their stored forms.

Existing databases and digests depend on these forms, so never change one.
"""

import json
from collections.abc import Mapping
from dataclasses import fields, replace
from fractions import Fraction
from functools import cache, lru_cache
from itertools import repeat
from typing import Any, NamedTuple

import msgspec
import numpy as np

from coreprice.findings import STORED_CODE, Finding
from coreprice.model.allocation import Split
from coreprice.model.canonical_form import GameParts
from coreprice.model.costing import Costing
from coreprice.model.game import Game
from coreprice.model.names import MATERIALS, escape_unprintable
from coreprice.model.provenance import Completeness, ReviewPoint, SavedScenario, TableAccount
from coreprice.model.sets import Sets
from coreprice.model.sourcing.offers import PriceBreak, Quote, Sourcing, Substitute
from coreprice.numerics.amounts import exact_text, parse_fraction
from coreprice.numerics.integers import Integers, integer_array, narrow_to_int64, run_length_encode
from coreprice.numerics.ratios import Ratios
from coreprice.options import Options
from coreprice.proofs.exhaustive import Tally

_Packed = bytes | list[str]
_PackedRatios = tuple[_Packed, _Packed]


class _PackedCosting(msgspec.Struct, array_like=True):
    """The stored form of a Costing. Fields are stored by position, so their order is fixed."""

    described: bytes
    prices: _PackedRatios
    volumes: _PackedRatios
    other_costs: _PackedRatios
    quantities: _PackedRatios
    has_cost: bytes
    unit_costs: _PackedRatios
    groups: tuple[str | None, ...]
    weights: _PackedRatios | None
    labels: dict[str, str]


_PackedPortion = dict[str, str]


class _PackedSourcing(msgspec.Struct, array_like=True):
    """The stored form of a Sourcing, with its fields by position and its amounts as `p/q` text.

    `quotes` lists each material's suppliers, with the minimum units and unit cost of each break.
    """

    quotes: dict[str, list[tuple[str | None, list[tuple[str, str]]]]]
    fixed_costs: dict[str, str]
    substitutes: dict[str, list[tuple[_PackedPortion, list[_PackedPortion]]]]
    spares: tuple[str, ...]


class _PackedGame(msgspec.Struct, array_like=True):
    """The stored form of a Game, with its fields by position.

    A plain game's array ends before `costing`, and that of a game with one offer per material ends
    before `sourcing`. Only a game of shared costs has the last field. Games thus keep
    the digests that earlier releases gave them.
    """

    players: tuple[str, ...]
    names: tuple[str | None, ...]
    rewards: int
    sizes: bytes
    members: bytes
    amounts: _Packed
    denominator: str
    costing: _PackedCosting | None = None
    sourcing: _PackedSourcing | None = None
    shares_costs: bool = False


_GAME = msgspec.msgpack.Decoder(_PackedGame)


def _pack_integers(values: Integers) -> _Packed:
    """Return the values as little-endian 64-bit integers, or as hex text if they may not fit."""
    if values.dtype == object:
        return [hex(value) for value in values.tolist()]
    return values.astype("<i8", copy=False).tobytes()


def _unpack_integers(packed: _Packed) -> Integers:
    if isinstance(packed, bytes):
        return np.frombuffer(packed, "<i8").astype(np.int64)
    return integer_array([int(value, 16) for value in packed])


def _pack_ratios(values: Ratios) -> _PackedRatios:
    numerators, denominators = map(narrow_to_int64, (values.numerators, values.denominators))
    return _pack_integers(numerators), _pack_integers(denominators)


def _unpack_ratios(packed: _PackedRatios) -> Ratios:
    return Ratios(*map(_unpack_integers, packed))


def _pack_costing(costing: Costing) -> _PackedCosting:
    """Return the stored form of a game's costing."""
    return _PackedCosting(
        costing.is_costed.tobytes(),
        _pack_ratios(costing.prices),
        _pack_ratios(costing.volumes),
        _pack_ratios(costing.other_costs),
        _pack_ratios(costing.quantities),
        costing.has_cost.tobytes(),
        _pack_ratios(costing.unit_costs),
        costing.groups,
        None if costing.weights is None else _pack_ratios(costing.weights),
        dict(costing.labels),
    )


def _unpack_costing(packed: _PackedCosting) -> Costing:
    """Rebuild a Costing from its stored form."""
    return Costing(
        np.frombuffer(packed.described, bool),
        _unpack_ratios(packed.prices),
        _unpack_ratios(packed.volumes),
        _unpack_ratios(packed.other_costs),
        _unpack_ratios(packed.quantities),
        np.frombuffer(packed.has_cost, bool),
        _unpack_ratios(packed.unit_costs),
        packed.groups,
        None if packed.weights is None else _unpack_ratios(packed.weights),
        packed.labels,
    )


def _pack_amounts(amounts: Mapping[str, Fraction]) -> dict[str, str]:
    return {name: exact_text(amount) for name, amount in sorted(amounts.items())}


def _pack_sourcing(sourcing: Sourcing) -> _PackedSourcing:
    """Return the stored form of a game's offers, fixed costs and substitutes."""
    return _PackedSourcing(
        {
            material: [
                (supplier, [(exact_text(units), exact_text(cost)) for units, cost in breaks])
                for supplier, breaks in quotes
            ]
            for material, quotes in sourcing.quotes.items()
        },
        _pack_amounts(sourcing.fixed_costs),
        {
            product: [(_pack_amounts(old), list(map(_pack_amounts, new))) for old, new in swaps]
            for product, swaps in sourcing.substitutes.items()
        },
        sourcing.substitute_only,
    )


def _unpack_sourcing(packed: _PackedSourcing) -> Sourcing:
    """Rebuild a Sourcing from its stored form."""
    # Many offers have the same amounts, so each text is parsed only once.
    amount = cache(parse_fraction)

    def amounts(texts: dict[str, str]) -> dict[str, Fraction]:
        return {name: amount(text) for name, text in texts.items()}

    def price_breaks(texts: list[tuple[str, str]]) -> tuple[PriceBreak, ...]:
        return tuple(PriceBreak(amount(units), amount(cost)) for units, cost in texts)

    return Sourcing(
        {
            material: tuple(Quote(supplier, price_breaks(breaks)) for supplier, breaks in quotes)
            for material, quotes in packed.quotes.items()
        },
        amounts(packed.fixed_costs),
        {
            product: tuple(Substitute(amounts(old), tuple(map(amounts, new))) for old, new in swaps)
            for product, swaps in packed.substitutes.items()
        },
        packed.spares,
    )


def pack_game(game: Game) -> bytes:
    """Return the game's canonical bytes, which exclude its name, warnings and notes."""
    sets = game.sets
    sizes, members = (array.astype("<i4").tobytes() for array in (sets.sizes, sets.members))
    amounts, denominator = _pack_integers(sets.amounts), hex(game.denominator)
    plain = game.players, game.set_names, sets.reward_count, sizes, members, amounts, denominator
    costing = game.costing and _pack_costing(game.costing)
    optional = [costing, game.sourcing and _pack_sourcing(game.sourcing), game.shares_costs]
    while optional and not optional[-1]:
        optional.pop()
    return msgspec.msgpack.encode((*plain, *optional))


def unpack_game(data: bytes, name: str | None = None) -> Game:
    """Rebuild a game from the bytes of `pack_game`, and give it `name`."""
    packed = _GAME.decode(data)
    sets = Sets(
        len(packed.players),
        packed.rewards,
        np.frombuffer(packed.sizes, "<i4").astype(np.int64),
        np.frombuffer(packed.members, "<i4").astype(np.int32),
        _unpack_integers(packed.amounts),
    )
    parts = GameParts(packed.players, packed.names, sets, int(packed.denominator, 16))
    costing = _unpack_costing(packed.costing) if packed.costing else None
    sourcing = _unpack_sourcing(packed.sourcing) if packed.sourcing else None
    game = Game.from_parts(name, parts, costing, sourcing)
    game.shares_costs = packed.shares_costs
    return game


class ImportNotes(NamedTuple):
    """How a game was imported. Only a data set has a `review`, and `accounts` of its tables.

    `warning_codes` has the code of each of the warnings that are stored beside the notes. Only a
    catalog's game keeps its `completeness`.
    """

    questions: list[str]
    summary: list[str]
    currency: str | None = None
    review: list[ReviewPoint] | None = None
    accounts: list[TableAccount] | None = None
    warning_codes: list[str] | None = None
    scenario: SavedScenario | None = None
    period: str | None = None
    completeness: Completeness | None = None


def pack_notes(game: Game, in_catalog: bool = False) -> str:
    """Return the game's ImportNotes as a JSON array, which omits the unknown ones at its end."""
    provenance = game.provenance
    notes = _notes_json(game.questions, game.reading, provenance.currency)
    is_reviewed = bool(provenance.review or provenance.accounts)
    if not (is_reviewed or provenance.findings or provenance.scenario):
        return notes
    review = [
        replace(
            p, text=escape_unprintable(p.text), warnings=tuple(map(escape_unprintable, p.warnings))
        )
        for p in provenance.review
    ]
    accounts = [replace(a, place=escape_unprintable(a.place)) for a in provenance.accounts]
    codes = [finding.code for finding in provenance.findings]
    complete = unpack_notes(notes)._replace(warning_codes=codes, scenario=provenance.scenario)
    complete = complete._replace(period=provenance.period)
    if is_reviewed:
        complete = complete._replace(review=review, accounts=accounts)
    if in_catalog:
        complete = complete._replace(completeness=provenance.completeness)
    return json.dumps(msgspec.to_builtins(complete))


# Consecutive games of a batch usually have the same notes.
@lru_cache(maxsize=1)
def _notes_json(questions: tuple[str, ...], summary: tuple[str, ...], currency: str | None) -> str:
    lines = [list(map(escape_unprintable, sentences)) for sentences in (questions, summary)]
    return json.dumps([*lines, escape_unprintable(currency)] if currency else lines)


def unpack_notes(text: str | None) -> ImportNotes:
    """Parse stored notes. They are empty for None, which releases before 0.3.0 stored."""
    return msgspec.json.decode(text or "[[], []]", type=ImportNotes)


def unpack_findings(warnings: str | None, notes: ImportNotes) -> tuple[Finding, ...]:
    """Return stored warnings, each with its code from the notes that were stored beside them."""
    codes = notes.warning_codes or repeat(STORED_CODE)
    return tuple(map(Finding, codes, json.loads(warnings or "[]")))


def restore_warnings_and_notes(game: Game, warnings: str | None, notes: str | None) -> None:
    """Give an unpacked game the warnings and the notes that were stored beside it."""
    stored = unpack_notes(notes)
    game.annotate(
        findings=unpack_findings(warnings, stored),
        questions=tuple(stored.questions),
        summary=tuple(stored.summary),
        currency=stored.currency,
        review=tuple(stored.review or ()),
        accounts=tuple(stored.accounts or ()),
        scenario=stored.scenario,
        period=stored.period,
        completeness=stored.completeness,
    )


def pack_split(split: Split) -> bytes:
    """Return a split's bytes, run-length encoded so that an equally split set takes one number."""
    values, lengths = run_length_encode(split.parts)
    packed = hex(split.denominator), lengths.astype("<i4").tobytes(), _pack_integers(values)
    return msgspec.msgpack.encode(packed)


def unpack_split(data: bytes) -> Split:
    denominator, lengths, packed = msgspec.msgpack.decode(data)
    values = _unpack_integers(packed)
    return Split(values.repeat(np.frombuffer(lengths, "<i4")), int(denominator, 16))


def pack_options(options: Options) -> str:
    """Return the options as JSON. An empty list of rules stands for each game's default rules."""
    packed: dict[str, Any] = {field.name: getattr(options, field.name) for field in fields(options)}
    if options.reference is not None:
        prices = options.reference.items()
        packed["reference"] = {
            str(name): exact_text(parse_fraction(price)) for name, price in prices
        }
    if options.has_default_rules:
        packed["rules"] = []
    if options.players == MATERIALS:
        # This text feeds the digest of a batch key, and earlier releases wrote no "players" in it.
        del packed["players"]
    return json.dumps(packed, sort_keys=True)


def unpack_options(text: str) -> Options:
    return Options(**json.loads(text))


def pack_tally(tally: Tally) -> str:
    return json.dumps([tally.coalitions, list(map(hex, tally.marginals)), tally.underpaid])


def unpack_tally(text: str) -> Tally:
    coalitions, marginals, underpaid = json.loads(text)
    return Tally(coalitions, [int(value, 16) for value in marginals], underpaid)
