"""Small jobs that are solved together get the results that they get alone."""

import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import coreprice
from coreprice import Game, Options, VerificationError
from coreprice.model.allocation import Allocation, as_prices
from coreprice.model.unions import GameUnion
from coreprice.proofs.certificates import check_splits
from coreprice.proofs.exhaustive import verify_claims
from coreprice.rules.registry import RULES, Rule
from coreprice.solving import ProblemGroup, prepare_problem
from coreprice_store.queue import leases
from coreprice_store.queue.leases import JOBS_PER_CLAIM, Claim
from coreprice_store.queue.states import WorkKind
from coreprice_worker.process import job_groups
from coreprice_worker.process.claims import run_claim
from coreprice_worker.runtime.claim_sizes import MAX_JOBS_PER_CLAIM, ClaimSizes
from tests.support import definitions
from tests.support.games import AMOUNTS, EDGE_CASES, costed_game, random_game

FAST_RULES = [name for name, rule in RULES.items() if rule.is_fast and name != "nearest"]


def islands(seed):
    """Return a game of two separate groups, in which rounding to whole units often underpays."""
    rng = random.Random(seed)
    return Game([(None, rng.randrange(1, 30), list(names)) for names in ("abc", "def")])


def mixed_games(seed):
    rng = random.Random(seed)
    games = [random_game(rng.random(), rng.choice(list(AMOUNTS))) for _ in range(50)]
    games += [costed_game(rng.random()) for _ in range(15)]
    games += [islands(rng.random()) for _ in range(15)]
    games += [random_game(rng.random(), players=rng.choice([14, 16, 23])) for _ in range(6)]
    games += EDGE_CASES.values()
    return rng.sample(games, len(games))


@pytest.mark.parametrize(
    "options",
    [
        Options(),
        Options(decimals=0),
        Options(rules=FAST_RULES, decimals=1),
        Options(rules=["shapley", "tau"], players="suppliers", select=True, decimals=30),
        Options(only_selected=True),
    ],
    ids=["default", "whole units", "all rules", "suppliers", "selected"],
)
@pytest.mark.parametrize("seed", range(3))
def test_a_record_does_not_depend_on_its_neighbours(options, seed):
    groups = {}
    for game in mixed_games(seed):
        problem = prepare_problem(game, options)
        groups.setdefault(problem.group_key, []).append(problem)
    assert max(map(len, groups.values())) > 10
    for problems in groups.values():
        alone = [job_groups.solve_group(ProblemGroup([problem]))[0] for problem in problems]
        assert job_groups.solve_group(ProblemGroup(problems)) == alone


def test_prices_that_are_rounded_together_are_in_the_core_by_its_definition():
    games = [islands(seed) for seed in range(40)]
    group = ProblemGroup([prepare_problem(game, Options(decimals=0)) for game in games])
    for game, exact, rounded in zip(games, *group.price_by_rule("shapley"), strict=True):
        assert definitions.in_core(definitions.values(game), rounded.prices)
        assert all(abs(rounded.prices[name] - exact.prices[name]) < 1 for name in game.players)


@pytest.mark.parametrize("position", [0, 4, 9])
def test_both_checkers_find_one_wrong_game_among_right_ones(position):
    games = [random_game(seed, "thirds", players=4) for seed in range(9)]
    games.insert(position, pairs := Game([("x", 10, ["a", "b"]), ("y", 4, ["c", "d"])]))
    union, fair = GameUnion(games), list(map(coreprice.shapley, games))
    lists, splits = [one.prices for one in fair], [one.split for one in fair]
    check_splits(union, lists, splits)
    assert verify_claims(union, [{"shapley": (prices, True)} for prices in lists]) == 16

    lists[position] = as_prices(pairs, {"a": 6, "b": 4, "c": 2, "d": 2})
    with pytest.raises(VerificationError, match="Shapley price of 'a'"):
        verify_claims(union, [{"shapley": (prices, True)} for prices in lists])
    lists[position] = as_prices(pairs, {"a": 5, "b": 5 + Fraction(1, 7), "c": "13/7", "d": 2})
    with pytest.raises(VerificationError, match="underpay 'c', 'd'"):
        verify_claims(union, [{"core": (prices, True)} for prices in lists])
    with pytest.raises(VerificationError, match="'b' do not add up to its price"):
        check_splits(union, lists, splits)
    splits[position] = replace(splits[position], parts=splits[position].parts + np.arange(4) // 3)
    with pytest.raises(VerificationError, match="'y' do not add up to its amount"):
        check_splits(union, lists, splits)


@pytest.mark.parametrize("fault", ["a crash", "no proof", "other prices"])
def test_a_job_that_fails_or_is_cancelled_takes_no_other_with_it(service, monkeypatch, fault):
    games = [random_game(seed, players=5) for seed in range(6)]
    service.submit(games, "--rule", "shapley")

    def faulty_shapley(game):
        right = coreprice.shapley(game)
        if game.value() != games[2].value():
            return right
        if fault == "a crash":
            raise ZeroDivisionError
        return Allocation(right.prices, None) if fault == "no proof" else coreprice.core(game)

    claim = leases.claim(service.store, 30)
    assert len(claim.jobs) == 6
    with monkeypatch.context() as patch:
        patch.setitem(RULES, "shapley", Rule(faulty_shapley))
        run_claim(service.store, claim, lambda _: service.call("cancel", 5))
    states = [job["state"] for job in service.json("jobs")]
    assert states == ["done", "done", "failed", "done", "cancelled", "done"]
    assert service.sql("SELECT DISTINCT job_id FROM prices ORDER BY 1") == [(1,), (2,), (4,), (6,)]
    for job in (1, 2, 4, 6):
        stored = dict(service.sql("SELECT player, exact FROM prices WHERE job_id = :job", job=job))
        game = games[job - 1]
        expected = definitions.shapley(definitions.values(game), game.players)
        assert {player: Fraction(price) for player, price in stored.items()} == expected


def test_a_job_with_a_timeout_is_never_claimed_with_others(service):
    games = [random_game(seed, players=5) for seed in range(3)]
    service.submit(games)
    service.call("cancel", 2)
    service.call("retry", 2, "--timeout", 60)
    service.submit(games, "--timeout", 60)
    claims = iter(lambda: leases.claim(service.store, 30), None)
    assert sorted(claim.jobs for claim in claims) == [[1, 3], [2], [4], [5], [6]]


def test_only_a_batch_of_quick_jobs_gets_larger_claims():
    sizes = ClaimSizes()

    def size_after(batch, count, seconds):
        jobs = list(range(count))
        sizes.record(Claim(WorkKind.JOBS, "token", jobs, jobs, batch=batch), seconds)
        return sizes.by_batch.get(batch, JOBS_PER_CLAIM)

    assert size_after(1, JOBS_PER_CLAIM, 0) == MAX_JOBS_PER_CLAIM
    assert JOBS_PER_CLAIM < size_after(2, JOBS_PER_CLAIM, 0.1) < MAX_JOBS_PER_CLAIM
    assert size_after(3, JOBS_PER_CLAIM, 2) == size_after(4, 1, 0) == JOBS_PER_CLAIM
    assert size_after(1, MAX_JOBS_PER_CLAIM, 10) == JOBS_PER_CLAIM
    assert list(sizes.by_batch) == [2]


def test_a_larger_claim_applies_to_its_own_batch_only(service):
    for _ in range(2):
        service.submit([Game([(None, amount, ["a"])]) for amount in range(100)])
    claims = [leases.claim(service.store, 30, claim_sizes={2: 90}) for _ in range(2)]
    assert [(claim.batch, len(claim.jobs)) for claim in claims] == [(1, JOBS_PER_CLAIM), (2, 90)]
