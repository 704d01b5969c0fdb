"""Run collected tests against one mutant after another, each in a forked process."""

import gc
import multiprocessing
import os
import resource
import signal
import sys
import tempfile
import time
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from _pytest.runner import runtestprotocol

from tests.mutants.faults import modules

FORK = multiprocessing.get_context("fork")
MEMORY = 8 << 30
FAILED, TIMED_OUT, SURVIVED = "failed", "timed out", "survived"

# Set by `survey`. Forked processes inherit them, and know a test by its number.
tests, seconds = [], {}
# By file and line, the tests that reach it.
reaching = defaultdict(lambda: defaultdict(set))


class Outcome(NamedTuple):
    verdict: str
    test: str | None = None


def in_parallel(work, tasks):
    gc.freeze()
    with ProcessPoolExecutor(mp_context=FORK) as pool:
        yield from pool.map(work, tasks)


@contextmanager
def _own_folder():
    """For `tmp_path`, which otherwise leaves a folder for each test of each trial."""
    with tempfile.TemporaryDirectory() as folder:
        tests[0].config._tmp_path_factory._basetemp = Path(folder).resolve()
        yield


def _passes(number):
    return not any(report.failed for report in runtestprotocol(tests[number], log=False))


def _watch(numbers):
    """Without any fault: each test's time, the lines that it reaches, and what gets imported."""
    from coverage import Coverage

    times, files = {}, list(map(str, modules().values()))
    coverage = Coverage(None, include=files, config_file=False)
    with _own_folder(), coverage.collect():
        for number in numbers:
            coverage.switch_context(str(number))
            began = time.process_time()
            if not _passes(number):
                sys.exit(f"{tests[number].nodeid} fails without any fault")
            times[number] = time.process_time() - began
    lines = {file: coverage.get_data().contexts_by_lineno(file) for file in files}
    return times, lines, list(sys.modules)


def survey(items):
    tests.extend(items)
    shares = [range(first, len(tests), os.cpu_count()) for first in range(os.cpu_count())]
    for times, files, imported in list(in_parallel(_watch, shares)):
        seconds.update(times)
        for file, lines in files.items():
            for line, numbers in lines.items():
                reaching[file][line].update(map(int, filter(None, numbers)))
        # Otherwise each trial would load SciPy and OR-Tools again.
        for name in imported:
            with suppress(Exception):
                import_module(name)


def _run(mutant, numbers, patience):
    """The first of these tests that does not pass, and whether its time ran out."""
    current = FORK.RawValue("i", -1)

    def work():
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
        mutant.apply()
        for number in numbers:
            current.value = number
            # Each signal ends the process. The first counts CPU time, so load changes nothing.
            signal.setitimer(signal.ITIMER_PROF, 2 + 5 * seconds[number])
            signal.setitimer(signal.ITIMER_REAL, 60 + 20 * seconds[number])
            if not _passes(number):
                os._exit(1)
            if time.process_time() > patience:
                break
        os._exit(0)

    with _own_folder():
        (process := FORK.Process(target=work)).start()
        process.join()
    if process.exitcode and current.value < 0:
        raise RuntimeError(f"{mutant.name} of {mutant.module} could not be put in")
    is_late = -process.exitcode in (signal.SIGPROF, signal.SIGALRM)
    return (current.value if process.exitcode else None), is_late


@cache
def _passes_with(control, number):
    """A test may fail for being forked, or for the swap of code, and then that says nothing."""
    return _run(control, [number], 0)[0] is None


@cache
def _focus(file):
    """By test, how much it is about this file. A line counts the more, the fewer tests reach it."""
    focus = Counter()
    for numbers in reaching[file].values():
        for number in numbers:
            focus[number] += 1 / len(numbers)
    return focus


def _candidates(mutant, kills):
    """The tests that reach the fault. Quick ones come first, and those that noticed another."""
    code = mutant.target().__code__
    lines, focus = reaching[code.co_filename], _focus(code.co_filename)
    # A default value, or a line of constants, is never seen to run.
    whole = (lines[line] for *_, line in code.co_lines())
    cases, cost = Counter(), {}
    for number in sorted(lines[mutant.line] or set().union(*whole), key=seconds.get):
        # One more case of the same test, on the same lines, is less likely to tell anything new.
        cases[alike := (tests[number].nodeid.partition("[")[0], focus[number])] += 1
        cost[number] = seconds[number] * cases[alike] / (focus[number] * (1 + 20 * kills[number]))
    return sorted(cost, key=cost.get)


def try_all(mutants, patience):
    """One that no test notices in `patience` seconds survives, so the dead are a lower bound."""
    kills, outcomes = Counter(), []
    for mutant in mutants:
        numbers = _candidates(mutant, kills)
        number, is_late = _run(mutant, numbers, patience) if numbers else (None, False)
        if number is None:
            outcomes.append(Outcome(SURVIVED))
        elif _passes_with(mutant.control, number):
            kills[number] += 1
            outcomes.append(Outcome(TIMED_OUT if is_late else FAILED, tests[number].nodeid))
        else:
            raise RuntimeError(f"{tests[number].nodeid} fails by itself, without any fault")
    return outcomes
