"""Find the reward-penalty-selection game behind a table of values.

Model: a reward on T adds its amount to the Möbius coefficient m(T). A penalty b on B adds
(-1)^|T| b to m(T) for every non-empty T inside B.
Idea: the penalties on two or more players then decide everything, and they must leave every reward
on two or more players not negative. That is a linear feasibility problem.
Cost: one exact linear program with about 2^n rows and columns.
Source: for three players, the construction of Gräf, Heller and Krumke.
"""

from fractions import Fraction

import numpy as np

from coreprice import limits
from coreprice.errors import InputError, NoFitError, VerificationError
from coreprice.model.coalitions import subset_sums
from coreprice.model.game import Game
from coreprice.model.value_table import ValueTable, braced
from coreprice.numerics.feasibility import Contradiction, feasible_point
from coreprice.numerics.integers import Integers
from coreprice.proofs.properties import check_convex


def fit(table: ValueTable, name: str | None = None) -> Game:
    """Find a game that has exactly the values of a table.

    Args:
        table: Any cooperative game.
        name: The name of the game that is returned.

    Returns:
        One of the games with those values, which need not be the one that they came from.

    Raises:
        NoFitError: There is no such game. The message says why.
        InputError: The table needs shared penalties, and has more than 10 players.

    >>> fit(ValueTable.from_list(["a", "b"], [0, 0, 5])).rewards
    [PlayerSet(name=None, amount=Fraction(5, 1), members=('a', 'b'))]
    """
    if broken := check_convex(table):
        first, second = map(braced, broken.coalitions)
        raise NoFitError(
            f"the game is not convex, because of {first} and {second}: {broken.reason}"
        )
    masks = np.arange(len(table.values))
    signs = 1 - 2 * (np.bitwise_count(masks).astype(np.int64) & 1)
    moebius = signs * subset_sums((signs * table.values.astype(object))[:, None]).ravel()
    penalties = _penalties(table, moebius, signs)

    rest = moebius
    for mask, amount in penalties.items():
        rest = rest - signs * (masks & ~mask == 0) * np.array([amount], object)
    rewards = {mask: rest[mask] for mask in range(1, len(rest)) if rest[mask] > 0}
    penalties |= {mask: -rest[mask] for mask in range(1, len(rest)) if rest[mask] < 0}
    sets = [
        [
            (None, Fraction(amount, table.denominator), table.coalition(mask))
            for mask, amount in side
        ]
        for side in (rewards.items(), penalties.items())
    ]
    game = Game(sets[0], sets[1], table.players, name)
    _confirm(game, table)
    return game


def _penalties(table: ValueTable, moebius: Integers, signs: Integers) -> dict[int, Fraction]:
    count = len(table.players)
    groups = np.flatnonzero(np.bitwise_count(np.arange(len(moebius))) > 1)
    if (moebius[groups] >= 0).all():
        return {}
    if count == 3:
        # The paper's construction: one penalty on everybody, as large as the least pair's gain.
        return {0b111: Fraction(min(moebius[[0b011, 0b101, 0b110]]))}
    if count > limits.FIT_PLAYERS:
        raise InputError(
            f"fitting a game that needs shared penalties takes up to {limits.FIT_PLAYERS} players"
        )
    inside = groups[:, None] & ~groups == 0
    answer = feasible_point(inside * -signs[groups][:, None], -moebius[groups])
    if isinstance(answer, Contradiction):
        clash = [braced(table.coalition(groups[row])) for row in answer.weights]
        more = f" and {len(clash) - 8} more" if len(clash) > 8 else ""
        raise NoFitError(
            "the game is convex, but has no reward-penalty form: whatever the penalties, one of "
            f"{', '.join(clash[:8])}{more} would need a negative reward"
        )
    return {mask: amount for mask, amount in zip(groups.tolist(), answer, strict=True) if amount}


def _confirm(game: Game, table: ValueTable) -> None:
    fitted, count = ValueTable.of(game), len(table.players)
    # Axis 0 of a table seen as a cube is its last player.
    axes = [count - 1 - game.index[player] for player in reversed(table.players)]
    values = fitted.values.astype(object).reshape([2] * count).transpose(axes).ravel()
    if (values * table.denominator != table.values.astype(object) * fitted.denominator).any():
        raise VerificationError("the fitted game does not have the table's values")
