"""This module reads the bytes of a file or of standard input, within the size limit."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from coreprice import limits
from coreprice.errors import InputError
from coreprice_reader.files.dependencies import current_dependencies

FileSource = str | os.PathLike[str]
_URL = re.compile(r"[a-z][\w+]+://", re.ASCII)


def source_label(source: FileSource) -> str:
    """Return the name of a source for messages. Raise InputError if the source is a URL."""
    if _URL.match(str(source)):
        # The URL stays out of the message, since it may hold a password.
        raise InputError(
            "a file is expected, but this is a URL. To read a database, write a coreprice.toml "
            'with a line such as database = "$ERP_URL", and give that file instead'
        )
    return "stdin" if str(source) == "-" else os.fspath(source)


def read_bytes(source: FileSource) -> bytes:
    """Return the bytes of a file or of stdin ("-"). Raise if it is too large or is changing."""
    too_large = InputError(f"the file is larger than {limits.FILE_BYTES >> 20:,} MiB")
    try:
        if str(source) == "-":
            data = sys.stdin.buffer.read(limits.FILE_BYTES + 1)
        else:
            current_dependencies().files.add(path := Path(source))
            before = path.stat()
            if before.st_size > limits.FILE_BYTES:
                raise too_large
            with path.open("rb") as file:
                data = file.read() if path.is_file() else file.read(limits.FILE_BYTES + 1)
            if path.is_file() and path.stat().st_mtime_ns != before.st_mtime_ns:
                raise InputError("the file changed while it was read")
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    if len(data) > limits.FILE_BYTES:
        raise too_large
    return data


def list_folder(folder: Path) -> list[Path]:
    """Return a folder's sorted entries, except hidden files and spreadsheets' lock files."""
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as error:
        current_dependencies().listings.setdefault(folder, [])
        raise InputError(f"{folder}: cannot read it: {error.strerror}") from None
    current_dependencies().listings.setdefault(folder, paths)
    return paths


@contextmanager
def stdin_as_file() -> Iterator[Path]:
    """Yield a temporary copy of standard input, which stops just past the size limit."""
    with ExitStack() as stack:
        try:
            path = Path(stack.enter_context(TemporaryDirectory(prefix="coreprice-")), "stdin")
            with path.open("wb") as file:
                while file.tell() <= limits.FILE_BYTES and (data := sys.stdin.buffer.read(2**20)):
                    file.write(data)
        except OSError as error:
            cause = f"cannot copy it to a temporary file: {error.strerror}"
            raise InputError(f"stdin: {cause}") from None
        yield path
