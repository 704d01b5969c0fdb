"""This module solves the jobs of a claim, in groups of those that are alike.

A job's record does not depend on its group. If a group fails, its jobs are solved again one by
one, so that only the job at fault gets the error.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from coreprice.cuts.bounds import core_ranges
from coreprice.errors import CorepriceError, ServiceError
from coreprice.model.allocation import PriceList
from coreprice.model.coalitions import coalition_block_ranges
from coreprice.solving import PricingProblem, ProblemGroup, prepare_problem, reference_from_previous
from coreprice_store.outcomes.attempts import JobTask
from coreprice_store.results.record_texts import make_rule_columns, records_without_rules
from coreprice_store.results.records import RuleColumn, SolutionRecord
from coreprice_worker.process.second_core import ParallelTask, run_tasks

# Above this many players, exhaustive verification is slow enough to share among workers.
_LOCAL_PLAYERS = 26
# Given a catalog, such a function returns the number and the prices of its current version.
PreviousPrices = Callable[[int], tuple[int, PriceList]]


class SolvedJob(NamedTuple):
    """A job's record, which becomes its result once workers have verified all of `ranges`."""

    record: SolutionRecord
    ranges: list[range]


def error_text(error: Exception) -> str:
    return str(error) if isinstance(error, CorepriceError) else f"internal error: {error!r}"


def _job_error(error: Exception) -> str:
    """Return the text of an error that the same input would cause again, and raise any other."""
    if isinstance(error, MemoryError | ServiceError):
        raise error
    return error_text(error)


def solve_tasks(
    tasks: Sequence[JobTask], previous_prices: PreviousPrices, use_two_cores: bool = False
) -> dict[int, SolvedJob | str]:
    """Solve the tasks, and return each job's outcome or error message, in the order of `tasks`."""
    outcomes: dict[int, SolvedJob | str] = {}
    groups: dict[Hashable, dict[int, PricingProblem]] = defaultdict(dict)
    bases = {}
    for job, game, options, catalog, _ in tasks:
        try:
            if catalog and options.needs_reference and options.reference is None:
                bases[job], previous = previous_prices(catalog)
                reference = reference_from_previous(game, options, previous)
                options = replace(options, reference=reference)
            problem = prepare_problem(game, options)
            groups[problem.group_key][job] = problem
        except Exception as error:
            outcomes[job] = _job_error(error)
    for problems in groups.values():
        outcomes |= _solve_or_separate(problems, use_two_cores)
    for job, basis in bases.items():
        if isinstance(outcome := outcomes[job], SolvedJob):
            outcome.record.basis = basis
    return {task.job: outcomes[task.job] for task in tasks}


def _solve_or_separate(
    problems: Mapping[int, PricingProblem], use_two_cores: bool
) -> dict[int, SolvedJob | str]:
    """Return the outcome of each job of a group, solving them one by one if the group fails."""
    try:
        solved = solve_group(ProblemGroup(list(problems.values())), use_two_cores)
        return dict(zip(problems, solved, strict=True))
    except Exception as error:
        message = _job_error(error)
    if len(problems) == 1:
        return dict.fromkeys(problems, message)
    return {
        job: _solve_or_separate({job: problem}, use_two_cores)[job]
        for job, problem in problems.items()
    }


def solve_group(group: ProblemGroup, use_two_cores: bool = False) -> list[SolvedJob]:
    """Solve and verify the problems of a group, and return them in order."""
    is_exhaustive, players = group.problems[0].is_exhaustive, group.union.players_per_game
    if use_two_cores and not is_exhaustive:
        return [SolvedJob(record, []) for record in _records_from_two_cores(group)]
    solutions = group.build_solutions()
    records = records_without_rules(group.problems, [one.core_range for one in solutions])
    for rule in group.rules:
        exact = [solution.exact[rule] for solution in solutions]
        rounded = [solution.rounded[rule] for solution in solutions]
        _add_columns(records, rule, make_rule_columns(exact, rounded, group.decimals))
    if is_exhaustive and players > _LOCAL_PLAYERS:
        return [SolvedJob(record, coalition_block_ranges(players)) for record in records]
    coalitions = group.verify(solutions) if is_exhaustive else 0
    for record in records:
        record.coalitions = coalitions
    return [SolvedJob(record, []) for record in records]


def _add_columns(records: list[SolutionRecord], rule: str, columns: list[RuleColumn]) -> None:
    for record, column in zip(records, columns, strict=True):
        record.columns[rule] = column


def _records_from_two_cores(group: ProblemGroup) -> list[SolutionRecord]:
    """Return the group's records, computing its rules and its core ranges on two cores."""

    def columns(rule: str) -> list[RuleColumn]:
        return make_rule_columns(*group.price_by_rule(rule), group.decimals)

    def base_records() -> list[SolutionRecord]:
        return records_without_rules(group.problems, core_ranges(group.union))

    tasks = [ParallelTask(partial(columns, rule), list[RuleColumn]) for rule in group.rules]
    *by_rule, last = run_tasks([*tasks, ParallelTask(base_records, list[SolutionRecord])])
    records: list[SolutionRecord] = last
    for rule, rule_columns in zip(group.rules, by_rule, strict=True):
        _add_columns(records, rule, rule_columns)
    return records
