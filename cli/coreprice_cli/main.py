"""This module defines the command group, and turns errors into messages and exit codes."""

import os
import sys
import warnings
from collections import Counter
from contextlib import closing
from importlib import import_module
from typing import Any

import click

from coreprice import errors
from coreprice.numerics.garbage_collection import collect_garbage_rarely
from coreprice.version import __version__
from coreprice_reports.terminal import print_to_stderr

# Each section of the main help lists its commands, each with its module and a one-line summary.
_HELP_SECTIONS = {
    "Price a bill of materials": {
        "example": ("examples", "Write a small example data set to start from."),
        "run": ("submissions", "Calculate fair prices now and print them."),
        "inspect": ("inspections", "Show how your files are read, and save that as a mapping."),
        "reconcile": ("inspections", "Account for every row, and compare with your ledger."),
        "report": ("reports", "Write an HTML report on a job or a catalog."),
        "serve": ("server", "Serve the web pages and the HTTP API."),
    },
    "Decide": {
        "decide": ("decisions", "Recommend which products to make and what to buy."),
        "what-if": ("decisions", "Try losing a supplier, or changing a price, volume or cost."),
        "diff": ("decisions", "Compare the profit and the prices of two games."),
        "explain": ("explanations", "Explain a material, product, fixed cost or supplier."),
        "check": ("checks", "Check whether a price list is fair, and who is underpaid."),
    },
    "Queue batches": {
        "submit": ("submissions", "Queue games for the workers."),
        "worker": ("workers", "Run a worker that solves queued jobs."),
        "wait": ("queue", "Wait until every job of a batch has ended."),
        "jobs": ("queue", "List jobs."),
        "cancel": ("queue", "Stop queued or running jobs."),
        "retry": ("queue", "Queue failed or cancelled jobs again."),
    },
    "Keep and query results": {
        "result": ("queue", "Print the prices of a job or a catalog."),
        "prices": ("prices", "Query stored prices."),
        "sql": ("sql", "Run a SELECT on the stored results."),
        "catalog": ("catalogs", "Keep prices as versions, and recompute them on a schedule."),
    },
    "Study and convert games": {
        "verify": ("checks", "Check the paper's theorems on a small game."),
        "vertices": ("checks", "List or draw the corners of a small game's core."),
        "fit": ("conversions", "Find the game behind a table of coalition values."),
        "graph": ("conversions", "Write the profit sharing graph."),
        "convert": ("conversions", "Convert a game to JSON or to a table."),
        "schema": ("examples", "Print the JSON Schema of a game."),
    },
    "Operate the service": {
        "status": ("workers", "Show the state of the queue, workers, database and broker."),
        "probe": ("workers", "Check that this machine's worker is alive."),
        "prune": ("maintenance", "Remove old finished jobs."),
        "backup": ("maintenance", "Back up a SQLite database, even while workers run."),
        "migrate": ("maintenance", "Upgrade the database's format."),
    },
}
COMMANDS = {name: entry for commands in _HELP_SECTIONS.values() for name, entry in commands.items()}
_MAX_WARNINGS_OF_A_KIND = 5


class _WarningPrinter:
    """A printer of warnings that limits those about input, since each game of a batch can warn."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()

    def show(self, message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        """Print a warning or a question to stderr, in place of `warnings.showwarning`."""
        if isinstance(message, errors.InputWarning):
            self.counts[message.code] += 1
            if self.counts[message.code] > _MAX_WARNINGS_OF_A_KIND:
                return
        kind = "question" if category is errors.QuestionWarning else "warning"
        print_to_stderr(f"{kind}: {message}")

    def close(self) -> None:
        """Print how many warnings of each kind were held back."""
        for code, count in self.counts.items():
            if (more := count - _MAX_WARNINGS_OF_A_KIND) > 0:
                print_to_stderr(f"warning: and {more:,} more of the kind {code}, not shown here")


class LazyGroup(click.Group):
    """A command group that imports a command's module only when the command is used."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        """Import and return the command of that name, or return None if there is none."""
        if cmd_name not in COMMANDS:
            return None
        module = import_module(f"coreprice_cli.commands.{COMMANDS[cmd_name][0]}")
        command: click.Command = getattr(module, cmd_name.replace("-", "_"))
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """List the commands by section in the help, without importing them."""
        width = max(map(len, COMMANDS))
        for heading, commands in _HELP_SECTIONS.items():
            with formatter.section(heading):
                formatter.write_dl([(n.ljust(width), line) for n, (_, line) in commands.items()])

    def invoke(self, ctx: click.Context) -> Any:
        """Run the command, print its warnings and errors, and exit with the matching code."""
        try:
            with warnings.catch_warnings(), closing(_WarningPrinter()) as printer:
                for category in (errors.InputWarning, RuntimeWarning):
                    warnings.simplefilter("always", category)
                warnings.showwarning = printer.show
                return super().invoke(ctx)
        except errors.CorepriceError as error:
            for message in error.errors if isinstance(error, errors.BatchError) else [error]:
                print_to_stderr(f"error: {message}")
            bad_input = isinstance(error, errors.InputError)
            no_service = isinstance(error, errors.ServiceError)
            ctx.exit(2 if bad_input else 3 if no_service else 1)
        except MemoryError:
            print_to_stderr("error: this machine ran out of memory")
            ctx.exit(1)
        except KeyboardInterrupt:
            print_to_stderr("interrupted")
            ctx.exit(130)


@click.group("coreprice", cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--db",
    metavar="URL",
    help="The database that stores jobs and results. "
    "Default: COREPRICE_DATABASE_URL, or else a SQLite file in your data folder.",
)
@click.option(
    "--broker",
    metavar="URL",
    help="The Redis broker. Default: COREPRICE_BROKER_URL. Without one, workers poll the database.",
)
@click.version_option(__version__, message="coreprice %(version)s")
def cli(db: str | None, broker: str | None) -> None:
    """Calculate what each material is fairly worth, exactly and with a proof.

    A GAME is the input to price: a bill of materials as a folder or a workbook, or a JSON file.
    Prices are fair, or "in the core", if they add up to the profit and no group of materials would
    earn more on its own.

    \b
    Example:
      coreprice example bakery
      coreprice run bakery
    """


def main() -> None:
    """Set up the process and run the command line."""
    # Nothing here multiplies large matrices, so BLAS threads would cost more than they save.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    collect_garbage_rarely()
    cli()
