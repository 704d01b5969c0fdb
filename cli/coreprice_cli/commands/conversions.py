"""This module defines the commands `convert`, `fit` and `graph`."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import click

from coreprice.errors import InputError, error_location
from coreprice.model.game import Game
from coreprice.model.names import MATERIALS
from coreprice.model.players import with_player_kind
from coreprice.numerics.amounts import readable_text
from coreprice.options import Options
from coreprice.wording import format_count
from coreprice_cli.options import PLAYERS_OPTION, REFERENCE_OPTION, RULE_TYPE, add_read_options
from coreprice_cli.output_options import add_output_options, path_option
from coreprice_cli.sources import open_game, path_or_stored_game
from coreprice_reader.files.json.games import game_document
from coreprice_reader.files.options import ReadOptions, read_log
from coreprice_reader.files.price_lists import read_prices
from coreprice_reader.files.sheets.files import source_label
from coreprice_reader.files.value_tables import read_values
from coreprice_reader.games import read_games
from coreprice_reports.destination import Output
from coreprice_reports.tables import OutputTable
from coreprice_reports.terminal import print_to_stderr

_GRAPH_ENDINGS = {
    ".graphml": "graphml",
    ".xml": "graphml",
    ".dot": "dot",
    ".gv": "dot",
    ".svg": "svg",
}


class _NotePrinter(logging.Handler):
    """A log handler that prints the reader's notes on how each file was interpreted."""

    def emit(self, record: logging.LogRecord) -> None:
        print_to_stderr(record.getMessage())


def _member_rows(game: Game) -> Iterator[Sequence[Any]]:
    """Yield a row for each member of each set, and one for each player that is in no set.

    Missing or repeated set names are numbered, so that the table reads back as the same game.
    """
    for kind, sets in (("reward", game.rewards), ("penalty", game.penalties)):
        name_counts = Counter(entry.name for entry in sets)
        for number, (name, amount, members) in enumerate(sets, 1):
            name = name if name and name_counts[name] == 1 else f"{name or kind} #{number}"
            for member in members:
                yield kind, name, readable_text(amount, game.decimals), member
    in_a_set = set(game.sets.members.tolist())
    for number, player in enumerate(game.players):
        if number not in in_a_set:
            yield "player", None, None, player


def _show_games(output: Output, games: Sequence[Game]) -> None:
    """Write the games as JSON or JSON Lines, or a single game as a table of its sets' members."""
    if output.format == "jsonl":
        output.write_json_lines(map(game_document, games))
        return
    if len(games) > 1 and output.format != "json":
        raise InputError(f"a table holds one game, and there are {len(games):,}: use --format json")
    if games[0].costing and output.format != "json":
        warning = "a table omits volumes, quantities and unit costs. Only JSON keeps them"
        print_to_stderr(f"warning: {warning}")
    document = game_document(games[0]) if len(games) == 1 else map(game_document, games)
    table = OutputTable(["kind", "name", "amount", "member"], _member_rows(games[0]), ["amount"])
    output.show(table, document)


@click.command()
@click.argument("source", metavar="GAME")
@add_read_options
@add_output_options(default="json")
def convert(source: str, read_options: ReadOptions, output: Output) -> None:
    """Convert GAME to JSON or to a table, and report on stderr how its file was interpreted.

    \b
    Example:
      coreprice convert bakery --column volume="units sold"
    """
    handler = _NotePrinter()
    read_log.addHandler(handler)
    read_log.setLevel(logging.INFO)
    try:
        found, read_options = path_or_stored_game(source, read_options)
        games = [found] if isinstance(found, Game) else list(read_games(found, read_options))
    finally:
        read_log.removeHandler(handler)
    for game in games[:10]:
        rewards = game.sets.reward_count
        print_to_stderr(
            f"{game.name}: {format_count(len(game.players), 'player')}, "
            f"{format_count(rewards, 'reward')}, "
            f"{format_count(len(game.sets) - rewards, 'penalty set')}, v(N) = "
            f"{readable_text(game.value(), game.decimals)}"
        )
    _show_games(output, games)


@click.command()
@click.argument("source", metavar="TABLE")
@add_read_options
@add_output_options(default="json")
def fit(source: str, read_options: ReadOptions, output: Output) -> None:
    """Find and print a game that has the coalition values in TABLE.

    If no such game exists, this explains why and exits with code 1.

    With --costs, the values are costs, and their negatives are fitted.

    TABLE has the columns coalition and value, or is JSON: {"players": ["a", "b"], "values": [v(a),
    v(b), v(a,b)]}, with the coalitions ordered by size and then by player.

    \b
    Example:
      echo '{"players": ["a", "b"], "values": [8, 11, 11]}' | coreprice fit - --costs
    """
    from coreprice.analysis import fits

    table = read_values(source, read_options)
    with error_location(source_label(source)):
        game = fits.fit(
            table.negated() if read_options.costs else table, Path(source_label(source)).stem
        )
    _show_games(output, [game])


@click.command()
@click.argument("source", metavar="GAME")
@click.option(
    "--rule", type=RULE_TYPE, default="core", help="The pricing rule to show. Default: core."
)
@PLAYERS_OPTION
@REFERENCE_OPTION
@click.option(
    "--format",
    "chosen",
    type=click.Choice(["graphml", "dot", "svg"]),
    help="The output format. Default: taken from the ending of -o, or dot when printing.",
)
@path_option("Write to this file instead of printing.")
@add_read_options
def graph(
    source: str,
    rule: str,
    players: str | None,
    reference: str | None,
    chosen: str | None,
    path: Path | None,
    read_options: ReadOptions,
) -> None:
    """Write the profit sharing graph of GAME, with the flow that produces a rule's prices.

    The exit code is 1 if those prices are outside the core, because no such flow exists then.

    \b
    Example:
      coreprice graph bakery --rule shapley -o bakery.svg
    """
    from coreprice.cuts.graphs import profit_sharing_graph
    from coreprice.solving import prepare_problem
    from coreprice_reader.files.graphs import drawing, text_formats

    chosen = chosen or (_GRAPH_ENDINGS.get(path.suffix.lower()) if path else "dot")
    if chosen is None:
        raise InputError(f"{path} does not end in .graphml, .dot or .svg: give --format")
    game = with_player_kind(open_game(source, read_options), players or MATERIALS)
    reference_prices = read_prices(reference, read_options) if reference else None
    options = Options(rules=[rule], reference=reference_prices)
    with error_location(source_label(source)):
        if chosen == "svg":
            drawing.check_drawable(game)
        split = prepare_problem(game, options).price_by_rule(rule)[0].split
    if split is None:
        print_to_stderr(f"no flow induces the {rule} prices, since they are outside the core")
        click.get_current_context().exit(1)
    write = {
        "graphml": text_formats.graphml_lines,
        "dot": text_formats.dot_lines,
        "svg": drawing.svg_lines,
    }[chosen]
    Output(chosen, path).write_lines(write(profit_sharing_graph(game, split)))
