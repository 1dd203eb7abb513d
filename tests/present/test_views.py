import re
from pathlib import Path

import pytest

from rconsql.commands.measure import terminal
from rconsql.present.table import distance_text
from tests.cli.test_commands import folder, run, widest  # noqa: F401

LOG = """case_id,activity,timestamp,user,amount
1,a,2025-06-02T08:00Z,x,12.5
1,b,2025-06-02T08:30Z,y,1
1,c,2025-06-02T08:40Z,y,1
1,c,2025-06-02T08:50Z,y,1
2,a,2025-06-02T08:00Z,x,12.5
2,b,2025-06-03T08:10Z,y,1
3,a,2025-06-02T08:00Z,z,0.125
4,a,2025-06-04T08:00Z,z,1
"""
AS_OF = ["--as-of", "2025-06-04 10:30", "--timezone", "Europe/Rome"]


def shown(command, *options, rule="soon: a => F[0, 1h] b"):
    """With one blank between columns."""
    Path("log.csv").write_text(LOG)
    text = run(command, "log.csv", rule, *options).stdout
    assert not text or "csv" in options or widest(text) <= 80
    return re.sub(" +", " ", text)


@pytest.mark.parametrize("command", [["measure"], ["explain"], ["drift", "--period", "year"]])
def test_counts_and_the_plain_share_stand_beside_confidence(command):
    text = shown(*command)
    assert "confidence activations violations share" in text
    assert "0.0909 4 3 0.2500" in text
    assert "share = 1 - violations/activations; confidence weighs" in text
    assert "pending" not in text and "as of" not in text
    text = shown(*command, *AS_OF)
    assert "as of 2025-06-04 10:30:00 Europe/Rome" in text
    assert re.search("0.1429 3 2 (1 )?0.3333", text) and "pending" in text


def test_the_line_on_weights_stands_only_where_the_two_can_differ():
    assert "weighs" not in shown("measure", "--level", "trace")
    assert "weighs" not in shown("measure", "--measures", "confidence, violations = p10")
    assert "event_confidence = 1 -" in shown("measure", "--measures", "confidence,violations")


def test_files_keep_their_columns():
    header = "kind,name,support,confidence,recall,specificity,lift,traces"
    assert shown("measure", "--format", "csv").startswith(header + "\n")
    header = "kind,name,gain,confidence,violations"
    assert shown("explain", "--format", "csv").startswith(header + "\n")
    shown("drift", "--period", "year", "-o", "x.json")
    shown("measure", "-o", "x.txt")
    assert all("activations" not in Path(name).read_text() for name in ("x.txt", "x.json"))


def test_the_list_of_violations():
    text = shown("measure", "--level", "violations", "--with", "amount", *AS_OF)
    assert text.startswith("2 violations in 2 cases (1 of 1 rule), 1 pending\n")
    assert "soon: 2 violations (1 late, 1 missing), 1 pending" in text
    assert "2 1 a 2025-06-02 10:00:00 late 1d 10m 12.5\n" in text
    assert "3 1 a 2025-06-02 10:00:00 missing - 0.125\n" in text
    assert "Times are in Europe/Rome." in text
    assert shown("measure", "--level=violations", rule="Init(a)") == "No violations of 1 rule\n"


def test_totals_of_a_list_that_was_cut_short_say_so(monkeypatch):
    monkeypatch.setattr(terminal, "_MOST_COUNTED_ROWS", 2)
    assert "only its first rows" in shown("measure", "--level=violations", "--top=1")
    assert shown("measure", "--level=violations", "--top=0").startswith("3 violations")


def test_a_case_is_told_in_local_time():
    assert "2025-06-04 10:00:00 soon is pending" in shown("explain", "--case", "4", *AS_OF)


def test_groups_of_events_start_with_the_most_violations():
    text = shown("measure", "--by-event", "user")
    assert text.startswith("Specification of 1 rule, 2 groups of events")
    assert re.findall(r"^soon (\w) \S+ 2 (\d)", text, re.M) == [("z", "2"), ("x", "1")]
    assert "no group" in shown("measure", "--by-event", "user", rule="a & b => c")


@pytest.mark.parametrize(
    ("distance", "clock", "text"),
    [
        (0, "time", "0s"),
        (3600.001, "time", "1h 1ms"),
        (60 * 86400 - 3600, "time", "59d 23h"),
        (1.0, "workdays", "1 workday"),
        (8.0003, "workhours", "8.0003 workhours"),
        (3 + 1 / 31, "months", "3.03 months"),
    ],
)
def test_a_near_miss_does_not_look_like_the_bound(distance, clock, text):
    assert distance_text(distance, clock) == text
