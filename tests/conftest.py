from collections import Counter
from types import SimpleNamespace

import pytest
from hypothesis import settings

from opgp.cli.app import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=ended.value.code or 0, out=out, err=err)

    return run


@pytest.fixture
def brief_searches(monkeypatch):
    """Fewer starts and held-out runs, for tests that do not judge how good a result is."""
    for name in ("_COMPILED_RUNS", "_VECTORISED_RUNS", "_OTHER_RUNS"):
        monkeypatch.setattr(f"opgp.discovery.driver.{name}", (8, 8))
    monkeypatch.setattr("opgp.discovery.gp.starts._KNOWN", ("adaptive", "large-scale", "jde"))
    monkeypatch.setattr("opgp.discovery.gp.evolution.POPULATION_FACTORS", (1.0, 0.5))


def pytest_terminal_summary(terminalreporter):
    """One line for all that was skipped. `pytest -rs` lists each."""
    reasons = Counter()
    for report in terminalreporter.stats.get("skipped", []):
        reason = report.longrepr[2].removeprefix("Skipped: ")
        reasons["needs the CEC data (OPGP_CEC_DATA)" if "OPGP_CEC_DATA" in reason else reason] += 1
    if reasons:
        counts = "; ".join(f"{count} {reason}" for reason, count in reasons.most_common())
        terminalreporter.write_line(f"Skipped: {counts}")
