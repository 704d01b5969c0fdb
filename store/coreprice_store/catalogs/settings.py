"""This module loads a catalog's settings and its stored game."""

import json
from types import MappingProxyType
from typing import NamedTuple

from sqlalchemy import select

from coreprice.errors import InputError, quote
from coreprice.model.game import Game
from coreprice.options import Options
from coreprice.tags import Tags
from coreprice_reader.files.options import ReadOptions
from coreprice_store.catalogs.listing import find_catalog
from coreprice_store.db import serialization
from coreprice_store.db.database import Store
from coreprice_store.db.schema import catalogs, games, recomputations
from coreprice_store.queue.leases import Claim
from coreprice_store.queue.states import DEFAULT_QUEUE
from coreprice_store.queue.tags import unpack_tags


class CatalogSettings(NamedTuple):
    """A catalog's settings, as they were at the time `read_at` on the database's clock.

    `source` is None if the game is only stored. `id` is the catalog's id, or 0 until it is
    added. `last_plan` is the JSON of the plan by which its data set was last imported.
    `webhook_variable` names the environment variable that `webhook` was taken from, if any.
    `last_load` is the JSON by which an unchanged source is recognised.
    """

    name: str
    source: str | None
    read_options: ReadOptions
    options: Options
    cron: str | None
    timezone: str
    read_at: float
    id: int = 0
    priority: int = 0
    queue: str = DEFAULT_QUEUE
    webhook: str | None = None
    threshold: str | None = None
    last_plan: str | None = None
    webhook_variable: str | None = None
    hold_if: tuple[str, ...] = ()
    tags: Tags = MappingProxyType({})
    last_load: str | None = None


def load_settings(store: Store, name: str | int) -> CatalogSettings:
    """Return the current settings of the catalog with this name or id."""
    now = store.now()
    with store.read() as connection:
        row = find_catalog(connection, name)
    try:
        # The first release stored no `tables`, and all its data sets had a packages table.
        read_options = ReadOptions(**{"tables": ["packages"], **json.loads(row.reading)})
        options = serialization.unpack_options(row.options)
    except (TypeError, ValueError, LookupError) as error:
        message = f"the settings of the catalog {quote(row.name)} are damaged: {error}"
        raise InputError(message) from None
    rest = row.id, row.priority, row.queue, row.webhook, row.threshold, row.last_plan
    settings = CatalogSettings(
        row.name, row.source, read_options, options, row.cron, row.timezone, now, *rest
    )
    hold_if = tuple((row.hold_if or "").split())
    return settings._replace(
        webhook_variable=row.webhook_variable,
        hold_if=hold_if,
        tags=unpack_tags(row.tags),
        last_load=row.last_load,
    )


def load_claimed(store: Store, claim: Claim) -> CatalogSettings | None:
    """Return the catalog of a claimed recomputation, or None if the claim is no longer held."""
    with store.read() as connection:
        number = connection.scalar(select(recomputations.c.catalog_id).where(claim.is_held))
    return None if number is None else load_settings(store, number)


def load_stored_game(store: Store, catalog: CatalogSettings) -> Game:
    """Return the catalog's stored game, with the warnings and notes of its latest source load."""
    query = select(games.c.data).select_from(catalogs.join(games))
    with store.read() as connection:
        row = find_catalog(connection, catalog.id)
        data = connection.execute(query.where(catalogs.c.id == catalog.id)).scalar_one()
    game = serialization.unpack_game(data, catalog.name)
    serialization.restore_warnings_and_notes(game, row.warnings, row.notes)
    return game


def load_latest_game(
    store: Store, catalog: CatalogSettings
) -> tuple[str, bytes, str | None, str] | None:
    """Return the digest, the packed game, the warnings and the notes of `catalog.last_load`.

    Return None if another load has replaced that one since the settings were read.
    """
    query = select(games.c.digest, games.c.data, catalogs.c.warnings, catalogs.c.notes)
    query = query.select_from(catalogs.join(games))
    query = query.where(catalogs.c.id == catalog.id, catalogs.c.last_load == catalog.last_load)
    with store.read() as connection:
        row = connection.execute(query).first()
    return None if row is None else (row.digest, row.data, row.warnings, row.notes)
