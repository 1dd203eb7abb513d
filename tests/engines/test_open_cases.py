"""Open cases, counts and the list of violations, on every executed engine."""

from datetime import UTC, datetime, timedelta

import rconsql
from tests.support.audits import (
    COUNTS,
    assert_counts,
    assert_open_verdicts,
    assert_violations,
    audit_of,
    together,
    verdicts_by_subject,
)
from tests.support.engines.common import ENGINES, on, random_log, random_rules
from tests.support.examples import as_table, log_of
from tests.support.strategies import STRATEGIES, counting

DEADLINES = ["Response[1h, 2h](a, b)", "Precedence[0, 1h](a, c) where {T.x = A.x + 1}", "End(b)"]


@on(*ENGINES)
def test_open_cases_at_each_level(warehouse):
    full_log = together(random_log())
    text = "\n".join([*random_rules(4, timed=True), "[part]", *DEADLINES])
    start = min(trace[0]["timestamp"] for trace in full_log.values())
    audit, options = audit_of(start + timedelta(hours=4), "d & {x > 0}", 2)
    name, log = warehouse.put(as_table(full_log)), audit.cut(full_log)

    def rows(level, measures=None, **more):
        return warehouse.measure(
            name, text, level, measures, order="timestamp,seq", **options, **more
        )

    verdicts = verdicts_by_subject(rows("event"))
    assert "pending" in [
        verdict for trace in verdicts["rule", "End(b)"].values() for verdict in trace
    ]
    assert_open_verdicts(verdicts, text, full_log, audit)
    assert_violations(rows("violations", with_="who"), text, log, verdicts)
    direct, tables = STRATEGIES
    with counting(tables, folded=True):
        assert_counts(rows("log", COUNTS), verdicts)
    with counting(direct):
        by_who = rows("log", COUNTS, by_event="who")
        assert_counts(by_who, verdicts, "who", lambda case, at: log[case][at]["who"])


@on(*ENGINES)
def test_printed_sql_looks_up_now_and_the_last_event_as_it_runs(warehouse):
    log, now = log_of("a", "a", "a"), datetime.now(UTC).replace(tzinfo=None)
    for trace, days in zip(log.values(), (-30, -25, 5), strict=True):
        trace[0]["timestamp"] = now + timedelta(days=days)
    name = warehouse.put(as_table(log))

    def counts(**options):
        sql = rconsql.to_sql(
            "a => F[0, 27d] b", name, warehouse.dialect.name, measures="counts", **options
        )
        row = warehouse.query(sql)[0]
        return row["violations"], row["pending"]

    assert counts(as_of="now") == (1, 1)
    assert counts(closed_by="z") == (2, 1)
