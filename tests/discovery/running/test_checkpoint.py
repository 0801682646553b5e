import errno
import itertools
import json
import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import opgp
from opgp.discovery.running.checkpoint import RunFolder, pause_after_save

SETTINGS = {"seed": 1, "search": {"sizes": (4, 8)}, "target": math.nan}


def folder(path, resume=True, **changes):
    return RunFolder(path, "discovery", SETTINGS | changes, resume, outputs=["best.json"])


def save(path, *states):
    with folder(path) as run:
        for state in states:
            run.save(state)


def resumed(path, **how):
    with folder(path, **how) as run:
        return run.state


def test_floats_come_back_exactly(tmp_path):
    values = [0.1 + 0.2, 5e-324, -0.0, math.inf, -math.inf, math.nan]
    save(tmp_path, {"values": np.array(values), "key": 2**70})
    assert repr(resumed(tmp_path)) == repr({"values": values, "key": 2**70})
    json.loads((tmp_path / "checkpoint.json").read_text(), parse_constant=pytest.fail)


def test_a_run_records_its_settings_and_versions(tmp_path):
    save(tmp_path / "new" / "run")
    record = json.loads((tmp_path / "new" / "run" / "run.json").read_text())
    assert record["settings"]["seed"] == 1
    assert record["versions"]["numpy"] == np.__version__


def test_without_a_folder_nothing_is_kept_or_resumed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with folder(None, resume=False) as run:
        run.save(1)
    assert not list(tmp_path.iterdir())
    with pytest.raises(opgp.OpgpError, match="--out"):
        folder(None)


@pytest.mark.parametrize(
    "damage",
    [lambda text: text[: len(text) // 2], lambda _: "", lambda text: text.replace("two", "ten")],
    ids=["truncated", "empty", "altered"],
)
def test_a_damaged_checkpoint_falls_back_and_never_replaces_the_good_one(tmp_path, caplog, damage):
    latest = tmp_path / "checkpoint.json"
    save(tmp_path, "one")
    for _ in range(2):
        save(tmp_path, "two")
        latest.write_text(damage(latest.read_text()))
    assert resumed(tmp_path) == "one"
    assert "checkpoint before it" in caplog.text


def test_a_run_with_no_sound_checkpoint_is_not_started_over(tmp_path):
    save(tmp_path, "one")
    (tmp_path / "checkpoint.json").write_text("{")
    with pytest.raises(opgp.OpgpError, match="no other checkpoint"):
        resumed(tmp_path)


@pytest.mark.parametrize("failing_step", range(4))
def test_a_full_disk_at_any_step_of_a_save_keeps_the_last_state(
    tmp_path, monkeypatch, failing_step
):
    steps = iter(range(4))

    def filling(real):
        def step(*arguments):
            if next(steps) == failing_step:
                raise OSError(errno.ENOSPC, "No space left on device")
            return real(*arguments)

        return step

    save(tmp_path, "one", "two")
    with folder(tmp_path) as run, monkeypatch.context() as patch:
        patch.setattr(os, "fsync", filling(os.fsync))
        patch.setattr(Path, "replace", filling(Path.replace))
        with pytest.raises(opgp.OpgpError, match="No space left"):
            run.save("three")
    assert resumed(tmp_path) == "two"


def test_a_newer_checkpoint_is_not_taken_for_a_damaged_one(tmp_path):
    save(tmp_path, "one", "two")
    latest = tmp_path / "checkpoint.json"
    latest.write_text(latest.read_text().replace('"version": 1', '"version": 2'))
    with pytest.raises(opgp.OpgpError, match="Upgrade opgp"):
        resumed(tmp_path)


def test_changed_settings_are_named(tmp_path):
    save(tmp_path, "one")
    with pytest.raises(opgp.OpgpError) as raised:
        resumed(tmp_path, seed=2, search={"sizes": [4, 9]})
    assert "seed was 1 and is now 2; search.sizes[1] was 8 and is now 9." in str(raised.value)


def test_another_version_resumes_with_a_warning(tmp_path, monkeypatch, caplog):
    save(tmp_path, "one")
    monkeypatch.setattr("opgp.discovery.running.checkpoint.__version__", "9.0")
    assert resumed(tmp_path) == "one"
    assert "is now '9.0'" in caplog.text


def test_another_run_is_never_overwritten(tmp_path):
    save(tmp_path, "one")
    with pytest.raises(opgp.OpgpError, match="already holds a run"):
        resumed(tmp_path, resume=False)
    other = RunFolder(tmp_path, "comparison", SETTINGS, True)
    with pytest.raises(opgp.OpgpError, match="of the kind 'discovery'"), other:
        pass
    assert resumed(tmp_path) == "one"


@pytest.mark.parametrize("resume", [False, True])
@pytest.mark.parametrize("name", ["best.json", "run.json", "checkpoint.json"])
def test_a_users_file_is_never_overwritten(tmp_path, name, resume):
    (tmp_path / name).write_text("mine")
    with pytest.raises(opgp.OpgpError, match="another folder"):
        resumed(tmp_path, resume=resume)
    assert (tmp_path / name).read_text() == "mine"


def test_unrelated_files_and_a_run_without_checkpoints_allow_a_fresh_start(tmp_path):
    (tmp_path / "slurm.log").write_text("mine")
    save(tmp_path)
    assert resumed(tmp_path, seed=2) is None
    assert resumed(tmp_path, resume=False) is None


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(opgp.OpgpError, match="as a run's folder"):
        resumed(tmp_path / "file")


def test_a_second_process_is_refused_until_the_first_dies(tmp_path):
    script = (
        "import sys; from opgp.discovery.running.checkpoint import RunFolder\n"
        "with RunFolder(sys.argv[1], 'discovery', {}, False): input('locked\\n')"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], **pipes) as first:
        first.stdout.readline()
        with pytest.raises(opgp.OpgpError, match="in use by another run"):
            resumed(tmp_path)
        first.kill()
    assert resumed(tmp_path) is None


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_killed_search_resumes_to_the_same_result():
    script = Path(__file__).parents[3] / "benchmarks" / "kill.py"
    done = subprocess.run([sys.executable, script, "tree", "--kills", "3"], capture_output=True)
    assert done.stdout.endswith(b": same result\n"), done.stderr.decode()


@pytest.mark.usefixtures("brief_searches")
def test_a_failing_objective_leaves_a_checkpoint_that_resumes_exactly(tmp_path):
    def search(allowed, **how):
        def objective(points):
            if next(calls) == allowed:
                raise RuntimeError("no licence")
            return np.abs(points - 0.3).sum(axis=1)

        calls = itertools.count()
        options = {"candidates": 4, "survivors": 2, "loop": {"population": 20}}
        small = {"evaluations": 40, "generations": 6, "options": options, "workers": 1}
        return opgp.discover(objective, bounds=[(-1, 1)] * 2, vectorized=True, **small, **how)

    with pytest.raises(opgp.ObjectiveError, match=r"RuntimeError: no licence\nat x = \[\["):
        search(900, out=tmp_path)
    assert (tmp_path / "checkpoint.json").exists()
    found, expected = search(None, out=tmp_path, resume=True), search(None)
    assert (found.history, found.front) == (expected.history, expected.front)


def test_one_slow_save_does_not_hold_up_the_next_for_long():
    assert pause_after_save(0.1) == pytest.approx(5)
    assert pause_after_save(3600) == 60
