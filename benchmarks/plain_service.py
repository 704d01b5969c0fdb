"""The service that one would write first: a Celery task a game, networkx, Fractions, ORM rows."""

import os
from fractions import Fraction
from functools import cache
from math import factorial

import networkx as nx
from celery import Celery
from sqlalchemy import JSON, create_engine
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column

app = Celery("plain")
app.conf.update(task_ignore_result=True, worker_enable_remote_control=False)


class Base(DeclarativeBase):
    pass


class Job(Base):
    __tablename__ = "plain_jobs"
    id: Mapped[int] = mapped_column(primary_key=True)
    game: Mapped[dict] = mapped_column(JSON)
    state: Mapped[str] = mapped_column(default="queued", index=True)


class Price(Base):
    __tablename__ = "plain_prices"
    job: Mapped[int] = mapped_column(primary_key=True)
    rule: Mapped[str] = mapped_column(primary_key=True)
    player: Mapped[str] = mapped_column(primary_key=True)
    exact: Mapped[str]


@cache
def engine():
    return create_engine(os.environ["PLAIN_DATABASE_URL"])


@app.task(name="empty")
def empty():
    pass


@app.task(name="solve")
def solve(number):
    with Session(engine()) as session:
        job = session.get(Job, number)
        players = job.game["players"]
        rewards, penalties = (
            [(Fraction(entry["amount"]), entry["members"]) for entry in job.game[side]]
            for side in ("rewards", "penalties")
        )
        shapley = dict.fromkeys(players, Fraction(0))
        for sign, sets in ((1, rewards), (-1, penalties)):
            for amount, members in sets:
                for member in members:
                    shapley[member] += sign * amount / len(members)
        allocations = {"shapley": shapley, "core": _core(players, rewards, penalties)}
        _verify(players, rewards, penalties, allocations)
        for rule, prices in allocations.items():
            session.add_all(
                Price(job=number, rule=rule, player=p, exact=str(prices[p])) for p in players
            )
        job.state = "done"
        session.commit()


def _core(players, rewards, penalties):
    graph = nx.DiGraph([("s_bar", "t_bar")])
    graph.add_edge("s", "s_bar", capacity=sum(amount for amount, _ in penalties))
    graph.add_edge("t_bar", "t", capacity=sum(amount for amount, _ in rewards))
    graph.add_edges_from(arc for p in players for arc in (("s_bar", p), (p, "t_bar")))
    for number, (amount, members) in enumerate(rewards):
        graph.add_edge("s", ("reward", number), capacity=amount)
        graph.add_edges_from((("reward", number), member) for member in members)
    for number, (amount, members) in enumerate(penalties):
        graph.add_edge(("penalty", number), "t", capacity=amount)
        graph.add_edges_from((member, ("penalty", number)) for member in members)
    _, flow = nx.maximum_flow(graph, "s", "t")
    return {player: flow[player]["t_bar"] - flow["s_bar"][player] for player in players}


def _verify(players, rewards, penalties, allocations):
    count, bits = len(players), {player: 1 << at for at, player in enumerate(players)}
    earned, paid = (
        [(a, sum(map(bits.get, ms))) for a, ms in side] for side in (rewards, penalties)
    )
    v = [
        sum(a for a, mask in earned if mask & s == mask) - sum(b for b, mask in paid if mask & s)
        for s in range(1 << count)
    ]
    for prices in allocations.values():
        totals = [0]
        for player in players:
            totals += [total + prices[player] for total in totals]
        assert totals[-1] == v[-1] and all(map(lambda p, value: p >= value, totals, v))
    ways = [factorial(size) * factorial(count - size - 1) for size in range(count)]
    for player, bit in bits.items():
        gains = (
            ways[s.bit_count()] * (v[s | bit] - v[s]) for s in range(1 << count) if not s & bit
        )
        assert sum(gains) == allocations["shapley"][player] * factorial(count)
