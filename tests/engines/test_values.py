"""Two values compare alike on every engine, whatever the other rules and the session's settings."""

import math
from datetime import datetime, timedelta
from decimal import Decimal
from random import Random

import duckdb
import pyarrow as pa
import pytest

import rconsql
from rconsql.compiler.sql.dialects import DIALECTS
from tests.support.engines.common import CONNECTED, ENGINES, on, random_log, random_rules
from tests.support.engines.warehouses import new_name
from tests.support.examples import START, as_table
from tests.support.naive_values import COMPARISONS

NAN, INF = math.nan, math.inf


def events(**columns):
    """One case, with an event each hour."""
    length = len(next(iter(columns.values())))
    times = [START + timedelta(hours=hours) for hours in range(length)]
    return pa.table(
        {"case_id": ["c"] * length, "activity": ["a"] * length, "timestamp": times} | columns
    )


def assert_holds(measure, table, holding):
    """`holding` has a digit for each event: 1 where the formula holds."""
    rules = "\n".join(f"r{n}: true => {formula}" for n, formula in enumerate(holding))
    found = dict.fromkeys(holding, "")
    for row in measure(table, rules, "event"):
        if row["kind"] == "rule":
            found[list(holding)[int(row["name"][1:])]] += str(int(row["target"]))
    assert found == holding


def decimals(digits, *values):
    return pa.array(map(Decimal, values), pa.decimal128(digits, 2))


@on(*CONNECTED)
def test_text_is_read_as_each_comparison_says(warehouse):
    table = warehouse.put(events(m=["30", "4.0", "sys", "200", "tty"]))
    holding = {
        "{m > '4'}": "01101",
        "{m > 4}": "10010",
        "{m IN (4, 'sys')}": "01100",
        "{m NOT IN (4, 'sys')}": "10011",
        "{m + 1 != 5}": "10010",
        "F {T.m > A.m}": "11100",
        "X {T.m < A.m}": "10000",
    }
    assert_holds(warehouse.measure, table, holding)
    [plain, chosen] = (
        warehouse.measure(table, "a => {m > '4'}", where=where) for where in (None, "m > 0")
    )
    assert plain == chosen


@on(*ENGINES)
def test_a_printed_list_of_numbers_and_text(warehouse):
    table = warehouse.put(events(m=["7.0", "sys", "8"]))
    assert_holds(warehouse.printed, table, {"{m IN (7, 'sys')}": "110"})


@on(*CONNECTED)
def test_every_digit_of_a_huge_integer_counts(warehouse):
    big = 9_007_199_254_740_993_001
    table = events(
        id=[str(big), str(big + 1), "5", f"{big}000001", "1e60"],
        n=[big, big, 5, -big, 0],
        d=decimals(20, "123456789012345678.91", "123456789012345678.92", 0, 0, 0),
    )
    holding = {
        f"{{id = {big}}}": "10000",
        f"{{id != {big}}}": "01111",
        f"{{{big} < id}}": "01011",
        f"{{id IN (5, {big}000001, {big}000002)}}": "00110",
        f"{{id = {big}000002}}": "00000",
        "{id = n}": "10100",
        f"{{n = '{big + 1}'}}": "00000",
        f"{{n = {big + 1}.0}}": "00000",
        f"{{n + 1 = {big + 1}}}": "11000",
        "{n + 1 > n}": "11111",
        "{n * n * n > 0}": "11100",
        "{d = 123456789012345678.91}": "10000",
        "{d + 0.01 = 123456789012345678.92}": "10000",
        "O {T.id > A.id}": "00100",
        "Y O {T.id < A.id}": "01011",
    }
    assert_holds(warehouse.measure, warehouse.put(table), holding)


@on(*ENGINES)
@pytest.mark.parametrize("typed", [lambda *v: list(map(float, v)), lambda *v: decimals(14, *v)])
def test_arithmetic_gives_what_pencil_and_paper_give(warehouse, typed):
    net = typed("200", "0.10", "7000000000.10", "200")
    gross = typed("220", "0.11", "7700000000.11", "219.99")
    holding = {
        "{gross >= net * 1.1}": "1110",
        "{net * 1.1 > gross}": "0001",
        "{gross != net * 1.1}": "0001",
        "{gross / 1.1 = net}": "1110",
        "{gross / 3 * 3 = gross}": "1111",
        "{net - 7000000000 = 0.1}": "0010",
        "{net + 0.2 IN (0.3, 1)}": "0100",
        "{net * 1e-20 > 0}": "1111",
        "{1 / (net + 0.2 - 0.3) IS NULL}": "0100",
        "{net * 1.1 BETWEEN gross AND gross}": "1110",
        "F {T.gross >= A.net * 1.1}": "1110",
    }
    table = warehouse.put(events(net=net, gross=gross))
    for measure in {warehouse.measure, warehouse.printed}:
        assert_holds(measure, table, holding)


@on("duckdb", "postgres")
@pytest.mark.parametrize("column_type", [pa.float64(), pa.decimal128(12, 2)], ids=str)
def test_random_amounts_tie_exactly_and_differ_by_a_cent(warehouse, column_type):
    random = Random(5)
    a, b = (
        [Decimal(random.randrange(10 ** random.randint(1, 9))) / 10 for _ in range(200)]
        for _ in "ab"
    )
    off = [random.choice([-1, 0, 1]) for _ in a]
    c = [
        x * Decimal("1.7") - y + Decimal(cents) / 100 for x, y, cents in zip(a, b, off, strict=True)
    ]
    columns = {"a": a, "b": b, "c": c}
    table = events(**{k: pa.array(map(str, v)).cast(column_type) for k, v in columns.items()})
    holding = {
        f"{{{sides.format(sign)}}}": "".join(str(int(COMPARISONS[sign](n, 0))) for n in off)
        for sides in ("c {} a * 1.7 - b", "(c + b) / 1.7 {} a")
        for sign in ("=", "!=", "<", "<=", ">", ">=")
    }
    assert_holds(warehouse.measure, warehouse.put(table), holding)


@on(*CONNECTED)
def test_arithmetic_never_raises(warehouse):
    table = warehouse.put(events(y=[1e300, 1e-300, INF, -INF], n=[-(2**63)] * 4))
    holding = {
        "{y * y >= 0}": "1111",
        "{y + 1 > 2}": "1010",
        "{y > n + 1}": "1110",
        "{y - y IS NULL}": "0011",
        "{0 - n > 0}": "1111",
    }
    assert_holds(warehouse.measure, table, holding)


@on(*CONNECTED)
@pytest.mark.parametrize("float_type", [pa.float32(), pa.float64()], ids=str)
def test_nan_is_missing_and_a_float_is_the_decimal_that_it_shows(warehouse, float_type):
    table = warehouse.put(events(y=pa.array([NAN, 0.7, NAN, 0.7, 2.5], float_type)))
    holding = {
        "{y > 1}": "00001",
        "{y = 0.7}": "01010",
        "{y * 10 = 7}": "01010",
        "{y IS NULL}": "10100",
        "X F {same y}": "01000",
        "X F {different y}": "01010",
    }
    assert_holds(warehouse.measure, table, holding)
    rows = warehouse.measure(table, "Init(a)", by="y", where="y < 1")
    assert {row["y"] for row in rows} == {0.7}


@on("postgres")
def test_nan_among_decimals_is_missing(warehouse):
    table = warehouse.put(events(d=decimals(9, 1, 2)))
    warehouse.execute(f"UPDATE {table} SET d = 'NaN' WHERE d = 2")
    assert_holds(warehouse.measure, table, {"{d > 0}": "10", "{d IS NULL}": "01"})


@on(*CONNECTED)
def test_ties_fall_alike_whatever_the_rules_name(warehouse):
    table = warehouse.put(events(timestamp=[START] * 2, z=[1, 2], k=["q", "p"]))
    rule = "{z = 2} => X {z = 1}"
    for rules in (rule, f"{rule}\n{{k = 'p'}} => true"):
        assert warehouse.measure(table, rules)[1]["confidence"] == 1


def case_blind_type(warehouse):
    collated = {"duckdb": "TEXT COLLATE NOCASE", "spark": "STRING COLLATE UTF8_LCASE"}
    if warehouse.dialect.name in collated:
        return collated[warehouse.dialect.name]
    # The test server has neither ICU nor citext. Like citext, this type has operators of its own.
    warehouse.execute(
        "CREATE DOMAIN blind AS text;"
        "CREATE FUNCTION blind_like(blind, blind) RETURNS boolean RETURN $1::text ILIKE $2::text;"
        "CREATE OPERATOR = (LEFTARG = blind, RIGHTARG = blind, FUNCTION = blind_like);"
        "CREATE OPERATOR ~~ (LEFTARG = blind, RIGHTARG = blind, FUNCTION = blind_like)"
    )
    return "blind"


@on(*CONNECTED)
def test_letter_case_counts_under_a_case_blind_collation(warehouse):
    table, text = new_name(), case_blind_type(warehouse)
    warehouse.execute(f"CREATE TABLE {table} (case_id {text}, activity {text}, n INT, who {text})")
    warehouse.execute(
        f"INSERT INTO {table} VALUES ('K', 'pay', 1, 'al'), ('K', 'Pay', 2, 'Al'), "
        "('k', 'pay', 3, 'Al')"
    )

    def measure(*arguments, **options):
        return warehouse.measure(*arguments, order="n", **options)

    holding = {
        "pay": "101",
        "Pay": "010",
        "start": "101",
        "{who = 'al'}": "100",
        "{who LIKE 'A%'}": "011",
        "X F {same who}": "000",
    }
    assert_holds(measure, table, holding)
    assert {row["who"] for row in measure(table, "Init(pay)", by="who")} == {"al", "Al"}
    printed = warehouse.printed(table, "true => pay | Pay & false", "event", case="n", order="n")
    assert sum(row["target"] for row in printed if row["kind"] == "rule") == 2


@pytest.mark.parametrize("level", ["log", "event"])
def test_duckdb_s_settings_for_sorts_and_text_change_nothing(level):
    log = random_log()
    log = {case: [*trace[:-1], trace[-1] | {"timestamp": None}] for case, trace in log.items()}
    texts = ["\n".join([*random_rules(8, timed=timed), "A => b"]) for timed in (False, True)]
    with duckdb.connect() as db:
        db.from_arrow(as_table(log)).create("log")

        def results():
            printed = [db.sql(rconsql.to_sql(t, "log", level=level)).fetchall() for t in texts]
            return printed, [rconsql.measure("log", t, level, by="who", db=db) for t in texts]

        expected = results()
        db.execute("SET default_order = 'DESC'; SET default_null_order = 'NULLS_FIRST'")
        db.execute("SET default_collation = 'nocase'")
        assert results() == expected


@pytest.mark.parametrize("dialect", DIALECTS)
def test_sqlglot_s_mark_for_a_line_break_stays_text(dialect):
    name = "x__SQLGLOT__LB__y"
    assert f"'{name}'" in rconsql.to_sql(f"Init({name})", "events", dialect)


@pytest.mark.parametrize("first", [datetime(1, 1, 1), datetime(1969, 12, 31, 23, 30)], ids=str)
def test_every_command_takes_times_before_1970(first):
    times = [datetime(9999, 12, 31), first + timedelta(hours=1), first]
    log, rules = events(activity=["c", "b", "a"], timestamp=times), "Init(a)\nChainResponse(b, c)"
    assert set(rconsql.measure(log, rules)["confidence"].to_pylist()) == {1}
    assert set(rconsql.drift(log, rules, period="year")["confidence"].to_pylist()) == {1}
    assert (
        rconsql.explain(log, rules).num_rows
        == rconsql.explain(events(activity=["a", "b", "c"]), rules).num_rows
    )
    assert "Init(a)" in str(rconsql.discover(log, "Init").to_pylist())


def test_bounds_count_whole_microseconds():
    gaps = [0, 2_000_000_900, 4_000_001_000]
    log = events(timestamp=pa.array(gaps, pa.timestamp("ns")))
    assert_holds(lambda *a: rconsql.measure(*a).to_pylist(), log, {"X[0, 2s] a": "100"})
