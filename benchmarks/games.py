"""Seeded games: the typical shape, and shapes that hurt."""

import random
from collections.abc import Callable
from typing import Any

Document = dict[str, Any]


def _entry(name: str, cents: int, members: Any) -> Document:
    amount = f"{cents // 100}.{cents % 100:02}"
    return {"name": name, "amount": amount, "members": [f"m{member}" for member in members]}


def _document(players: int, rewards: list[Document], penalties: list[Document]) -> Document:
    names = [f"m{number}" for number in range(players)]
    return {"players": names, "rewards": rewards, "penalties": penalties}


def typical(players: int, seed: int = 1) -> Document:
    """About ten memberships a player, with log-normal amounts.

    There is one product a player, of 2 to 14 materials, among which a few are in very many
    products. There are half as many packages, of 1 to 7 materials drawn evenly.
    """
    rng = random.Random(seed)
    rewards, penalties = [], []
    for number in range(players):
        members = {int(rng.random() ** 2 * players) for _ in range(rng.randrange(2, 15))}
        rewards.append(_entry(f"product{number}", int(rng.lognormvariate(9, 1.2)) + 1, members))
    for number in range(players // 2):
        members = {rng.randrange(players) for _ in range(rng.randrange(1, 8))}
        penalties.append(_entry(f"package{number}", int(rng.lognormvariate(9.5, 1)) + 1, members))
    return _document(players, rewards, penalties)


def airport(players: int) -> Document:
    """Nested penalties, one of every size."""
    rng = random.Random(1)
    stretches = [
        _entry(f"s{n}", rng.randrange(1, 10**5), range(n, players)) for n in range(players)
    ]
    return _document(players, [], stretches)


def everybody(players: int) -> Document:
    """The typical game, with one more reward that needs every player."""
    game = typical(players)
    game["rewards"].append(_entry("everything", 10**9 + 7, range(players)))
    return game


def chain(players: int) -> Document:
    """Each player shares a reward and a penalty with the next."""
    rng = random.Random(1)
    rewards, penalties = (
        [_entry(f"{kind}{n}", rng.randrange(1, 10**5), (n, n + 1)) for n in range(players - 1)]
        for kind in "rb"
    )
    return _document(players, rewards, penalties)


def islands(players: int) -> Document:
    """Components of four players."""
    rng = random.Random(1)
    rewards, penalties = (
        [
            _entry(f"{kind}{n}", rng.randrange(1, 10**5), rng.sample(range(at, at + 4), 3))
            for n in range(players)
            for at in [n - n % 4]
        ]
        for kind in "rb"
    )
    return _document(players, rewards, penalties)


def staircase(players: int) -> Document:
    """One component in which every egalitarian price is different."""
    own = [_entry(f"own{n}", 1000 * n + n * n, [n]) for n in range(players)]
    shared = [_entry(f"r{n}", 7, {n, n // 2, n // 3}) for n in range(1, players)]
    return _document(players, own + shared, [])


SHAPES: dict[str, Callable[[int], Document]] = {
    shape.__name__: shape for shape in (typical, airport, everybody, chain, islands, staircase)
}
