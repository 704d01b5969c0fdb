import random
from dataclasses import replace
from fractions import Fraction
from math import ceil, floor

import networkx as nx
import numpy as np
import pytest

import coreprice
from coreprice import Allocation, Game, Options, Split, VerificationError, solve
from coreprice.cuts.graphs import S_BAR, T_BAR, S, T
from coreprice.model import coalitions
from coreprice.model.allocation import as_prices
from coreprice.model.unions import GameUnion
from coreprice.numerics.flow import build_network, max_flow
from coreprice.proofs import exhaustive
from coreprice.rules.registry import RULES, Rule
from tests.support import definitions
from tests.support.games import AMOUNTS, EDGE_CASES, random_game, random_games


def assert_solved(game):
    v, solution = definitions.values(game), solve(game)
    assert solution.exact["shapley"].prices == definitions.shapley(v, game.players)
    assert solution.coalitions == len(v)
    unit = 10**solution.decimals
    for rule, exact in solution.exact.items():
        rounded = solution.rounded[rule]
        assert exact.in_core and definitions.in_core(v, exact.prices)
        assert rounded.in_core == definitions.in_core(v, rounded.prices)
        assert rounded.in_core or unit % game.denominator
        for player, price in exact.prices.items():
            assert rounded.prices[player] * unit in (floor(price * unit), ceil(price * unit))


@pytest.mark.parametrize("kind", AMOUNTS)
def test_shapley_core_and_rounding_follow_their_definitions(kind):
    for game in random_games(kind):
        assert_solved(game)


@pytest.mark.parametrize("case", EDGE_CASES)
def test_edge_cases_follow_the_definitions(case):
    assert_solved(EDGE_CASES[case])


def test_rounding_stays_in_the_core_where_largest_remainder_leaves_it():
    # All remainders are equal, and the first two players would get both cents.
    game = Game([("x", "0.01", ["a", "b"]), ("y", "0.01", ["c", "d"])])
    rounded = coreprice.round_prices(coreprice.shapley(game)).prices
    assert rounded["a"] + rounded["b"] == rounded["c"] + rounded["d"] == Fraction("0.01")


@pytest.mark.parametrize("max_memberships", [0, 10_000])
def test_rounding_to_whole_units_stays_in_the_core_of_larger_games(monkeypatch, max_memberships):
    monkeypatch.setattr("coreprice.cuts.rounding._FULL_FLOW_MAX_MEMBERSHIPS", max_memberships)
    for seed in range(150):
        game = random_game(seed, "ties", most=40)
        rounded = coreprice.round_prices(coreprice.shapley(game), 0)
        coreprice.check_split(game, rounded.prices, rounded.split)
        exact = definitions.equal_split(game)
        assert all(abs(price - exact[player]) < 1 for player, price in rounded.prices.items())


def test_coarse_rounding_reports_whether_it_stays_in_the_core():
    outcomes = set()
    for game in random_games("cents", 150):
        rounded = solve(game, Options(decimals=0)).rounded["shapley"]
        assert abs(rounded.prices.total() - game.value()) <= Fraction(1, 2)
        assert rounded.in_core == definitions.in_core(definitions.values(game), rounded.prices)
        outcomes.add(rounded.in_core)
    assert outcomes == {True, False}


@pytest.mark.parametrize("bits", [8, 60, 62, 64, 90, 300])
def test_flows_of_any_size_match_networkx(bits):
    rng = random.Random(bits)
    for _ in range(40):
        pairs = {(rng.choice([*range(6), 6]), rng.choice([*range(6), 7])) for _ in range(22)}
        arcs = [(a, b, rng.randrange(2 ** rng.choice([3, bits]))) for a, b in pairs if a != b]
        tails, heads, capacities = zip(*arcs, strict=True)
        kind = np.int64 if bits <= 62 else object
        flow = max_flow(build_network(8, (tails, heads, np.array(capacities, kind))))
        graph = nx.DiGraph()
        graph.add_nodes_from(range(8))
        graph.add_weighted_edges_from(arcs, "capacity")
        assert flow.value == nx.maximum_flow_value(graph, 6, 7)
        for side in (flow.source_side, ~flow.sink_side):
            assert sum(capacity for a, b, capacity in arcs if side[a] and not side[b]) == flow.value


@pytest.mark.parametrize("kind", ["cents", "huge"])
def test_the_profit_sharing_graph_carries_a_flow_of_h_that_induces_the_prices(kind):
    for game in random_games(kind, 20):
        found = coreprice.core(game)
        graph = coreprice.profit_sharing_graph(game, found.split)
        h = sum(entry.amount for entry in game.rewards + game.penalties)
        assert nx.maximum_flow_value(graph, S, T) == graph.out_degree(S, "flow") == h
        for node in set(graph) - {S, T}:
            assert graph.in_degree(node, "flow") == graph.out_degree(node, "flow")
        assert all(0 <= arc["flow"] <= arc.get("capacity", h) for *_, arc in graph.edges.data())
        for player, price in found.prices.items():
            node = "player", player
            assert graph[node][T_BAR]["flow"] - graph[S_BAR][node]["flow"] == price


PAIRS = Game([("x", "10.00", ["a", "b"]), ("y", "4.00", ["c", "d"])], [("z", "3", ["a", "b"])])


def test_a_cent_out_of_the_core_is_caught_by_every_checker():
    fair = coreprice.shapley(PAIRS)
    moved = dict(fair.prices) | {"a": Fraction("3.49"), "c": Fraction("2.01")}
    with pytest.raises(VerificationError, match="'a' do not add up to its price"):
        coreprice.check_split(PAIRS, moved, fair.split)
    with pytest.raises(VerificationError, match="underpay 'a', 'b'"):
        exhaustive.verify_claims(GameUnion([PAIRS]), [{"core": (as_prices(PAIRS, moved), True)}])
    found = coreprice.check(PAIRS, moved)
    assert (found.in_core, found.coalition, found.shortfall) == (
        False,
        ("a", "b"),
        Fraction("0.01"),
    )


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([6, 5, 2, 2, 2, 1], "'x' do not add up to its amount"),
        ([6, 4, 2, 2, 1, 2], "'a' do not add up to its price"),
        ([2, 8, 2, 2, -1, 4], "part of 'z' is negative"),
        ([5, 5, 2, 2, 2], "one exact part for each membership"),
        ([5.0, 5.0, 2.0, 2.0, 2.0, 1.0], "one exact part for each membership"),
    ],
)
def test_a_tampered_split_is_caught(parts, message):
    prices = {"a": 3, "b": 4, "c": 2, "d": 2}
    coreprice.check_split(PAIRS, prices, Split(np.array([5, 5, 2, 2, 2, 1]), 1))
    with pytest.raises(VerificationError, match=message):
        coreprice.check_split(PAIRS, prices, Split(np.array(parts), 1))


def test_a_split_that_only_adds_up_by_overflow_is_caught():
    game = Game([("x", 0, ["a", "b", "c", "d"])])
    with pytest.raises(VerificationError, match="amount"):
        coreprice.check_split(game, dict.fromkeys("abcd", 2**62), Split(np.full(4, 2**62), 1))


@pytest.mark.parametrize(
    ("label", "change", "claim", "message"),
    [
        ("core", {"a": 4}, True, "do not add up to v"),
        ("shapley", {"a": 3, "b": 4}, True, "not its average contribution"),
        ("tau", {}, False, "tau .* in the core, but were marked outside"),
    ],
)
def test_exhaustive_verification_rejects_a_false_claim(label, change, claim, message):
    prices = as_prices(PAIRS, dict(coreprice.shapley(PAIRS).prices) | change)
    with pytest.raises(VerificationError, match=message):
        exhaustive.verify_claims(GameUnion([PAIRS]), [{label: (prices, claim)}])


@pytest.mark.parametrize("kind", AMOUNTS)
def test_blocks_and_ranges_miss_no_coalition(kind, monkeypatch):
    monkeypatch.setattr(coalitions, "LOW_BITS", 3)
    monkeypatch.setattr(coalitions, "BLOCKS_PER_RANGE", 3)
    rng = random.Random(2)
    for game in random_games(kind, 25, most=7):
        fair = coreprice.shapley(game).prices
        moved = dict(fair)
        step = rng.choice([Fraction(1, 10**30), Fraction(1, 3), 50])
        moved[rng.choice(game.players)] += step
        moved[rng.choice(game.players)] -= step
        holds = definitions.in_core(definitions.values(game), moved)
        claims = {"shapley": (fair, True), "moved": (as_prices(game, moved), holds)}
        assert exhaustive.verify_claims(GameUnion([game]), [claims]) == 2 ** len(game.players)
    with pytest.raises(VerificationError, match="0 of 16 coalitions"):
        exhaustive.verify_tallies(PAIRS, {}, [])


@pytest.mark.parametrize("bits", [30, 40, 44, 50])
def test_exhaustive_sums_do_not_overflow(bits):
    names = [f"p{number}" for number in range(18)]
    game = Game([(None, 2**bits - 1, [name]) for name in names[:4]], [(None, 7, names)])
    assert solve(game).coalitions == 2**18


def test_auto_tries_every_coalition_up_to_twenty_players():
    assert [solve(random_game(0, players=n)).coalitions for n in (20, 21)] == [2**20, 0]
    assert solve(random_game(0, players=21), Options(verify="exhaustive")).coalitions == 2**21


@pytest.mark.parametrize("proof", ["none", "borrowed", "valid but not Shapley"])
def test_a_wrong_result_fails_its_job(app, monkeypatch, proof):
    right, corner = coreprice.shapley(PAIRS), coreprice.core(PAIRS)
    wrong = {
        "none": Allocation(right.prices, None),
        "borrowed": replace(right, prices=corner.prices),
        "valid but not Shapley": corner,
    }[proof]
    monkeypatch.setitem(RULES, "shapley", Rule(lambda _: wrong))
    (job,) = app.submit([PAIRS])
    app.work()
    assert app.job(job)["state"] == "failed"
    assert "shapley" in app.call("result", job, code=1).stderr.lower()
    assert app.sql("SELECT count(*) FROM prices") == [(0,)]
