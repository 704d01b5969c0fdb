"""This module sets up Jinja for both the report's templates and the web server's."""

import base64
import hashlib
from importlib.resources import files

import jinja2
import msgspec
from markupsafe import Markup

from coreprice.model.names import escape_unprintable
from coreprice.numerics.amounts import negated_text
from coreprice.wording import format_rounded, with_separators
from coreprice_reports.report.links import strip_marks
from coreprice_reports.service.holds import UNPUBLISHED_SENTENCES


def read_template_file(name: str) -> str:
    """Return the text of a file in the report's template folder."""
    return (files("coreprice_reports.report") / "templates" / name).read_text("utf-8")


def make_environment(*extra_loaders: jinja2.BaseLoader) -> jinja2.Environment:
    """Return a Jinja environment that searches `extra_loaders` before the report's templates.

    The filter `render_names` renders text that contains marked names (see links.py), and `message`
    renders such text that may also mention a flag. The web server overrides both, to make the names
    links.
    """
    loader = jinja2.ChoiceLoader([*extra_loaders, jinja2.PackageLoader("coreprice_reports.report")])
    templates = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    templates.filters |= {
        "visible": escape_unprintable,
        "render_names": lambda text: escape_unprintable(strip_marks(text)),
        "message": lambda text: escape_unprintable(strip_marks(text)),
        "rounded": format_rounded,
        "negated": negated_text,
        "with_separators": lambda cell: with_separators(str(cell)),
        "date_and_time": lambda stamp: (stamp or "")[:16].replace("T", " "),
    }
    script = read_template_file("report.js")
    templates.globals |= {
        "unpublished_sentences": UNPUBLISHED_SENTENCES,
        "style": Markup(read_template_file("report.css")),
        "script": Markup(script),
        "script_hash": script_hash(script),
    }
    templates.policies["json.dumps_function"] = lambda data: msgspec.json.encode(data).decode()
    templates.policies["json.dumps_kwargs"] = {}
    return templates


def script_hash(script: str) -> str:
    """Return the hash by which a Content-Security-Policy allows exactly this script."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
