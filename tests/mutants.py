"""Put faults into the money code with mutmut, and count those that the solver's tests notice.

    python -m tests.mutants [--sample COUNT] [PATTERN...]

A pattern, such as 'coreprice.model.costing.*', keeps some of the mutants. Outcomes are kept in
`.mutants`, where `mutmut browse` shows each survivor. Delete that folder to start anew.
"""

import argparse
import ast
import json
import random
import shutil
import subprocess
import sys
from collections import Counter
from fnmatch import fnmatch
from pathlib import Path

ROOT = Path(__file__).parents[1]
STAGE = ROOT / ".mutants"
MUTATED = [
    *("coreprice/model/*", "coreprice/analysis/*", "coreprice/bills/reading/explosion.py"),
    *("coreprice/bills/reading/units/*", "coreprice/bills/words/units.py"),
    "coreprice/bills/reading/sourcing/*",
]
SETTINGS = f"""
[tool.mutmut]
source_paths = ["coreprice"]
only_mutate = {json.dumps(MUTATED)}
also_copy = ["conftest.py", "examples", "benchmarks"]
pytest_add_cli_args = ["-m", "not slow", "--import-mode=prepend", "-W", "ignore::ResourceWarning"]
pytest_add_cli_args_test_selection = ["tests/solver", "--ignore=tests/solver/test_layout.py"]
timeout_multiplier = 3
use_git_change_detection = false
"""
# mutmut's exit codes for a test that failed, crashed or did not end.
NOTICED = {1, 3, 24, -24, 36, 152, 255, -9, -11}


def with_plain_properties(source):
    """mutmut leaves decorated methods alone, so `@property` becomes `name = property(name)`."""
    tree = ast.parse(source)
    for owner in (node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)):
        for method in list(owner.body):
            marks = list(map(ast.unparse, getattr(method, "decorator_list", ())))
            if marks in (["property"], ["cached_property"]):
                method.decorator_list = []
                owner.body += ast.parse(f"{method.name} = {marks[0]}({method.name})").body
    return ast.unparse(tree)


def stage():
    """mutmut wants the package at the top of a project."""

    def copy(source, target):
        name = Path(target).relative_to(STAGE).as_posix()
        data = Path(source).read_bytes()
        if name.endswith(".py") and any(fnmatch(name, pattern) for pattern in MUTATED):
            data = with_plain_properties(data).encode()
        if not Path(target).exists() or Path(target).read_bytes() != data:
            Path(target).write_bytes(data)

    caches = shutil.ignore_patterns("__pycache__")
    for folder in map(ROOT.joinpath, ("solver/coreprice", "tests", "examples", "benchmarks")):
        shutil.copytree(folder, STAGE / folder.name, False, caches, copy, dirs_exist_ok=True)
    copy(ROOT / "conftest.py", STAGE / "conftest.py")
    (STAGE / "pyproject.toml").write_text((ROOT / "pyproject.toml").read_text() + SETTINGS)


def mutmut(*arguments, **options):
    program = Path(sys.executable).with_name("mutmut")
    return subprocess.run([program, *arguments], cwd=STAGE, **options)


def outcomes():
    """Each mutant's exit code, or None if it has not been tried."""
    files = sorted((STAGE / "mutants").rglob("*.meta"))
    return {
        name: code
        for file in files
        for name, code in json.loads(file.read_text())["exit_code_by_key"].items()
    }


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--sample", type=int, help="Try only so many, drawn with a fixed seed.")
    parser.add_argument("patterns", nargs="*", default=["*"])
    asked = parser.parse_args()
    stage()
    # This makes the mutants, and then ends because none has that name.
    mutmut("run", "none", stderr=subprocess.DEVNULL)
    names = [name for name in outcomes() if any(fnmatch(name, one) for one in asked.patterns)]
    if not names:
        sys.exit("there is no such mutant")
    chosen = random.Random(1).sample(names, min(asked.sample or len(names), len(names)))
    if mutmut("run", *(chosen if asked.sample else asked.patterns)).returncode:
        sys.exit("mutmut failed")
    codes = outcomes()
    survivors = [name for name in chosen if codes[name] not in NOTICED]
    for module, count in Counter(name.rpartition(".")[0] for name in survivors).most_common():
        print(f"{count:5} survive in {module}")
    dead = len(chosen) - len(survivors)
    print(f"{dead:,} of {len(chosen):,} die ({dead / len(chosen):.1%}). There are {len(names):,}.")
    sys.exit(10 * dead < 9 * len(chosen))


if __name__ == "__main__":
    main()
