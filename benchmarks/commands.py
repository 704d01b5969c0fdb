"""Whole commands: `run` on large games, and start-up."""

import json
import subprocess
import sys
import tempfile
from fractions import Fraction
from pathlib import Path

from benchmarks.files import FORMS
from benchmarks.games import SHAPES, typical
from benchmarks.measuring import best, command, one_flow, row
from coreprice_reader.files.json.games import game_from_document
from tests.support.service import CAFE, COMMAND


def _run(players, times):
    """Seconds and MiB by form, and the seconds of one flow."""
    costs = {}
    with tempfile.TemporaryDirectory() as name:
        folder, document = Path(name), typical(players)
        sources = {form: write(document, folder) for form, write in FORMS.items()}
        game, printed = game_from_document(document), folder / "prices.json"
        del document
        for form, source in sources.items():
            stores = (("--db", f"{source}.{n}.db", "--broker", "") for n in range(times))
            costs[form] = min(command(COMMAND, *s, "run", source, "-o", printed) for s in stores)
            result = json.loads(printed.read_text())
            value = Fraction(result["game"]["value"]) if "products" in result else game.value()
            for found in result["allocations"].values():
                assert found["in_core"] and sum(map(Fraction, found["rounded"].values())) == value
    return costs, one_flow(game, times)[0]


def run():
    costs, flow = _run(100_000, 3)
    for (form, (seconds, memory)), target in zip(costs.items(), (3.5, 5, 5), strict=True):
        row(f"`run`, 100,000 players from {form}", seconds, "one flow", flow, within=target)
        row("Its memory, all processes", memory, "1 GiB", 1024, "MiB", within=1)
    return costs, flow


def run_growth():
    (costs, flow), (big_costs, big_flow) = run(), _run(1_000_000, 1)
    row("One flow, 1,000,000 players", big_flow, "100,000", flow)
    for form, (seconds, memory) in big_costs.items():
        work = f"`run`, 1,000,000 players from {form}"
        row(work, seconds, "100,000", costs[form][0], within=big_flow / flow)
        row("Its memory, all processes", memory, "4.5 GiB", 4_608, "MiB", within=1)


def shape_memory():
    rules = [word for rule in ("shapley", "core", "egalitarian") for word in ("--rule", rule)]
    peaks = {}
    for name, shape in SHAPES.items():
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "game.json")
            source.write_text(json.dumps(shape(2_000 if name == "airport" else 100_000)))
            store = "--db", f"{folder}/store.db", "--broker", ""
            _, peaks[name] = command(COMMAND, *store, "run", source, *rules)
    print("\nPeak MiB of `run`:", ", ".join(f"{name} {peak:,.0f}" for name, peak in peaks.items()))


def startup():
    def timed(*arguments):
        return best(lambda: subprocess.run(arguments, check=True, capture_output=True), 15)[0]

    click = timed(sys.executable, "-c", "import click")
    row("`coreprice --help`", timed(COMMAND, "--help"), "importing click", click, within=3)
    with tempfile.TemporaryDirectory() as folder:
        store = [COMMAND, "--db", f"{folder}/store.db", "--broker", ""]
        subprocess.run([*store, "run", CAFE], check=True, capture_output=True)
        orm = timed(sys.executable, "-c", "import sqlalchemy.orm")
        row("`coreprice jobs`", timed(*store, "jobs"), "importing the ORM", orm, within=1.5)
