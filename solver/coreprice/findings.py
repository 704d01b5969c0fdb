"""This module reports warnings about a user's input.

Each warning has a stable code, so that no program needs to match its wording.
"""

import warnings
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from coreprice.errors import InputWarning, QuestionWarning, ReviewedWarning

# These are the codes of an open question, and of a warning that was read from the store as text.
QUESTION_CODE = "question"
STORED_CODE = "stored"


class Finding(NamedTuple):
    """A warning about something in the input that a person should know.

    Attributes:
        code: The kind of finding. It never changes, and the manual lists every code.
        text: The message for people, which a later release may reword.
        location: The file and perhaps the row that the finding is about. It may be empty.
    """

    code: str
    text: str
    location: str = ""

    def __str__(self) -> str:
        return f"{self.location}: {self.text}" if self.location else self.text

    def with_location(self, prefix: str) -> "Finding":
        """Return the same finding with `prefix` in front of its location."""
        location = f"{prefix}: {self.location}" if self.location else prefix
        return Finding(self.code, self.text, location)


_collected: ContextVar[list[Finding] | None] = ContextVar("findings", default=None)


def warn(code: str, location: str, text: str) -> None:
    """Report one finding, as `report_findings` does."""
    report_findings([Finding(code, text, location)])


def warn_of_questions(location: str, questions: Iterable[str]) -> None:
    """Report each open question about the source at `location`."""
    report_findings(Finding(QUESTION_CODE, question, location) for question in questions)


def report_findings(findings: Iterable[Finding], reviewed: Container[str] = ()) -> None:
    """Add findings to the innermost `collect_findings` block, or else raise them as warnings.

    `reviewed` has the texts of the findings that a point of the review repeats.
    """
    if (collected := _collected.get()) is not None:
        collected.extend(findings)
        return
    for finding in findings:
        category = QuestionWarning if finding.code == QUESTION_CODE else InputWarning
        category = ReviewedWarning if finding.text in reviewed else category
        warnings.warn(category(str(finding), code=finding.code), stacklevel=3)


@contextmanager
def collect_findings() -> Iterator[list[Finding]]:
    """Yield a list that receives this thread's findings, which then raise no warnings."""
    findings: list[Finding] = []
    token = _collected.set(findings)
    try:
        yield findings
    finally:
        _collected.reset(token)
