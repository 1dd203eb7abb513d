"""One small run of each command, for the dialects whose engines are slow or absent."""

from datetime import date

import pytest

from datasets.synthetic.planted import RULE, planted_log
from tests.support.engines.common import random_log
from tests.support.examples import as_table, log_of

RULES = "Response[0, 3h](a, b) where {different who}\nPrecedence(a, c)\nd => {SUM(x) * 1.5 > 1}"
_NOTED_RULES = """
@amount SUM(x WITHIN 2h)
@severity 2
a & {HOUR(timestamp) < 23} => F[0, 2h paused c until d] (b & {same OCCURRENCE()})
b => {timestamp - FIRST(timestamp) <= 1 day AND MAX(x WITHIN 1h) > 0}
"""
_ORDER = {"order": "timestamp,seq"}
_TEMPLATES = "Response,ChainPrecedence,Init"
_CALENDAR = {"timezone": "Europe/Rome", "holidays": [date(2024, 2, 1)], "closed_by": "d"}


def mixed_log():
    return as_table(random_log()).sort_by("case_id")


def _changing_log():
    return as_table(log_of(*["ab"] * 60, *["ac"] * 60))


def _log_with_a_cause():
    return planted_log(1, 400, 0.95).select(["case_id", "activity", "timestamp", "site", "depot"])


_RUNS = {
    **{
        level: ("measure", mixed_log, RULES, _ORDER | {"level": level})
        for level in ("trace", "event", "stats", "violations")
    },
    "log": ("measure", mixed_log, RULES, _ORDER | {"measures": "all,confidence_low", "by": "x"}),
    "calendar": (
        "measure",
        mixed_log,
        "a => F[0, 2 workhours] b\nc => F[0, 1 workdays] a",
        _ORDER | _CALENDAR | {"measures": "counts"},
    ),
    "amounts": (
        "measure",
        mixed_log,
        _NOTED_RULES,
        _ORDER | {"measures": "amounts,waits,weighted_confidence"},
    ),
    "sample": ("measure", mixed_log, _NOTED_RULES, _ORDER | {"level": "violations", "sample": 3}),
    "costs": ("explain", mixed_log, RULES, _ORDER | {"cases": 100}),
    "one case": ("explain", mixed_log, RULES, _ORDER | {"case": "c20"}),
    "windows": ("drift", mixed_log, RULES, _ORDER | {"window": 12, "step": 5}),
    "weeks": ("drift", mixed_log, RULES, _ORDER | {"period": "week"}),
    "discover": (
        "discover",
        mixed_log,
        _TEMPLATES,
        _ORDER | {"min_trace_confidence": 0.2, "min_spec_confidence": 0.4},
    ),
    "sweep": ("sweep", mixed_log, _TEMPLATES, _ORDER),
    "compare": ("compare", mixed_log, RULES, _ORDER | {"by": "who"}),
    "causes": ("causes", _log_with_a_cause, RULE, {}),
    "changes": ("changes", _changing_log, "Response(a, b)", {}),
}
each_command = pytest.mark.parametrize(
    ("command", "log", "rules", "options"), _RUNS.values(), ids=_RUNS
)
