"""The fast paths for large files give the same results and errors as their fallbacks."""

import json
import random
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from benchmarks.games import typical
from coreprice import InputError, ReadOptions, read_game
from coreprice.model.names import natural_sorted
from coreprice.numerics import texts
from coreprice.numerics.amounts import decimal_text, exact_text
from coreprice.numerics.integers import narrow_to_int64
from coreprice.numerics.ratios import Ratios
from coreprice_reader.files.json import fast_path, long_files
from coreprice_reader.files.json.games import game_document, game_from_document
from coreprice_reader.files.sheets import fast_csv
from coreprice_reader.games import read_batch
from coreprice_store.db.serialization import pack_game
from tests.support.games import AMOUNTS, EDGE_CASES, random_games
from tests.support.spreadsheets import content

NAMES = [
    "a",
    " a",
    "a ",
    "é",
    "e\u0301",
    "'=b",
    "m" * 8,
    "m" * 9,
    "m" * 16 + "x",
    "w" * 70,
    "007",
    "a:b",
    " '=b",
    '" \'=b"',
    "\ufeffa",
    '"a"',
    ' "a, b"',
    '"a ""x"""',
    '""',
]


def outcome(path, options):
    with warnings.catch_warnings(action="ignore"):
        try:
            return content(game := read_game(path, options)), game.provenance.findings
        except InputError as error:
            return str(error)


def both_ways(monkeypatch, module, threshold, path, options=None):
    """Return the outcomes with the fast path on and off, by setting `threshold` in `module`."""
    outcomes = []
    for minimum in (0, 10**9):
        monkeypatch.setattr(module, threshold, minimum)
        outcomes.append(outcome(path, options))
    return outcomes


@pytest.mark.parametrize("seed", range(120))
def test_a_text_table_is_read_the_same_on_both_paths(monkeypatch, seed):
    rng = random.Random(seed)
    names = rng.sample(NAMES, 5)
    lines = [
        f"{rng.choice(['reward', 'penalty'])},s{n % 5},{n % 5},{rng.choice(names)}"
        for n in range(12)
    ]
    irregular_lines = [
        "",
        ",,,",
        "reward,t,1",
        "reward,t,1,a,b",
        "reward,t,x,a",
        'reward,"t",1,a',
        "reward,t,1,a\rb",
        'reward,"t\nu",1,a',
        'reward,t,1,3/4" pipe',
        'reward,t",1,a"',
        'reward,"t" ,1,a',
        'reward,"t,1,a',
    ]
    lines.insert(rng.randrange(13), rng.choice(irregular_lines) if seed % 2 else "reward,t, 2,a")
    header = ["My export"] * (seed % 3 == 0) + ["kind,name,amount,member"]
    ending = rng.choice(["\n", "\r\n"])
    Path("game.csv").write_bytes((ending.join(header + lines) + ending * (seed % 4)).encode())
    fast, fallback = both_ways(monkeypatch, fast_csv, "MIN_CHARACTERS", "game.csv")
    assert fast == fallback


@pytest.mark.parametrize(
    "amount",
    [
        "1",
        "0.1",
        "1e3",
        '"1/3"',
        '"\\u0031"',
        "-1",
        "null",
        "true",
        "[1]",
        '""',
        '"1\\""',
        '1, "amount": 2',
        '1, "x": 2',
    ],
)
def test_a_json_amount_is_read_the_same_on_both_paths(monkeypatch, amount):
    text = json.dumps(typical(5)).replace(
        "[{", f'[{{"amount": {amount}, "members": ["m1"]}}, {{', 1
    )
    Path("game.json").write_text(text)
    fast, fallback = both_ways(monkeypatch, fast_path, "MIN_CHARACTERS", "game.json")
    assert fast == fallback


def test_numbers_in_names_sort_by_length_and_then_by_digits():
    names = ["p10", "p2", "p", "p02", "2\n3", "10", "a1b10", "a1b9", "é1", "9"]
    assert natural_sorted(names) == [
        "2\n3",
        "9",
        "10",
        "a1b9",
        "a1b10",
        "p",
        "p2",
        "p02",
        "p10",
        "é1",
    ]


@pytest.mark.parametrize("kind", AMOUNTS)
def test_the_array_path_puts_sets_in_the_same_canonical_order(monkeypatch, kind):
    few = [content(game) for game in random_games(kind, 20, 30)]
    monkeypatch.setattr("coreprice.model.canonical_form._ARRAY_PATH_MIN_MEMBERSHIPS", 1)
    assert [content(game) for game in random_games(kind, 20, 30)] == few


@pytest.mark.parametrize(
    "members",
    [
        '["m1", "m1"]',
        '[" m1"]',
        '["m1 "]',
        '["x"]',
        '[""]',
        "[]",
        '"m1"',
        '["m1", 2]',
        '[["m1"]]',
        "null",
        '["m1", "],["]',
        '["é"]',
        '["\\u00e9", "e\\u0301", "é"]',
        '["m\\u0031", "\\u0020m2"]',
        '["a\\"", "b"]',
        '["a\\\\", "b\\n"]',
        '["\\ud800"]',
        '["a:b"]',
        '["a:b"], "members": ["m1"]',
        '["m1"], "name": "\\u003a", "amount": 2',
    ],
)
@pytest.mark.parametrize("listed", [True, False])
def test_json_members_are_read_the_same_on_both_paths(monkeypatch, members, listed):
    game = {key: value for key, value in typical(5).items() if listed or key != "players"}
    text = json.dumps(game).replace("[{", f'[{{"amount": 1, "members": {members}}}, {{', 1)
    Path("game.json").write_text(text, "utf-8")
    fast, fallback = both_ways(monkeypatch, fast_path, "MIN_CHARACTERS", "game.json")
    assert fast == fallback


def test_the_fast_path_is_taken_for_a_typical_game(monkeypatch):
    monkeypatch.setattr(fast_path, "MIN_CHARACTERS", 0)
    text = json.dumps(typical(1_000)).replace('"m1"', '"\\u00e9: 1"')
    (game,) = fast_path.read_plain_games(text, is_json_lines=False)
    assert content(game) == content(game_from_document(json.loads(text)))


def shuffled_line(game, rng):
    """Return a game as a line of JSON, in a random order and perhaps without its players."""
    document = game_document(game)
    sets = document["rewards"] + document["penalties"]
    for entries in (document["players"], document["rewards"], *(one["members"] for one in sets)):
        rng.shuffle(entries)
    for key in ["name", "players"] if sets else ["name", "rewards"]:
        if rng.random() < 0.4:
            document.pop(key, None)
    return json.dumps(document)


@pytest.mark.parametrize("kind", AMOUNTS)
def test_games_that_are_read_as_a_union_get_the_bytes_that_they_get_alone(monkeypatch, kind):
    monkeypatch.setattr(fast_path, "MIN_CHARACTERS", 0)
    rng, games = random.Random(kind), [*random_games(kind, 80, 12), *random_games("cents", 20)]
    lines = [shuffled_line(game, rng) for game in [*games, *EDGE_CASES.values()]]
    rng.shuffle(lines)
    alone = [game_from_document(json.loads(line)) for line in lines]
    together = fast_path.read_plain_games("\r\n".join(lines), is_json_lines=True)
    assert [(g.name, pack_game(g)) for g in together] == [(g.name, pack_game(g)) for g in alone]


@pytest.mark.parametrize(
    "line",
    [
        "",
        "{}",
        "[]",
        '[{"players": ["a"]}]',
        '{"players": []}',
        '{"players": ["a", "a "]}',
        '{"players": ["a"], "players": ["b"]}',
        '{"players": ["a"]} {"players": ["b"]}',
        '{"players":\n["a"]}',
        '{"players": ["a"], "name": " "}',
        '{"players": ["a"], "tags": {"plant": "north"}}',
        '{"players": ["a"], "rewards": [{"amount": 1, "members": ["p0"]}]}',
        '{"players": ["p1"], "rewards": [{"amount": 1, "members": ["zz"]}]}',
        '{"rewards": [{"amount": 1, "members": ["A", "a"]}]}',
        '{"rewards": [{"amount": -1, "members": ["a"]}]}',
        '{"rewards": [',
        "{}\n\n{",
    ],
)
@pytest.mark.parametrize("position", [0, 17, 30])
def test_an_odd_line_among_many_is_read_the_same_on_both_paths(monkeypatch, line, position):
    monkeypatch.setattr(long_files, "PIECE_BYTES", 900)
    lines = [json.dumps(game_document(game) | {"name": ""}) for game in random_games("cents", 30)]
    lines.insert(position, line)
    Path("games.jsonl").write_text("\n".join(lines) + "\n")

    def read(minimum):
        monkeypatch.setattr(fast_path, "MIN_CHARACTERS", minimum)
        errors = []
        with warnings.catch_warnings(action="ignore"):
            games = list(read_batch(["games.jsonl"], ReadOptions(), errors.append))
        return [(g.name, pack_game(g), g.provenance) for g in games], list(map(str, errors))

    assert read(0) == read(10**9)


def test_the_fast_path_is_taken_for_quoted_cells(monkeypatch):
    monkeypatch.setattr(fast_csv, "MIN_CHARACTERS", 0)
    names, sizes = fast_csv.split_regular_table('"name",size\n"a, b","2"""\nc,\n', ",", 1, 2)
    assert (names[0], sizes[0]) == (["a, b", "c"], ['2"', ""])
    assert fast_csv.split_regular_table('"a\n"b","c"\n1,2\n', ",", 1, 2) is None


@pytest.mark.parametrize("mark", [None, ".", ","])
@pytest.mark.parametrize(
    "amount", ["7", "007", ".5", "5.", "1.200", "1.2345", "1.2.3", '"1,5"', "", "9" * 17, "٣", "-1"]
)
@pytest.mark.parametrize("other_amount", ["2", "2.5", "1.250"])
def test_a_column_of_numbers_is_read_the_same_on_both_paths(
    monkeypatch, mark, amount, other_amount
):
    rows = f"reward,r,{amount},a\nreward,s,{other_amount},b\n"
    Path("game.csv").write_text("kind,name,amount,member\n" + rows, "utf-8")
    options = ReadOptions(decimal_mark=mark)
    fast, fallback = both_ways(monkeypatch, texts, "FAST_PATH_MIN_COUNT", "game.csv", options)
    assert fast == fallback


@pytest.mark.parametrize("largest", [3, 1_000, 2**61, 10**30, 10**700])
def test_numbers_are_written_the_same_in_bulk_as_one_by_one(largest):
    rng = random.Random(largest)
    numerators = [rng.randint(-largest, largest) for _ in range(300)]
    values = [Fraction(n, rng.choice([1, 11, 100, rng.randint(1, largest)])) for n in numerators]
    assert Ratios.from_fractions(values).texts() == list(map(exact_text, values))
    for decimals in (0, 1, 2, 15, 20):
        expected = [decimal_text(n, decimals) for n in numerators]
        assert (
            texts.decimal_texts(narrow_to_int64(np.array(numerators, object)), decimals) == expected
        )
