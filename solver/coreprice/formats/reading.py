"""What a user can settle about a table, where the file itself does not."""

import codecs
import logging
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field

from coreprice.errors import InputError, InputWarning, quote
from coreprice.formats.vocabulary import ROLES

# How each file was understood, at level INFO.
notes = logging.getLogger("coreprice.reading")
notes.addHandler(logging.NullHandler())

_WORDS = {
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "comma": ",",
    "point": ".",
    "dot": ".",
    "semicolon": ";",
    "none": "",
}


@dataclass(frozen=True, kw_only=True)
class Reading:
    """Each field that is left out is detected. `columns` maps a role to its header."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal_mark: str | None = None
    member_separator: str | None = None
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    # Take a text table whose last line has no line break for one that is still being written.
    whole_lines: bool = False

    def __post_init__(self) -> None:
        for name in ("delimiter", "decimal_mark", "member_separator"):
            object.__setattr__(self, name, _WORDS.get(getattr(self, name), getattr(self, name)))
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise InputError(f"a delimiter is one character, or tab, not {quote(self.delimiter)}")
        if self.decimal_mark not in (None, ".", ","):
            raise InputError(f"the decimal mark is point or comma, not {quote(self.decimal_mark)}")
        if unknown := [role for role in self.columns if role not in ROLES]:
            raise InputError(f"no column has the role {quote(unknown[0])}: use {', '.join(ROLES)}")
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise InputError(f"there is no encoding {quote(self.encoding)}") from None


def warn(place: str, message: str) -> None:
    warnings.warn(f"{place}: {message}", InputWarning, stacklevel=2)
