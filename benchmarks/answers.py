"""What users wait for after a large bill is stored, and for small work."""

import json
import subprocess
import sys
import tempfile
from fractions import Fraction
from pathlib import Path

import httpx

from benchmarks.files import as_costed_bill
from benchmarks.games import typical
from benchmarks.measuring import best, command, one_flow, row
from coreprice import Game, read_game
from coreprice.analysis.comparisons.bridge import explain_profit_change
from coreprice.analysis.scenarios.changes import build_scenario
from coreprice.analysis.scenarios.what_ifs import apply_scenario
from coreprice.findings import collect_findings
from coreprice_reader.files.json.games import game_from_document
from coreprice_reports.comparisons.headlines import fixed_cost_lines
from tests.support.service import BAKERY, COMMAND, Service

# Each one's arguments, and its target in flows.
QUESTIONS = {
    "`what-if` without a supplier": ("what-if 1 --without s7", 3),
    "`what-if` with one unit cost": ("what-if 1 --unit-cost m500=+10%", 3),
    "`explain` one material": ("explain 1 m500", 1),
    "`report` as HTML": ("report 1 -o {folder}/report.html", 3),
    "`report` as a workbook": ("report 1 -o {folder}/report.xlsx", 15),
}


def _questions(materials, times, with_views=False):
    """Seconds and MiB by question, and the seconds of one flow. They take turns with the flow."""
    with tempfile.TemporaryDirectory() as name:
        folder, document = Path(name), typical(materials)
        store = COMMAND, "--db", f"{folder}/store.db", "--broker", ""
        bill, game = as_costed_bill(document, folder), game_from_document(document)
        del document
        command(*store, "run", bill)
        flows, costs = [], {work: [] for work in QUESTIONS}
        for _ in range(times):
            flows.append(one_flow(game, 1)[0])
            for work, (words, _) in QUESTIONS.items():
                costs[work].append(command(*store, *words.format(folder=folder).split()))
        if with_views:
            _check(store)
            _views(folder, min(flows))
    return {work: min(each) for work, each in costs.items()}, min(flows)


def _check(store):
    """Two commands that work it out in different ways must agree on a supplier's loss."""

    def answer(*words):
        run = subprocess.run([*store, *words, "--format", "json"], capture_output=True, check=True)
        return json.loads(run.stdout)

    before, after = map(Fraction, answer("what-if", "1", "--without", "s7")["value"].values())
    groups = answer("result", "1", "--by", "group")["groups"]
    assert before - after == Fraction(groups["s7"]["profit_lost"]) > 0


def _views(folder, flow):
    service = Service(f"sqlite:///{folder}/store.db", folder)
    try:
        server = service.start("serve", "--port", 0, "--no-worker")
        server.await_log("coreprice is at")
        home = server.log.split("coreprice is at ")[1].split()[0]
        with httpx.Client(base_url=home, timeout=600, trust_env=False) as web:
            first, _ = best(lambda: web.get("jobs/1").raise_for_status(), 1)
            later, _ = best(lambda: web.get("jobs/1?q=s7&page=2").raise_for_status())
    finally:
        service.close()
    row("Its page in `serve`, the first view", first, "one flow", flow, within=3)
    row("A later view, with a search", later, "one flow", flow, within=0.5)


def answers():
    costs, flow = _questions(100_000, 3, with_views=True)
    for work, (seconds, _) in costs.items():
        row(f"{work}, 100,000 materials", seconds, "one flow", flow, within=QUESTIONS[work][1])
    return costs, flow


def answers_growth():
    (costs, flow), (big_costs, big_flow) = answers(), _questions(1_000_000, 1)
    row("One flow, 1,000,000 players", big_flow, "100,000", flow)
    for work, (seconds, memory) in big_costs.items():
        row(f"{work}, 1,000,000", seconds, "100,000", costs[work][0], within=big_flow / flow)
        row("Its memory", memory, "100,000", costs[work][1], "MiB")


def bridge():
    """Time all that the bridge adds to a what-if, including the costing of the original game."""
    with tempfile.TemporaryDirectory() as name, collect_findings():
        document = typical(100_000)
        game = read_game(as_costed_bill(document, Path(name)))
    flow, _ = one_flow(game_from_document(document))
    scenarios = {
        "without a supplier": build_scenario(["s7"]),
        "with one unit cost": build_scenario(unit_cost=[("m500", "+10%")]),
        "with all unit costs": build_scenario(unit_cost=[("*", "+10%")]),
    }
    for work, scenario in scenarios.items():
        after = apply_scenario(game, scenario)

        def explain(after=after):
            # A game keeps its accounts once they are computed, so each run takes a new one.
            before = Game.from_parts(None, game.parts, game.costing, game.sourcing)
            change = explain_profit_change(before, after, max_rows=10)
            list(fixed_cost_lines(before, after, change.traded))
            return change

        seconds, change = best(explain)
        assert sum(one.effect for one in change.changes) < 0 and abs(change.bridge.rounding) < 1_000
        row(f"The bridge of a what-if {work}", seconds, "one flow", flow, within=0.5)


def _tiny_games(path, count):
    with path.open("w") as file:
        for amount in range(1, count + 1):
            print(json.dumps({"rewards": [{"amount": amount, "members": ["a", "b"]}]}), file=file)
    return path


def small_work():
    """Time a small `run` against its own imports, and the growth of `submit`."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def timed(store, *words):
            return command(COMMAND, "--broker", "", "--db", folder / f"{store}.db", *words)

        libraries = "import click, numpy, sqlalchemy.orm, ortools.graph.python.max_flow"
        imports, _ = min(command(sys.executable, "-c", libraries) for _ in range(15))
        seconds, _ = min(timed("kept", "run", BAKERY) for _ in range(15))
        row("`run` of the example bakery", seconds, "importing its libraries", imports)
        seconds, _ = min(timed(store, "run", BAKERY) for store in range(10))
        row("The same into a new store", seconds, "importing its libraries", imports)
        games = _tiny_games(folder / "a.jsonl", 50_000)
        fewer, memory = min(timed(store, "submit", games) for store in "abc")
        seconds, more = timed("d", "submit", _tiny_games(folder / "b.jsonl", 500_000))
        row("`submit` of 500,000 games of two players", seconds, "50,000", fewer)
        row("Its memory", more, "50,000", memory, "MiB")
