"""This module is the fast path for one large JSON game, or many small ones, without cost data.

msgspec decodes straight into structs, and the member names are split and numbered as arrays of
bytes. Many games are put in canonical form as one disjoint union, which is then cut apart. However,
msgspec silently takes the last of two equal keys, and cannot say where an error is. So any input
that is not clearly valid is left to the fallback reader in games.py.
"""

import re
from contextlib import suppress
from itertools import chain

import msgspec
import numpy as np
from msgspec import UNSET, Struct, UnsetType

from coreprice import limits
from coreprice.errors import InputError
from coreprice.model.canonical_form import GameParts, Numbering, canonicalize
from coreprice.model.game import Game
from coreprice.model.names import are_clean_names, clean_name, natural_argsort
from coreprice.model.sets import Sets
from coreprice.model.unions import separate_games
from coreprice.numerics.amounts import parse_ratio
from coreprice.numerics.integers import Indices, run_length_encode
from coreprice.numerics.ratios import Ratios
from coreprice.numerics.texts import parse_plain_decimals
from coreprice_reader.files.sheets.cells import EncodedColumn
from coreprice_reader.files.sheets.fast_csv import encode_lines

# Below this many characters, the fallback reader is just as fast.
MIN_CHARACTERS = 2**20
# Above this many games, the fallback reader needs much less memory, since it holds one at a time.
_MAX_GAMES = 100_000


class _RawSet(Struct, forbid_unknown_fields=True, gc=False):
    """A reward or penalty whose amount and members are still undecoded JSON."""

    amount: msgspec.Raw
    members: msgspec.Raw
    name: str | UnsetType = UNSET


class _RawGame(Struct, forbid_unknown_fields=True):
    """The top-level JSON object of a game with no cost data."""

    name: str | UnsetType = UNSET
    players: list[str] | UnsetType = UNSET
    rewards: list[_RawSet] | UnsetType = UNSET
    penalties: list[_RawSet] | UnsetType = UNSET


_decode_game = msgspec.json.Decoder(_RawGame).decode


def read_plain_games(text: str, is_json_lines: bool) -> list[Game] | None:
    """Return the game in a text or on each of its lines, or None to leave it to the fallback."""
    if len(text) < MIN_CHARACTERS or text.count(",") > limits.MEMBERSHIPS:
        return None
    # Quotes and colons are counted below, so neither may be escaped.
    if "\\" in text and re.search(r'\\(?:"|u003[aA])', text):
        return None
    if is_json_lines and text.count("\n") > _MAX_GAMES:
        return None
    with suppress(msgspec.MsgspecError, InputError, UnicodeError, RecursionError):
        documents = text.removesuffix("\n").split("\n") if is_json_lines else [text]
        games = list(map(_decode_game, documents))
        set_lists = [*(game.rewards or () for game in games), *(g.penalties or () for g in games)]
        sets = list(chain.from_iterable(set_lists))
        key_count = sum(field is not UNSET for g in games for field in msgspec.structs.astuple(g))
        key_count += 3 * len(sets) - [entry.name for entry in sets].count(UNSET)
        # Each key has one colon. An extra colon is part of a name, or else shows a repeated key.
        extra_colons = text.count(":") - key_count
        if sets and (not extra_colons or extra_colons == _colons_in_names(games, sets)):
            return _build_games(games, sets, list(map(len, set_lists)))
    return None


def _colons_in_names(games: list[_RawGame], sets: list[_RawSet]) -> int:
    """Count the colons in the names of the games, their players, their sets and their members."""
    names = [name for game in games for name in (game.name or "", *(game.players or ()))]
    names += [entry.name or "" for entry in sets]
    return "".join(names).count(":") + b"".join([entry.members for entry in sets]).count(b":")


def _clean_names(names: list[str]) -> list[str]:
    return names if are_clean_names(names) else [name and clean_name(name) for name in names]


def _build_games(
    games: list[_RawGame], sets: list[_RawSet], set_counts: list[int]
) -> list[Game] | None:
    """Return the games, or None if one of them has an error for the fallback to report.

    `sets` has the rewards of all games and then their penalties. `set_counts` has each game's
    number of rewards, and then each game's number of penalties.
    """
    amounts = _parse_amounts(sets)
    if (memberships := _parse_members(sets)) is None or (amounts.numerators < 0).any():
        return None
    sizes, members = memberships
    game_of_member = np.tile(np.arange(len(games)), 2).repeat(set_counts).repeat(sizes)
    if (numbered := _number_players(games, game_of_member, members)) is None:
        return None
    players, player_counts, member_indices = numbered
    units, denominator = amounts.to_common_denominator(limits.DENOMINATOR_DIGITS)
    names = tuple(name or None for name in _clean_names([entry.name or "" for entry in sets]))
    union = Sets(len(players), sum(set_counts[: len(games)]), sizes, member_indices, units)
    parts, _ = canonicalize(GameParts(players, names, union, denominator))
    return [
        Game.from_parts(clean_name(game.name) if game.name else None, own_parts)
        for game, own_parts in zip(games, separate_games(parts, player_counts), strict=True)
    ]


def _number_players(
    games: list[_RawGame], game_of_member: Indices, members: EncodedColumn
) -> tuple[tuple[str, ...], Indices, Indices] | None:
    """Return the sorted players of one game after another, their counts, and each member's index.

    Return None if a name is empty, a game has no players, or its list of them repeats a name or
    lacks a member.
    """
    distinct, codes = members
    if "\\" in "".join(distinct):
        distinct = msgspec.json.decode('["' + '","'.join(distinct) + '"]')
    numbering = Numbering()
    listed = numbering.numbers(_clean_names([name for g in games for name in g.players or ()]))
    member_numbers = numbering.numbers(_clean_names(distinct))
    names = list(numbering)
    order = natural_argsort(names)
    ranks = np.argsort(order)
    # A player's key is its game followed by the rank of its name, so the keys sort as players do.
    game_of_listed = np.arange(len(games)).repeat([len(game.players or ()) for game in games])
    listed_keys = game_of_listed * len(names) + ranks[listed]
    member_keys = game_of_member * len(names) + ranks[member_numbers][codes]
    has_no_list = np.array([game.players is UNSET for game in games])
    implied_keys, _ = run_length_encode(np.sort(member_keys[has_no_list[game_of_member]]))
    keys = np.sort(np.concatenate([listed_keys, implied_keys]))
    player_counts = np.bincount(keys // len(names), minlength=len(games))
    if "" in numbering or not (player_counts.all() and np.diff(keys).all()):
        return None
    # The keys of a single game are its players' indices already, which saves a search.
    indices = keys.searchsorted(member_keys) if len(games) > 1 else member_keys
    if (keys.take(indices, mode="clip") != member_keys).any():
        return None
    players = tuple(map(names.__getitem__, np.take(order, keys % len(names)).tolist()))
    return players, player_counts, indices.astype(np.int32)


def _parse_amounts(sets: list[_RawSet]) -> Ratios:
    """Return the exact amount of each set."""
    plain = parse_plain_decimals(b"\n".join([s.amount for s in sets]).replace(b'"', b""), len(sets))
    if plain and plain[2].all():
        return Ratios.in_lowest_terms(plain[0], 10 ** plain[1])
    return Ratios.from_pairs([parse_ratio(str(entry.amount, "ascii").strip('"')) for entry in sets])


def _parse_members(sets: list[_RawSet]) -> tuple[Indices, EncodedColumn] | None:
    """Return the size of each set, and all members in order with their JSON escapes undecoded.

    Return None unless the members of every set are a non-empty list of strings.
    """
    data = b"".join([entry.members for entry in sets])
    ends = np.fromiter((len(entry.members) for entry in sets), np.int64, len(sets)).cumsum()
    codes = np.frombuffer(data, np.uint8)
    is_quote = codes == ord('"')
    quotes = np.flatnonzero(is_quote)
    # A string's opening quote counts as inside it, and its closing quote does not.
    inside = np.logical_xor.accumulate(is_quote)
    outside = codes[~(inside | is_quote)].tobytes()
    sizes = np.diff(quotes.searchsorted(ends), prepend=0) // 2
    in_lists = outside.translate(None, b", \t\r\n") == b"[]" * len(sets)
    if not (in_lists and (codes[ends - 1] == ord("]")).all() and sizes.all()):
        return None
    return sizes, encode_lines(codes[inside].tobytes().replace(b'"', b"\n") + b"\n")
