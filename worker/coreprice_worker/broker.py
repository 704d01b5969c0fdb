"""Celery on Redis. A message carries nothing: it only wakes a worker, so none is ever missed."""

import threading
from collections.abc import Callable
from typing import Any

from celery import Celery
from kombu.exceptions import KombuError
from redis import RedisError

from coreprice.errors import ServiceError
from coreprice_worker import settings

QUEUE = "coreprice"
TASK = "coreprice.work"
_SECONDS = 2


class Broker:
    def __init__(self, url: str) -> None:
        self.url = url
        self.name = settings.shown(url)
        self.app = Celery("coreprice", set_as_current=False, fixups=[])
        self.app.conf.update(
            # These two outrank CELERY_BROKER_URL, which may belong to another program.
            broker_read_url=url,
            broker_write_url=url,
            task_default_queue=QUEUE,
            task_ignore_result=True,
            accept_content=["json"],
            broker_connection_max_retries=None,
            broker_connection_retry_on_startup=True,
            broker_channel_error_retry=True,
            # A busy worker leaves messages for idle ones.
            worker_disable_prefetch=True,
            worker_prefetch_multiplier=1,
            worker_enable_remote_control=False,
            broker_transport_options={
                # Leases do the work of acknowledgements, whose emulation fails when Redis goes.
                "ack_emulation": False,
                # Without these, a publish to a frozen Redis never returns.
                "socket_timeout": _SECONDS,
                "socket_connect_timeout": _SECONDS,
                "max_retries": 0,
            },
        )

    def announce(self, count: int) -> None:
        """Wake up to `count` workers. With 0, only see whether Redis answers."""
        connection = self.app.connection_for_write()
        try:
            connection.ensure_connection(max_retries=0)
            connection.default_channel.client.ping()
            for _ in range(count):
                self.app.send_task(TASK, connection=connection, retry=False, ignore_result=True)
            connection.release()
        except (KombuError, RedisError, OSError, ValueError, TypeError) as error:
            connection.collect()
            raise ServiceError(f"cannot reach the broker {self.name}: {error}") from None

    def consume(self, work: Callable[[], None], concurrency: int) -> None:
        """Run a Celery worker in the background, whose one task is `work`.

        Its pool is threads, because each task only watches over a process that solves.
        """

        def task() -> None:
            work()

        self.app.task(name=TASK, shared=False)(task)
        # Pool threads look their task up in the default app.
        self.app.set_default()
        worker: Any = self.app.WorkController(
            pool_cls="threads",
            concurrency=concurrency,
            without_mingle=True,
            without_gossip=True,
            without_heartbeat=True,
        )
        threading.Thread(target=worker.start, name="celery", daemon=True).start()
