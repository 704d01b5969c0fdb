"""This module decodes JSON strictly: numbers keep their digits, and repeated keys are noticed."""

import difflib
import json
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from numbers import Number
from typing import Any

from coreprice import limits
from coreprice.errors import InputError, quote

_NON_SPACE = re.compile(r"\S")


@dataclass(frozen=True)
class RawNumber:
    """The text of NaN or of a number with a point or an exponent. It is not valid as a name."""

    text: str

    def __str__(self) -> str:
        return self.text


class _RepeatedKeyObject(dict[str, Any]):
    """A JSON object that repeats `key`. It is refused later by `as_object`, to give a location."""

    key: str


def _from_pairs(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Build a decoded object, and remember a key that it repeats."""
    fields = dict(pairs)
    if len(fields) == len(pairs):
        return fields
    repeated = _RepeatedKeyObject(fields)
    repeated.key = Counter(key for key, _ in pairs).most_common(1)[0][0]
    return repeated


# An integer stands for its digits, both as a name and as an amount.
_DECODER = json.JSONDecoder(
    object_pairs_hook=_from_pairs, parse_int=str, parse_float=RawNumber, parse_constant=RawNumber
)


def iter_documents(
    text: str,
    on_error: Callable[[InputError], None] | None = None,
    more_text: Iterable[str] = (),
    first_line: int = 1,
) -> Iterator[tuple[int, Any]]:
    """Yield (starting line, value) for each top-level value of a JSON or JSON Lines text.

    If `on_error` is given, it receives each syntax error, and reading resumes at the next line that
    opens an object. `more_text` continues `text`, in pieces that each start with such a line.
    """
    pieces, line, counted_to, end = iter(more_text), first_line, 0, 0
    _check_value_count(text)
    while True:
        next_value = _NON_SPACE.search(text, end)
        start = next_value.start() if next_value else len(text)
        line += text.count("\n", counted_to, start)
        counted_to = start
        try:
            value, end = _DECODER.raw_decode(text, start)
        except json.JSONDecodeError as error:
            at_end = not _NON_SPACE.search(text, error.pos)
            if at_end and (piece := next(pieces, None)):
                # The value's first line is kept whole, so that column numbers stay correct.
                line_start = text.rfind("\n", 0, start) + 1
                text = text[line_start:] + piece
                counted_to = end = start - line_start
                _check_value_count(text)
                continue
            if not next_value:
                return
            cause = "the text ends too early" if at_end else error.msg.removesuffix(" at")
            error_line = line + text.count("\n", start, error.pos)
            location = f"line {error_line}, column {error.colno}"
            if error_line != line and line > 1:
                location = f"line {line} (noticed at {location})"
            syntax_error = InputError(f"{location}: this is not JSON: {cause}")
            if on_error is None:
                raise syntax_error from None
            on_error(syntax_error)
            end = text.find("\n{", start) + 1 or len(text)
            continue
        except RecursionError:
            raise InputError(f"line {line}: the JSON is nested far too deeply") from None
        yield line, value


def _check_value_count(text: str) -> None:
    """Raise InputError if the text has too many values, going by its commas."""
    if text.count(",") > limits.MEMBERSHIPS:
        raise InputError(f"the file has more than {limits.MEMBERSHIPS:,} values")


def parse_single_document(text: str) -> Any:
    """Return the one top-level value of a JSON text, or raise InputError if there is a second."""
    (_, value), *more = islice(iter_documents(text), 2)
    if more:
        raise InputError(f"line {more[0][0]}: expected one JSON value, and a second begins")
    return value


def as_object(value: Any, keys: Collection[str] | None = None) -> dict[str, Any]:
    """Return `value` if it is an object whose keys are distinct, and all among `keys` if given."""
    if not isinstance(value, dict):
        raise InputError(f"expected an object in braces, and found {describe_value(value)}")
    if isinstance(value, _RepeatedKeyObject):
        raise InputError(f"the key {quote(value.key)} appears twice")
    if keys is not None:
        for key in value:
            if key not in keys:
                similar = difflib.get_close_matches(str(key).lower()[:40], list(keys), 1)
                hint = f"did you mean {similar[0]!r}?" if similar else f"use {', '.join(keys)}"
                raise InputError(f"unknown key {quote(key)}: {hint}")
    return value


def as_list(value: Any, description: str) -> list[Any]:
    """Return `value` as a list, or raise an InputError that calls it `description`."""
    if type(value) is list:
        return value
    if isinstance(value, str | bytes | dict) or not isinstance(value, Iterable):
        found = describe_value(value)
        raise InputError(f"{description} must be a list in brackets, and is {found}")
    return list(value)


def as_number(value: Any) -> str:
    """Return the text of a number, or of a string that should hold one."""
    # Python numbers occur only in a game that was passed as a dictionary.
    if isinstance(value, bool) or not isinstance(value, str | RawNumber | Number):
        raise InputError(f"expected a number, and found {describe_value(value)}")
    return str(value)


def describe_value(value: Any) -> str:
    """Describe a JSON value for an error message, as in "a list" or "null"."""
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    return json.dumps(value) if value is None or isinstance(value, bool) else quote(value)
