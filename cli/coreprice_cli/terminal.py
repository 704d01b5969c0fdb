"""Text for a terminal, in which users' text is shown and never obeyed."""

import sys


def visible(text: str) -> str:
    """With control and direction characters written as escapes."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def tell(message: str) -> None:
    """One line on stderr."""
    print(visible(message), file=sys.stderr, flush=True)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
