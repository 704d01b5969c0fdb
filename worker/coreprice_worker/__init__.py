"""Workers, and the client that gives them work. The public names are `Client` and `Batch`."""

from typing import TYPE_CHECKING

__all__ = ["Batch", "Client"]

if TYPE_CHECKING:
    from coreprice_worker.client import Batch, Client
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'coreprice_worker' has no attribute {name!r}")
        from coreprice_worker import client

        return getattr(client, name)
