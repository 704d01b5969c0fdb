"""Where results go, and in which format."""

import functools
import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

import click
import msgspec

from coreprice.errors import InputError
from coreprice_cli.output.tables import Answer, Table, aligned, write_csv

Command = Callable[..., Any]
_BY_ENDING = {
    ".json": "json",
    ".csv": "csv",
    ".xlsx": "xlsx",
    ".toml": "toml",
    ".html": "html",
    ".htm": "html",
}
# A file with one of these endings promises a format that is not written. Any other gets the
# default.
_NOT_WRITTEN = frozenset(
    ".pdf .doc .docx .odt .rtf .ppt .pptx .png .jpg .jpeg .gif .svg .xml .yaml .yml .tsv .parquet "
    ".feather .pkl .xlsm .xlsb .numbers .zip .gz .db .sqlite".split()
)


@dataclass(frozen=True)
class Output:
    format: str
    path: Path | None

    def show(self, table: Table, document: Any = None, lines: Iterable[str] | None = None) -> None:
        """Write `table`, or `document` as JSON, or `lines` for people, where those are given.

        Only the one that the format asks for is consumed, so each may be lazy.
        """
        if self.format == "xlsx" and self.path:
            from coreprice_cli.output.xlsx.workbook import write_workbook

            with replacing(self.path) as path:
                write_workbook({None: table}, path)
            return
        with self.opened() as file:
            if self.format == "json":
                _write_json(table.objects() if document is None else document, file)
            elif self.format == "csv":
                write_csv(table, file)
            else:
                file.writelines(
                    f"{line}\n" for line in (aligned(table) if lines is None else lines)
                )

    def answer(self, answer: Answer) -> None:
        self.show(answer.table, answer.document, answer.lines())

    @contextmanager
    def opened(self) -> Iterator[TextIO]:
        if self.path is None:
            if self.format != "table" and hasattr(sys.stdout, "reconfigure"):
                sys.stdout.reconfigure(encoding="utf-8")
            with _writing("stdout"):
                yield sys.stdout
                sys.stdout.flush()
            return
        with replacing(self.path) as path, path.open("w", encoding="utf-8", newline="") as file:
            yield file


@contextmanager
def _writing(name: object) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {name}: {error.strerror}") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` only when it is whole."""
    with _writing(path):
        if path.exists() and not path.is_file():
            yield path
            return
        target = path.resolve()
        draft = target.with_name(f".coreprice-{os.getpid()}.tmp")
        try:
            draft.touch()
            if target.exists():
                draft.chmod(target.stat().st_mode)
            yield draft
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def _write_json(document: Any, file: TextIO) -> None:
    """An object, or a list with one entry a line. A list may be an iterator, and then streams."""
    on_screen = file.isatty()
    if isinstance(document, msgspec.Struct):
        if not on_screen:
            data = msgspec.json.format(msgspec.json.encode(document), indent=0)
            # It is UTF-8 already, and may be large.
            if hasattr(file, "buffer"):
                file.flush()
                file.buffer.write(data)
            else:
                file.write(data.decode())
            file.write("\n")
            return
        document = msgspec.to_builtins(document)
    if isinstance(document, dict):
        file.write(json.dumps(document, ensure_ascii=on_screen, indent=2 if on_screen else None))
        file.write("\n")
        return
    entries = map(json.JSONEncoder(ensure_ascii=on_screen).encode, document)
    file.write("[" + "".join(islice(entries, 1)))
    file.writelines(f",\n {entry}" for entry in entries)
    file.write("]\n")


def _writable(_: click.Context, __: click.Parameter, path: Path | None) -> Path | None:
    """Refuse now, not after the work."""
    if path is None or str(path) == "-":
        return None
    if not path.absolute().parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    return path


def path_option(help_text: str, required: bool = False) -> Callable[[Command], Command]:
    kind = click.Path(dir_okay=False, writable=True, readable=False, path_type=Path)
    return click.option(
        "-o", "--output", "path", type=kind, callback=_writable, required=required, help=help_text
    )


def is_format(ending: str) -> bool:
    """Does a file with this ending promise a certain format?"""
    return ending in (*_NOT_WRITTEN, *_BY_ENDING, ".xls", ".ods")


def unwritable(path: Path | None, endings: str) -> InputError:
    hint = ". For a PDF, print the page of `coreprice report` from a browser"
    is_pdf = path is not None and path.suffix.lower() == ".pdf"
    return InputError(f"cannot write {path}: this command writes {endings}{hint * is_pdf}")


def output_options(
    *more: str, default: str = "table", report: bool = False
) -> Callable[[Command], Command]:
    """Add --format and -o to a command, which gets them as `output`.

    `more` are formats beside the usual ones. With `report`, the ending .html is one too.
    """
    formats = ["table", "json", "csv", *more]

    def decorate(command: Command) -> Command:
        @click.option(
            "--format",
            "chosen",
            type=click.Choice(formats),
            help=f"Default: by the ending of -o, or {default}.",
        )
        @path_option(
            "Write to this file. The ending .xlsx makes a workbook"
            + (", and .html a report." if report else ".")
        )
        @functools.wraps(command)
        def with_output(chosen: str | None, path: Path | None, **rest: Any) -> Any:
            ending = path.suffix.lower() if path else ""
            if ending in (".xls", ".ods"):
                raise InputError(f"cannot write {path}: workbooks are written as .xlsx")
            by_ending = _BY_ENDING.get(ending, default)
            if not chosen and (
                ending in _NOT_WRITTEN or by_ending not in (*formats, "xlsx", *["html"] * report)
            ):
                raise unwritable(
                    path, ", ".join(["txt", "csv", "json", "xlsx", *["html"] * report])
                )
            if ending == ".xlsx" and chosen:
                raise InputError(f"{path} would be a workbook, so leave out --format {chosen}")
            return command(output=Output(chosen or by_ending, path), **rest)

        return with_output

    return decorate
