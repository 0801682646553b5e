"""Where jobs run: inline, on threads, in processes or on a cluster. Results come in order."""

import collections
import contextlib
import itertools
import logging
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from typing import Any, Protocol, TypeVar

import loky

from opgp import limits
from opgp.discovery.running.cluster import on_cluster
from opgp.discovery.running.remote import POLL_SECONDS, Remote, UnsendableError
from opgp.errors import whole_number

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# A future takes far more memory than an item.
_MOST_FUTURES = 2000
_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_log = logging.getLogger("opgp")
_this_thread = threading.local()


class Workers(Protocol):
    def map(
        self, function: Callable[[Shared, Item], Outcome], shared: Shared, items: Iterable[Item]
    ) -> Iterator[Outcome]:
        """Yield `function(shared, item)` for each item, in order, up to the first that raises.

        All items are drawn before the first result is yielded, so that a generator sees the same
        state whatever the workers are. Another process gets one copy of `shared`, and keeps it.
        """


class _Abandoned(BaseException):
    """Ends a job whose result nobody waits for."""


def heed_interrupt() -> None:
    """Called by jobs between steps. Ends the job if its `map` was interrupted or has failed."""
    abandoned = getattr(_this_thread, "abandoned", None)
    if abandoned is not None and abandoned.is_set():
        raise _Abandoned


class _Inline:
    def map(
        self, function: Callable[[Shared, Item], Outcome], shared: Shared, items: Iterable[Item]
    ) -> Iterator[Outcome]:
        for item in list(items):
            yield function(shared, item)


class _Threads:
    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self._running: set[threading.Event] = set()

    def map(
        self, function: Callable[[Shared, Item], Outcome], shared: Shared, items: Iterable[Item]
    ) -> Iterator[Outcome]:
        abandoned = threading.Event()

        def job(item: Item) -> Outcome:
            _this_thread.abandoned = abandoned
            try:
                heed_interrupt()
                return function(shared, item)
            finally:
                _this_thread.abandoned = None

        def submit(item: Item) -> Future[Outcome]:
            return self._executor.submit(job, item)

        self._running.add(abandoned)
        try:
            drawn = iter(items)
            futures = collections.deque(map(submit, itertools.islice(drawn, _MOST_FUTURES)))
            rest = iter(list(drawn))
            while futures:
                if wait([futures[0]], POLL_SECONDS).done:
                    futures.extend(map(submit, itertools.islice(rest, 1)))
                    yield futures.popleft().result()
        finally:
            abandoned.set()
            self._running.discard(abandoned)

    def close(self) -> None:
        # A traceback can keep a generator, and so its jobs, alive.
        for abandoned in list(self._running):
            abandoned.set()


class _ProcessesIfPossible:
    """The default for Python objectives: one that cannot be copied runs here instead."""

    def __init__(self, processes: Remote) -> None:
        self._workers: Workers = processes

    def map(
        self, function: Callable[[Shared, Item], Outcome], shared: Shared, items: Iterable[Item]
    ) -> Iterator[Outcome]:
        try:
            return self._workers.map(function, shared, items)
        except UnsendableError as error:
            _log.warning("Using one core: the objective cannot be copied (%s).", error.__cause__)
            self._workers = _Inline()
            return self._workers.map(function, shared, items)


@contextlib.contextmanager
def open_workers(workers: Any, *, compiled: bool) -> Iterator[Workers]:
    """`workers` is None for every core, a count, an Executor, a Dask client or its address.

    A count means threads if the jobs are `compiled`, and else processes. An executor or a client
    is left open for its owner.
    """
    with contextlib.ExitStack() as stack:
        yield _open(workers, compiled, stack)


def worker_count(workers: Any) -> int:
    """How many jobs `open_workers` runs at once, as far as that can be told beforehand."""
    if hasattr(workers, "nthreads"):
        return max(1, sum(workers.nthreads().values()))
    count = workers if isinstance(workers, int) else getattr(workers, "_max_workers", None)
    return int(count or loky.cpu_count())


def _open(workers: Any, compiled: bool, stack: contextlib.ExitStack) -> Workers:
    is_client = hasattr(workers, "get_executor") and hasattr(workers, "nthreads")
    if is_client or isinstance(workers, str):
        return stack.enter_context(on_cluster(workers))
    if isinstance(workers, ThreadPoolExecutor):
        return stack.enter_context(contextlib.closing(_Threads(workers)))
    if isinstance(workers, Executor):
        size = worker_count(workers)
        return stack.enter_context(contextlib.closing(Remote(workers, lambda: size)))
    count = whole_number(
        "workers, unless it is an executor, a Dask client or a scheduler's address,",
        loky.cpu_count() if workers is None else workers,
        1,
        limits.WORKERS,
    )
    if count == 1:
        return _Inline()
    if compiled:
        threads = ThreadPoolExecutor(count, thread_name_prefix="opgp")
        stack.callback(threads.shutdown, wait=False, cancel_futures=True)
        return _open(threads, compiled, stack)
    processes = Remote(stack.enter_context(_processes(count)), lambda: count)
    return _ProcessesIfPossible(processes) if workers is None else processes


@contextlib.contextmanager
def _processes(count: int) -> Iterator[Executor]:
    # loky starts fresh interpreters that do not run the user's script again.
    lifeline, held = loky.backend.get_context("loky").Pipe(duplex=False)
    executor = loky.ProcessPoolExecutor(
        count,
        initializer=_start_process,
        initargs=(lifeline,),
        env={name: os.environ.get(name, "1") for name in _THREAD_COUNTS},
    )
    with lifeline, held:
        try:
            yield executor
        finally:
            executor.shutdown(kill_workers=True)


def _start_process(lifeline: Any) -> None:
    """Leave Ctrl-C to the parent, and end when it does: its death closes the pipe."""

    def watch() -> None:
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
