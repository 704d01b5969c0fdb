"""This module builds pandas or polars data frames for notebooks. Both libraries are optional."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from coreprice.errors import InputError, quote

_LIBRARIES = ("pandas", "polars")


def data_frame(columns: Mapping[str, Sequence[Any]], library: str | None) -> Any:
    """Return a data frame of `library`. None means pandas, or polars if only that is installed."""
    if library not in (None, *_LIBRARIES):
        raise InputError(f"the library must be pandas or polars, not {quote(library)}")
    candidates = [library] if library else _LIBRARIES
    if (name := next(filter(find_spec, candidates), None)) is None:
        raise ImportError(f"a data frame needs {' or '.join(candidates)}: install it with pip")
    return import_module(name).DataFrame({title: list(cells) for title, cells in columns.items()})
