"""Workers on a Dask cluster."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Iterator
from typing import Any

from opgp.discovery.running.remote import Remote
from opgp.errors import OpgpError, import_extra

_CONNECT_SECONDS = 10
# A job can fail a moment before the client notices that its scheduler has gone.
_NOTICE_SECONDS = 1.0
_DASK_LOGGERS = ("tornado.application", "distributed.client", "distributed.batched", "asyncio")


@contextlib.contextmanager
def on_cluster(scheduler: Any) -> Iterator[Remote]:
    """`scheduler` is an address, or a client, which is left open."""
    with contextlib.ExitStack() as stack:
        for logger in map(logging.getLogger, _DASK_LOGGERS):
            logger.addFilter(quiet := _LostConnections())
            stack.callback(logger.removeFilter, quiet)
        client = scheduler
        if isinstance(scheduler, str):
            client = stack.enter_context(_connect(scheduler))
        if client.status != "running":
            raise OpgpError(f"the Dask client is {client.status}")
        watch = _SchedulerWatch(client)
        if not watch.threads():
            logging.getLogger("opgp").warning("Waiting for a worker to join the Dask cluster.")
        remote = Remote(client.get_executor(pure=False), watch.threads, watch.loss)
        yield stack.enter_context(contextlib.closing(remote))


def _connect(address: str) -> Any:
    if ":" not in address:
        raise OpgpError(f"a scheduler's address looks like tcp://HOST:8786, not {address!r}")
    distributed = import_extra("distributed", "dask", "A Dask cluster")
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise OpgpError(f"cannot reach a Dask scheduler at {address}: {error}") from None


class _SchedulerWatch:
    def __init__(self, client: Any) -> None:
        self._client, self._address = client, client.scheduler.address

    def threads(self) -> int:
        # Asking a scheduler that has gone would wait for a timeout.
        if self._client.status != "running":
            raise ConnectionError(self._address)
        return sum(self._client.nthreads().values())

    def loss(self) -> str | None:
        """After a failure: what to say if the scheduler is its cause."""
        end = time.monotonic() + _NOTICE_SECONDS
        while self._client.status == "running":
            if time.monotonic() > end:
                return None
            time.sleep(0.02)
        return (
            f"lost the Dask scheduler at {self._address}. Start it again; a run with a folder "
            "continues with resume=True (--resume)."
        )


class _LostConnections(logging.Filter):
    """Drops what Dask logs for a broken connection. The run reports it once."""

    def filter(self, record: logging.LogRecord) -> bool:
        if str(record.msg).startswith("Failed to reconnect to scheduler"):
            return False
        error = record.exc_info[1] if record.exc_info else None
        return not isinstance(error, OSError | asyncio.CancelledError)
