"""The paper's theorems, checked on one game."""

from collections.abc import Callable, Iterable
from itertools import permutations
from typing import NamedTuple

import numpy as np

from coreprice import limits
from coreprice.cuts.core_checks import check
from coreprice.model.allocation import Prices
from coreprice.model.game import Game
from coreprice.model.value_table import ValueTable
from coreprice.proofs.properties import (
    Counterexample,
    check_convex,
    check_core,
    check_shapley,
    check_superadditive,
    check_totally_balanced,
)
from coreprice.rules.core import core
from coreprice.rules.shapley import shapley


class Finding(NamedTuple):
    """`holds` is None where the game has more players than `limit`."""

    theorem: str
    holds: bool | None
    limit: int
    counterexample: Counterexample | None


def verify(game: Game) -> list[Finding]:
    """Check each of the paper's theorems on a game, by enumeration.

    Args:
        game: A game of up to 20 players.

    Returns:
        For each theorem its name `theorem`, `holds`, the `limit` on players for its check, and a
        `counterexample` or None. Above its limit a theorem is skipped, and `holds` is None.

    Raises:
        InputError: The game has more than 20 players.

    >>> all(finding.holds for finding in verify(Game([("bread", 10, ["a", "b"])])))
    True
    """
    table, most = ValueTable.of(game), limits.TABLE_PLAYERS
    equal, count = shapley(game).prices, len(game.players)
    line = list(range(count))
    turns = [order[at:] + order[:at] for order in (line, line[::-1]) for at in line]
    checks: list[tuple[str, int, Callable[[], Counterexample | None]]] = [
        ("convex", most, lambda: check_convex(table)),
        ("superadditive", 16, lambda: check_superadditive(table)),
        ("totally balanced", 14, lambda: check_totally_balanced(table)),
        ("Shapley by definition", most, lambda: check_shapley(table, equal)),
        ("Shapley in the core", most, lambda: check_core(table, equal)),
        ("flow to core", most, lambda: check_core(table, core(game).prices)),
        ("core to flow, 2n vertices", most, lambda: check_flows(game, table, turns)),
        ("core to flow, every vertex", 7, lambda: check_flows(game, table, permutations(line))),
    ]
    findings = []
    for theorem, limit, run in checks:
        broken = run() if count <= limit else None
        findings.append(Finding(theorem, broken is None if count <= limit else None, limit, broken))
    return findings


def check_flows(
    game: Game, table: ValueTable, orders: Iterable[Iterable[int]]
) -> Counterexample | None:
    """Each order's marginal vector, which is a vertex of the core, is induced by a flow.

    Flows can be mixed, so what holds for every vertex holds for the whole core.
    """
    seen = set()
    for order in map(np.array, map(list, orders)):
        marginals = np.zeros(len(order), table.values.dtype)
        marginals[order] = np.diff(table.values[np.append(0, (1 << order).cumsum())])
        if (key := tuple(marginals.tolist())) in seen:
            continue
        seen.add(key)
        if not check(game, Prices(game, marginals, table.denominator)).in_core:
            names = tuple(table.players[player] for player in order)
            reason = f"no flow induces the marginal vector of the order {', '.join(names)}"
            return Counterexample((names,), reason)
    return None
