import dataclasses

import pytest

from benchmarks.fuzz import READERS, fuzz


@pytest.mark.parametrize(
    ("reader", "cases"), [("formula", 500), ("grammar", 200), ("graph", 150), ("json", 150)]
)
def test_damaged_input_raises_nothing_but_opgp_errors(tmp_path, reader, cases):
    tally = fuzz(reader, 1, range(cases), tmp_path)
    assert not tally.faults
    assert tally.accepted
    assert tally.refused


def test_the_fuzzer_notices_another_error(tmp_path, monkeypatch):
    careless = dataclasses.replace(READERS["formula"], read=lambda path: int(path.read_bytes()))
    monkeypatch.setitem(READERS, "formula", careless)
    [place] = fuzz("formula", 1, range(5), tmp_path).faults
    assert place.startswith("ValueError")
