"""This module has the tasks that turn a stored result into a page, a file or JSON."""

import hashlib
import json
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

from coreprice.errors import InputError
from coreprice.model.names import clean_name
from coreprice.numerics.garbage_collection import pause_garbage_collection
from coreprice_store.queue import batches
from coreprice_store.queue.spool import Spool
from coreprice_store.results import versions
from coreprice_store.results.job_status import find_origin
from coreprice_store.results.retrieval import load_done_result
from coreprice_web.tasks.context import TaskContext
from coreprice_worker import wakeups


def report_page(
    context: TaskContext, job: int, catalog: str | None = None, version: int | None = None
) -> str:
    """Return the report page of a catalog's version, or of `job` if no catalog is given."""
    from coreprice_web.responses import render, result_page_variables

    store = context.store()
    if catalog:
        result = versions.load_version_result(store, catalog, version)
    else:
        result = load_done_result(store, job)
    variables = result_page_variables(store, result)
    return render("result.html", **variables, origin=find_origin(store, variables["job_status"]))


@pause_garbage_collection()
def cache_report(context: TaskContext, job: int, path: str) -> None:
    """Write the data of a large job's report to the file `path`, for later views of its page."""
    from coreprice_web.pages import large_reports

    large_reports.write_cache(context.store(), load_done_result(context.store(), job), Path(path))


def standalone_report(context: TaskContext, job: int) -> str:
    """Return a job's report as one HTML file that works without the server."""
    from coreprice_reports.report.page import render_report

    return render_report(context.store(), load_done_result(context.store(), job))


def answer_page(context: TaskContext, page_name: str, **arguments: Any) -> str:
    """Return the HTML of the page `page_name`, which takes the `arguments`."""
    from coreprice_web.pages.answers import comparisons, details

    pages: dict[str, Callable[..., str]] = {
        "item": details.item_page,
        "decision": details.decision_page,
        "list": details.list_page,
        "comparison": comparisons.comparison_page,
    }
    return pages[page_name](context.store(), **arguments)


def write_workbook(context: TaskContext, job: int, path: str) -> None:
    """Write a job's report as a workbook to the file `path`."""
    from coreprice_reports.destination import Output
    from coreprice_reports.report.files import write_report

    store = context.store()
    result = load_done_result(store, job)
    write_report(Output("xlsx", Path(path)), store, result, prices_first=False)


def write_comparison(context: TaskContext, old: int, new: int, path: str) -> None:
    """Write the changes from one job to another as a workbook to the file `path`."""
    from coreprice_web.pages.answers import comparisons

    comparisons.write_comparison(context.store(), old, new, Path(path))


def what_if(context: TaskContext, **arguments: Any) -> tuple[str, int]:
    """Return a what-if's page and its HTTP status. The `arguments` are those of `WhatIf`."""
    from coreprice_web.pages.answers.what_ifs import WhatIf

    asked = WhatIf(context.store(), **arguments)
    asked.calculate()
    return asked.page()


def write_what_if(context: TaskContext, path: str, **arguments: Any) -> None:
    """Write a what-if's changes as a workbook to the file `path`."""
    from coreprice_web.pages.answers.what_ifs import WhatIf

    WhatIf(context.store(), **arguments).write_workbook(Path(path))


def save_what_if(
    context: TaskContext, job: int, fields: list[tuple[str, str]], file: str | None
) -> int | tuple[str, int]:
    """Queue a what-if and return its job, or else return its page with the error and its status.

    Saving the same what-if again returns the same job.
    """
    from coreprice_web.pages.answers.what_ifs import WhatIf

    asked = WhatIf(store := context.store(), job, fields, file)
    if not (outcome := asked.calculate()):
        return asked.page()
    _, game, options = outcome
    try:
        game.name = clean_name(dict(fields)["scenario"] or game.name)
    except InputError as error:
        asked.form.add_error(error, "scenario")
        return asked.page()
    key = f"what-if {job} {hashlib.sha256(json.dumps(fields).encode()).hexdigest()[:32]}"
    with closing(Spool(batches.prepare_games(lambda _: [game], options))) as spool:
        batch = batches.submit(store, spool, options, placement := batches.JobSettings(), key)
    wakeups.wake_workers(store, context.broker, placement.queue, 1)
    return batch.jobs[0]


def answer_json(context: TaskContext, question: str, **arguments: Any) -> str:
    """Return the JSON of the document `question` in `DOCUMENTS`, which takes the `arguments`."""
    from coreprice_web.documents import DOCUMENTS

    return json.dumps(DOCUMENTS[question](context.store(), **arguments)) + "\n"


TASKS = (
    *(report_page, cache_report, standalone_report, write_workbook),
    *(answer_page, answer_json, what_if, save_what_if, write_what_if, write_comparison),
)
