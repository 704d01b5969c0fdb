"""The options that say what to compute."""

import functools
from typing import Any

import click

from coreprice import limits
from coreprice.options import VERIFY_MODES, Options
from coreprice.rules import RULES
from coreprice_cli.output import Command

_SOLVING = [
    click.option(
        "--rule",
        "rules",
        multiple=True,
        type=click.Choice(list(RULES), case_sensitive=False),
        help="Repeat it for several. Default: shapley and core.",
    ),
    click.option(
        "--verify",
        type=click.Choice(VERIFY_MODES),
        help="Both prove core membership by certificate. auto, the default, also tries every "
        f"coalition up to {limits.AUTO_EXHAUSTIVE_PLAYERS} players, and exhaustive up to "
        f"{limits.EXHAUSTIVE_PLAYERS}.",
    ),
    click.option(
        "--decimals",
        type=click.IntRange(0, limits.DECIMALS),
        help="Of rounded prices. Default: as many as the amounts have, and at least 2.",
    ),
]


def solving_options(command: Command) -> Command:
    """Add the shared options. The command gets those that were given as `wanted`."""

    @functools.wraps(command)
    def with_options(**given: Any) -> Any:
        values = {name: given.pop(name, None) for name in Options.__dataclass_fields__}
        wanted = {name: value for name, value in values.items() if value not in (None, ())}
        return command(wanted=wanted, **given)

    decorated: Command = with_options
    for option in reversed(_SOLVING):
        decorated = option(decorated)
    return decorated
