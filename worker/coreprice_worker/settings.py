"""The settings that workers and clients take from the environment."""

import os
from urllib.parse import urlsplit

from coreprice.errors import InputError, quote


def lease_seconds() -> float:
    text = os.environ.get("COREPRICE_LEASE_SECONDS") or "30"
    try:
        seconds = float(text)
    except ValueError:
        seconds = 0
    if not 1 <= seconds <= 86_400:
        raise InputError(f"COREPRICE_LEASE_SECONDS must be from 1 to 86400, not {quote(text)}")
    return seconds


def broker_url(given: str | None) -> str | None:
    """`given`, else COREPRICE_BROKER_URL. An empty one means no broker."""
    url = os.environ.get("COREPRICE_BROKER_URL") if given is None else given
    if not url:
        return None
    try:
        parts = urlsplit(url)
        number = parts.path.strip("/") or "0"
        valid = parts.scheme in ("redis", "rediss") and parts.port != 0 and number.isdigit()
        # Celery masks a password in its logs only where it expects one.
        misplaced = parts.fragment or "@" in parts.query or "password" in parts.query
        valid = valid and bool(parts.hostname) and not misplaced
    except ValueError:
        valid = False
    if not valid:
        # The URL stays out of the message: a malformed one hides its password from us.
        raise InputError(
            "the broker URL cannot be read: use redis://:password@host:6379/0, "
            "and percent-encode the password"
        )
    return url


def shown(url: str) -> str:
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"
