"""`catalog recompute` of the bill of a million lines, when its source has changed and when not."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.files import as_costed_bill
from benchmarks.games import typical
from benchmarks.measuring import best, row
from tests.support.service import COMMAND

_HASH_FILES = "import hashlib, sys\nfor n in sys.argv[1:]: hashlib.sha256(open(n, 'rb').read())"


def unchanged_catalog():
    with tempfile.TemporaryDirectory() as name:
        bill = as_costed_bill(typical(100_000), Path(name))

        def call(*words):
            store = COMMAND, "--db", f"{name}/store.db", "--broker", ""
            return subprocess.run([*store, *words], check=True, capture_output=True).stdout

        def recompute():
            answer = json.loads(call("catalog", "recompute", "plant", "--format", "json"))
            assert answer["outcome"] == "unchanged"

        def recompute_other_bytes():
            with (bill / "products.csv").open("a") as products:
                products.write("\n")
            recompute()

        call("catalog", "add", "plant", bill)
        call("worker", "--drain")
        parsed, _ = best(recompute_other_bytes)
        skipped, _ = best(recompute, 5)
        listing, _ = best(lambda: call("catalog", "list"), 5)
        hashing = [sys.executable, "-c", _HASH_FILES, *bill.iterdir()]
        reading, _ = best(lambda: subprocess.run(hashing, check=True), 5)
    work = "`catalog recompute` of a million lines with the same bytes"
    row(work, skipped, "with other bytes but the same game", parsed)
    row(work, skipped, "`catalog list` and hashing the files", listing + reading)
