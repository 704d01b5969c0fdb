"""Record what a release stores and prints, for test_upgrade.py.

Run it with that release installed: python tests/store/record_release.py > tests/store/NNNN.json
"""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from pathlib import Path

TABLES = (
    "games batches catalogs jobs ranges results prices priced_materials recomputations versions "
    "notifications tagged_jobs priced_rules extreme_prices priced_products priced_suppliers "
    "verdicts settled_periods"
).split()
READS = [
    *(["result", job] for job in "1239"),
    *(["result", job] for job in ("10", "11", "12")),
    ["catalog", "show", "shop"],
    ["jobs"],
    ["prices"],
    ["explain", "1", "milk"],
    *(["catalog", verb, "joinery"] for verb in ("show", "history", "diff")),
    ["catalog", "history", "yard"],
    ["result", "yard@held"],
    ["prices", "--tag", "plant=north", "--sort", "amount", "--limit", "1"],
]
KEYED = [
    ["submit", "examples/workshops.jsonl", "--key", "default rules"],
    ["submit", "examples/joinery", "--key", "named", "--rule", "shapley", "--rule", "core"],
    ["submit", "examples/cafe.json", "--key", "late", "--timeout", "500", "--priority", "3"],
]
# This data set has an open question: is "batch" the size of a batch, or its number?
SHOP = {
    "shop/bom.csv": "parent,component,quantity,batch\nstool,seat,1,4711\nstool,leg,3,4711\n",
    "shop/products.csv": "product,price\nstool,80\n",
    "shop/materials.csv": "material,unit_cost\nseat,20\nleg,5\n",
}
# This data set's second version has lost a cost, and so is held.
YARD = {
    "yard/bom.csv": "parent,component,quantity\nfence,post,2\nfence,rail,3\n",
    "yard/products.csv": "product,price\nfence,90\n",
    "yard/materials.csv": "material,unit_cost\npost,12\nrail,\n",
}


def write_files(files):
    for name, text in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)


def call(*arguments):
    command = [sys.executable, "-m", "coreprice_cli", "--db", "sqlite:///store.db", *arguments]
    return subprocess.check_output(command, text=True)


def stored(cell):
    return {"hex": cell.hex()} if isinstance(cell, bytes) else cell


def record():
    shutil.copytree(Path(__file__).parents[2] / "examples", "examples")
    call("run", "examples/cafe.json", "--rule", "shapley", "--rule", "tau", "--only-selected")
    call("catalog", "add", "joinery", "examples/joinery", "--cron", "0 0 1 1 *")
    call("worker", "--drain", "--quiet")
    call("catalog", "update", "joinery", "--rule", "nearest")
    call("worker", "--drain", "--quiet")
    keyed = [[command, json.loads(call(*command, "--format", "json"))] for command in KEYED]
    # Add a catalog of a costed data set with a warning, and leave its first version queued.
    with Path("examples/bakery/products.csv").open("a") as products:
        products.write("voucher,10,1\n")
    call("catalog", "add", "bakery", "examples/bakery", "--column", "volume=", "--priority", "2")
    shutil.copy(Path(__file__).parents[2] / "examples/bakery/products.csv", "examples/bakery")
    call("run", "examples/bakery")
    call("run", "examples/benches")
    call("run", "examples/benches", "--players", "products")
    write_files(SHOP)
    call(
        "catalog", "add", "shop", "shop", "--notify", "http://127.0.0.1:9/never", "--queue", "shop"
    )
    call("worker", "--drain", "--quiet", "--queue", "shop")
    write_files(YARD | {"yard/materials.csv": "material,unit_cost\npost,12\nrail,7\n"})
    call("catalog", "add", "yard", "yard", "--queue", "yard", "--tag", "plant=north")
    call("worker", "--drain", "--quiet", "--queue", "yard")
    write_files(YARD)
    call("catalog", "recompute", "yard")
    call("worker", "--drain", "--quiet", "--queue", "yard")
    call("submit", "examples/benches", "--players", "suppliers", "--key", "suppliers")
    printed = [[command, json.loads(call(*command, "--format", "json"))] for command in READS]
    database = sqlite3.connect("store.db")
    database.row_factory = sqlite3.Row

    def rows(table):
        found = map(dict, database.execute(f"SELECT * FROM {table}"))
        return [{name: stored(cell) for name, cell in row.items()} for row in found]

    views = ("current_prices", "price_history", "job_prices", "job_list")
    return {
        "revision": rows("alembic_version")[0]["version_num"],
        "tables": {table: rows(table) for table in TABLES},
        "views": {view: list(rows(view)[0]) for view in views},
        "current_prices": len(rows("current_prices")),
        "files": SHOP | YARD,
        "keyed": keyed,
        "printed": printed,
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        print(json.dumps(record(), indent=1).replace(os.path.realpath(scratch), "FOLDER"))
