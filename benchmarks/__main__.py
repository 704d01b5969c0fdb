"""Run ours beside its peers, check the answers, and print ratios: python -m benchmarks [PART...]"""

import subprocess
import sys
from importlib import import_module

PARTS = {
    "large": "rules",
    "exhaustive": "peers",
    "nucleolus": "peers",
    "nucleolus_families": "nucleolus",
    "nucleolus_limit": "nucleolus",
    "break_evens": "decisions",
    "awards": "offers",
    "run": "commands",
    "run_growth": "commands",
    "wide_tables": "wide_tables",
    "answers": "answers",
    "answers_growth": "answers",
    "bridge": "answers",
    "small_work": "answers",
    "unchanged_catalog": "catalogs",
    "database_source": "databases",
    "startup": "commands",
    "throughput": "throughput",
    "million_jobs": "big_queue",
    "web_clients": "web_clients",
    "stored_prices": "queries",
    "view_costs": "queries",
    "shapes": "rules",
    "shape_memory": "commands",
}

# A part on growth also has the rows of the part without it.
wanted = sys.argv[1:] or [part for part in PARTS if f"{part}_growth" not in PARTS]
if unknown := set(wanted) - set(PARTS):
    sys.exit(f"there is no part {unknown.pop()}: choose from {', '.join(PARTS)}")
if len(wanted) == 1:
    getattr(import_module(f"benchmarks.{PARTS[wanted[0]]}"), wanted[0])()
else:
    print(f"| work | coreprice | against | ratio | target | |\n|{' --- |' * 6}", flush=True)
    # A process each, so that no part inherits another's memory.
    sys.exit(max(subprocess.call([sys.executable, "-m", "benchmarks", part]) for part in wanted))
