import contextlib
import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import cloudpickle
import numpy as np
import psutil
import pytest
from distributed import Client

import opgp
from benchmarks.cluster import local_cluster
from opgp.discovery.running.workers import heed_interrupt, open_workers

# Or each worker would import this module, and with it pytest and Dask.
cloudpickle.register_pickle_by_value(sys.modules[__name__])
SEARCH = {"dim": 3, "evaluations": 200, "generations": 4, "seed": 3, "grammar": "tsri"}
SEARCH["options"] = {"candidates": 6, "survivors": 3}


@pytest.fixture(scope="module")
def client():
    with local_cluster() as cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(scope="module", params=["inline", "threads", "processes", "executor", "address"])
def workers(request):
    with contextlib.ExitStack() as stack:
        given = 1 if request.param == "inline" else 2
        if request.param == "executor":
            given = stack.enter_context(
                ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))
            )
        if request.param == "address":
            given = request.getfixturevalue("client").scheduler.address
        yield stack.enter_context(open_workers(given, compiled=request.param == "threads"))


def call(function, item):
    return function(item)


def count_call(calls, _):
    calls.append(None)
    return os.getpid(), id(calls)


def test_results_of_a_closure_come_in_order_after_all_items_are_drawn(workers):
    offset, items = 7, iter(range(2500))
    results = workers.map(call, lambda item: item + offset, items)
    assert next(results) == 7
    assert next(items, None) is None
    assert list(results) == list(range(8, 2507))
    assert not list(workers.map(call, abs, []))


def test_each_process_keeps_one_copy_of_the_shared_data(workers):
    calls = []
    copies = {copy for _ in range(3) for copy in workers.map(count_call, calls, range(50))}
    assert len(copies) == len({pid for pid, _ in copies})


def test_the_first_failing_item_raises_after_the_results_before_it(workers):
    def failing(item):
        if item >= 70:
            raise opgp.ObjectiveError(f"at {item}")
        return item

    results = []
    with pytest.raises(opgp.ObjectiveError, match="at 70"):
        results.extend(workers.map(call, failing, range(100)))
    assert results == list(range(70))


def test_an_interrupt_ends_the_jobs_on_threads_and_spares_the_executor():
    started, ended = threading.Event(), threading.Event()

    def long_job(_):
        started.set()
        try:
            for _ in range(3000):
                heed_interrupt()
                time.sleep(0.01)
        except BaseException:
            ended.set()
            raise

    def items():
        yield 1
        started.wait()
        raise KeyboardInterrupt

    with ThreadPoolExecutor(1) as executor:
        with pytest.raises(KeyboardInterrupt), open_workers(executor, compiled=True) as pool:
            list(pool.map(call, long_job, items()))
        assert executor.submit(heed_interrupt).result() is None
    assert ended.is_set()


def test_an_objective_that_cannot_be_copied_is_refused_unless_no_workers_were_named(monkeypatch):
    monkeypatch.setattr("loky.cpu_count", lambda: 2)
    lock = threading.Lock()
    with open_workers(None, compiled=False) as pool:
        assert list(pool.map(call, lambda _: lock.locked(), [1])) == [False]
    with pytest.raises(opgp.OpgpError, match="workers=1"), open_workers(2, compiled=False) as pool:
        list(pool.map(call, lambda _: lock.locked(), [1]))


def test_a_crashed_process_is_reported():
    with pytest.raises(opgp.OpgpError, match="crashed"), open_workers(2, compiled=False) as pool:
        list(pool.map(call, os._exit, [1]))


@pytest.mark.parametrize("given", [0, -1, 1.5, True, 10**6, "many", object()], ids=type)
def test_other_workers_are_refused(given):
    with pytest.raises(opgp.OpgpError, match="address"), open_workers(given, compiled=True):
        pass


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr("opgp.discovery.running.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(opgp.OpgpError, match=address), open_workers(address, compiled=True):
            pass


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_script_needs_no_main_guard_and_its_death_leaves_no_workers(tmp_path):
    (tmp_path / "script.py").write_text(
        "import time; from opgp.discovery.running.workers import open_workers\n"
        "with open_workers(2, compiled=False) as pool:\n"
        "    for _ in pool.map(lambda _, seconds: time.sleep(seconds), None, [0, 600, 600]):\n"
        "        print('working', flush=True)\n"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, tmp_path / "script.py"], **pipes) as script:
        assert script.stdout.readline() == b"working\n"
        assert len(psutil.Process(script.pid).children()) >= 2
        script.send_signal(signal.SIGKILL)
        # The output ends only when every process that inherited it has.
        assert script.communicate(timeout=60)[0] == b""


def outcome(found):
    return found.history, found.front, found.baselines


def test_one_seed_gives_one_search_on_threads_processes_and_a_cluster(client):
    expected = outcome(opgp.discover("rastrigin", workers=1, **SEARCH))
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes:
        for workers in (2, processes, client):
            assert outcome(opgp.discover("rastrigin", workers=workers, **SEARCH)) == expected


def test_a_dask_worker_that_is_killed_midway_changes_nothing(client, tmp_path):
    here, killed, calls = os.getpid(), tmp_path / "killed", []

    def objective(points):
        calls.append(None)
        if len(calls) == 500 and os.getpid() != here:
            with contextlib.suppress(FileExistsError):
                killed.touch(exist_ok=False)
                psutil.Process().kill()
        return np.abs(points - 0.3).sum(axis=1)

    search = SEARCH | {"bounds": (-1, 1), "vectorized": True}
    found = opgp.discover(objective, workers=client, **search)
    assert killed.exists()
    assert outcome(found) == outcome(opgp.discover(objective, workers=1, **search))


def test_a_scheduler_that_dies_is_named_in_one_line():
    script = (
        "import asyncio, distributed\n"
        "async def serve():\n"
        "    local = {'host': '127.0.0.1', 'dashboard_address': '127.0.0.1:0'}\n"
        "    async with distributed.Scheduler(port=0, **local) as scheduler:\n"
        "        async with distributed.Worker(scheduler.address, nthreads=1, **local):\n"
        "            print(scheduler.address, flush=True)\n"
        "            await scheduler.finished()\n"
        "asyncio.run(serve())\n"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with contextlib.ExitStack() as stack:
        cluster = stack.enter_context(subprocess.Popen([sys.executable, "-c", script], **pipes))
        stack.callback(cluster.kill)
        address = cluster.stdout.readline().strip()
        words = ["compare", "de", "--problem", "sphere", "--runs", "50000", "--scheduler", address]
        command = [sys.executable, "-m", "opgp", *words]
        run = stack.enter_context(subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
        stack.callback(run.kill)
        next(line for line in run.stderr if "runs" in line)
        cluster.kill()
        (line,) = [line for line in run.stderr if "50,000 runs" not in line]
        assert line.startswith(f"error: lost the Dask scheduler at {address}")
        assert run.wait() == 2
