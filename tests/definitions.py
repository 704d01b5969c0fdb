"""The textbook definitions, by brute force, in Fractions. Nothing here comes from the solver."""

from collections import defaultdict
from fractions import Fraction
from itertools import combinations, permutations
from math import factorial


def coalitions(players):
    players = list(players)
    return [frozenset(c) for size in range(len(players) + 1) for c in combinations(players, size)]


def values(game):
    rewards, penalties = game.rewards, game.penalties
    return {
        chosen: sum((r.amount for r in rewards if chosen.issuperset(r.members)), Fraction(0))
        - sum(p.amount for p in penalties if chosen.intersection(p.members))
        for chosen in coalitions(game.players)
    }


def excesses(v, prices):
    prices = dict(prices)
    return {chosen: value - sum(prices[p] for p in chosen) for chosen, value in v.items()}


def in_core(v, prices):
    excess = excesses(v, prices)
    return excess[frozenset(prices)] == 0 and max(excess.values()) <= 0


def shapley(v, players):
    totals = dict.fromkeys(players, Fraction(0))
    for order in permutations(players):
        for at, player in enumerate(order):
            totals[player] += v[frozenset(order[: at + 1])] - v[frozenset(order[:at])]
    return {player: total / factorial(len(players)) for player, total in totals.items()}


def equal_split(game):
    """The paper's formula for the Shapley value, for games too large to enumerate."""
    prices = defaultdict(Fraction, dict.fromkeys(game.players, Fraction(0)))
    for sign, sets in ((1, game.rewards), (-1, game.penalties)):
        for _, amount, members in sets:
            for member in members:
                prices[member] += sign * amount / len(members)
    return dict(prices)
