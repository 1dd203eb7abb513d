"""Running totals and functions, on DuckDB."""

import warnings

import duckdb
import pyarrow as pa
import pytest

import rconsql
from rconsql.specs.formats import write_specification
from rconsql.specs.reading import read_specification
from tests.support.examples import START, assert_agrees
from tests.support.random_totals import random_log, random_rules, table_of

LOG = pa.table(
    {
        "case_id": ["1", "1", "1", "2", "2"],
        "activity": ["Invoice", "Pay", "Pay", "Invoice", "Pay"],
        "position": [1, 2, 3, 1, 2],
        "amount": [0.3, None, None, 5.0, None],
        "paid": [None, 0.1, 0.2, None, 4.0],
        "status": ["new", None, "Done", "new", None],
        "urgent": [True, None, None, False, None],
    }
)


def targets(table, condition, **options):
    rows = rconsql.measure(table, f"true => {condition}", "event", **options).to_pylist()
    return "".join(str(int(row["target"])) for row in rows if row["kind"] == "rule")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(12))
def test_random_rules_agree_with_exact_fractions(seed):
    text, log = random_rules(seed, 8), random_log(seed)
    table = table_of(log, decimals=seed % 3 == 0)
    found = rconsql.measure(table, text, "event", order="seq")
    assert_agrees(found.to_pylist(), text, log, "event")


def test_totals_are_folded_into_variants():
    text = "\n".join(f"r{n}: a => F {{SUM(paid) >= 0.{n} OR LAST(who) = 'p'}}" for n in range(4))
    log = random_log(0)
    found = rconsql.measure(table_of(log), text, measures="cells", order="seq")
    assert_agrees(found.to_pylist(), text, log, "log")


def test_fines_that_are_paid_in_full(shared):
    rule = "end & O Payment => {SUM(paymentAmount) >= LAST(amount) + SUM(expense)}"
    found = rconsql.measure(shared / "logs" / "RTFMP.xes.gz", rule, measures="counts").to_pylist()
    assert (found[-1]["activations"], found[-1]["violations"]) == (69_715, 9_428)


def test_a_long_sum_neither_drifts_nor_hides_a_cent():
    length = 20_000
    table = pa.table({"case_id": ["c"] * length, "activity": ["a"] * length})
    table = table.append_column("paid", pa.array([1_000_000.01] * length))
    exact = "{SUM(paid) = COUNT(*) * 1000000.01 AND SUM(paid) < COUNT(*) * 1000000.01 + 0.01}"
    assert targets(table, exact) == "1" * length


@pytest.mark.filterwarnings("ignore:.*share their")
def test_equal_rows_are_counted_in_the_order_of_their_positions():
    with duckdb.connect() as db:
        db.execute(
            "CREATE TABLE log AS SELECT n % 7 AS case_id, 'a' AS activity, "
            f"TIMESTAMP '{START}' AS timestamp FROM range(7000) AS numbers(n)"
        )
        rule = "!end => X {COUNT(*) = A.COUNT(*) + 1}"
        assert rconsql.measure("log", rule, db=db).to_pylist()[-1]["confidence"] == 1


def test_where_takes_the_totals_of_the_whole_case():
    assert targets(LOG, "{SUM(paid) > 0}", where="SUM(paid) = amount") == "011"
    assert targets(LOG, "{LAST(status) = 'new'}", where="LAST(status) = 'Done'") == "110"
    assert targets(LOG, "Pay", where="COUNT(*) = 2 AND FIRST(paid) = 4") == "01"


def test_a_named_group_takes_the_totals_of_the_whole_case():
    by = "settled = {SUM(paid) >= LAST(amount)}"
    rows = rconsql.measure(LOG, "Invoice => F Pay", "trace", by=by).to_pylist()
    assert {row["case_id"]: row["settled"] for row in rows} == {"1": True, "2": False}


def test_a_total_closes_a_case():
    closed_by = "{SUM(paid) >= LAST(amount)}"
    rows = rconsql.measure(LOG, "Invoice => X X X true", "event", closed_by=closed_by)
    verdicts = {row["case_id"]: row["verdict"] for row in rows.to_pylist() if row["position"] == 1}
    assert verdicts == {"1": "violated", "2": "pending"}


def test_numbers_kept_as_text_have_their_extremes_as_numbers():
    table = LOG.append_column("size", pa.array(["9", "10", "2", "b", "a"]))
    with duckdb.connect() as db:
        db.register("log", table.append_column("timestamp", pa.array(range(5), pa.timestamp("s"))))
        assert targets("log", "{MAX(size) IN ('10', 'b')}", db=db) == "01111"


def test_attributes_may_be_called_like_functions_and_their_keywords():
    names = ["sum", "count", "first", "where", "distinct", "SUM(sum)"]
    table = pa.table({"case_id": ["c"] * 2, "activity": ["a"] * 2} | {n: [1, 2] for n in names})
    assert targets(table, "{sum + count + first + where + distinct = 10}") == "01"
    assert targets(table, '{SUM(sum) > "SUM(sum)"}') == "01"
    assert targets(table, "{SUM(distinct WHERE where = 2) = COUNT(DISTINCT where)}") == "01"


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ("SUM(status) > 1", "'status' is used as a number, but .* holds text such as 'Done'"),
        ("LAST(status) > 1", "'status' is used as a number"),
        ("COALESCE(status, status) > 1", "'status' is used as a number"),
        ("SUM('a') > 1", "'a' is not a number"),
        ("AVG(urgent) > 0", "urgent holds true and false, and is used as a number"),
        ("MAX(urgent)", "true and false have no order"),
        ("LOWER(paid) = 'a'", "paid holds numbers, and is used as a text"),
        ("SUM(LOWER(status)) > 1", "LOWER gives text"),
        ("COUNT((paid > 1)) > 1", "a test is used as a value"),
        ("SUM(payd) > 1", "no attribute 'payd'"),
    ],
)
def test_values_of_the_wrong_kind_are_refused(condition, message):
    with pytest.raises(rconsql.RconsqlError, match=message):
        targets(LOG, f"{{{condition}}}")


@pytest.mark.parametrize(
    "condition",
    [
        "SUM(paid) >= LAST(amount) AND paid <= FIRST(amount)",
        "COALESCE(paid, amount) > 0 AND COALESCE(status, 'none') != 'none'",
        "LOWER(LAST(status)) = 'done'",
        "COALESCE(paid, amount) < A.amount",
    ],
)
def test_values_from_different_events_get_no_warning(condition):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert "1" in targets(LOG, f"F {{{condition}}}", where="SUM(paid) > 0", order="position")


@pytest.mark.parametrize("condition", ["COUNT(* WHERE status = 'Don') > 0", "LAST(status) = 'Don'"])
def test_a_misspelt_value_gets_its_warning(condition):
    with pytest.warns(UserWarning, match="'status' is never 'Don'.*Done"):
        assert targets(LOG, f"{{{condition}}}") == "00000"


@pytest.mark.parametrize(
    ("extension", "condition", "words"),
    [
        (".decl", "SUM(x) > 1", "the aggregate SUM"),
        (".decl", "LOWER(x) = 'a'", "the function LOWER"),
        (".json", "COUNT(*) > 1", "a condition"),
    ],
)
def test_other_formats_refuse_them(tmp_path, extension, condition, words):
    rules = read_specification(f"Response(a, b & {{{condition}}})")
    with pytest.raises(rconsql.RconsqlError, match=f"cannot say {words}"):
        write_specification(rules, tmp_path / f"rules{extension}")
