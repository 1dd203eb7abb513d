"""Long work tells how far it is."""

import time

import pytest

import rconsql
from rconsql.commands.measure import function
from rconsql.engines.duckdb_opening import open_duckdb
from rconsql.messages import progress
from tests.conftest import ROOT


class Recorded(progress.Progress):
    def __init__(self):
        self.__dict__["lines"] = []

    def __setattr__(self, name, value):
        super().__setattr__(name, value)
        self.lines.append(str(self))


@pytest.fixture
def lines():
    token = progress.watched.set(recorded := Recorded())
    yield recorded.lines
    progress.watched.reset(token)


def test_slices_are_counted(lines, monkeypatch):
    monkeypatch.setattr(function, "_SLICE_VALUES", 40_000)
    rconsql.measure(ROOT / "datasets" / "orders.csv", "true => true", level="event")
    parts = list(dict.fromkeys(line.split(", ")[1] for line in lines if ", part " in line))
    assert len(parts) > 1
    assert parts == [f"part {n} of {len(parts)}" for n in range(1, len(parts) + 1)]
    assert "part" not in lines[-1]


def test_a_running_statement_tells_its_percentage_and_prints_nothing(lines, capfd):
    def wait_to_be_seen(number: int) -> int:
        if number > 0 and not any(line.endswith("%") for line in lines):
            time.sleep(0.05)
        return number

    with open_duckdb() as engine:
        engine.connection.create_function("slowly", wait_to_be_seen)
        engine.rows("SET progress_bar_time = 0")
        progress.announce("Adding")
        engine.rows("SELECT sum(slowly(i)) FROM range(2000000) AS r(i) WHERE i % 10000 = 0")
    assert any(line.startswith("Adding, ") and line.endswith("%") for line in lines)
    assert lines[-1] == "Adding"
    assert capfd.readouterr() == ("", "")
