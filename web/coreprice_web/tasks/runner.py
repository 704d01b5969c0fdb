"""This module finds a task by its name, and runs one as a child process of the server."""

import json
import sys
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

from coreprice import errors
from coreprice.numerics.garbage_collection import collect_garbage_rarely
from coreprice_store.db.database import Store
from coreprice_web.tasks import batches as batch_tasks
from coreprice_web.tasks import catalogs, results, uploads
from coreprice_web.tasks.context import TaskContext, http_status
from coreprice_web.viewer import VIEWER, Viewer

TASKS: dict[str, Callable[..., Any]] = {
    task.__name__: task
    for module in (batch_tasks, catalogs, results, uploads)
    for task in module.TASKS
}


def main() -> None:
    """Run the task that stdin describes, and print its result or error as a last line of JSON."""
    warnings.simplefilter("ignore")
    request = json.load(sys.stdin.buffer)
    context = TaskContext(cache(lambda: Store(request["database"])), request["broker"])
    VIEWER.set(Viewer(*request["viewer"]))
    collect_garbage_rarely()
    try:
        reply = {"answer": TASKS[request["task"]](context, **request["arguments"])}
    except errors.CorepriceError as error:
        reply = {"error": str(error), "status": http_status(error)}
    print(f"\n{json.dumps(reply)}")


if __name__ == "__main__":
    main()
