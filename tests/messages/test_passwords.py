"""No message, file or exception shows a password, wherever and however its address is given."""

import json
import traceback
from pathlib import Path

import duckdb
import psycopg
import pytest
from click.testing import CliRunner

import rconsql
from rconsql import RconsqlError, RconsqlWarning
from rconsql.cli.main import cli

PIECES = ("zq7", "xv9")
PASSWORDS = ["zq7xv9", "zq7@xv9", "zq7//xv9", "zq7%xv9", "zq7'xv9\"", "zq7 xv9", "zq7,x.xv9\\"]
# No driver takes any of these, so nothing is connected to.
ADDRESSES = [
    " postgresql://ann:{}@warehouse/shop",
    "'postgresql://ann:{}@warehouse:5432/shop'",
    '"snowflake://:{}@warehouse" ',
    "ann:{}@warehouse:5432/shop",
    "ann:{}@tcp(warehouse:3306)/shop",
    "DRIVER={{ODBC Driver 18}};SERVER=warehouse;UID=ann;PWD={}",
    "Data Source=warehouse;Password={{{};}};User Id=ann",
    "'jdbc:sqlserver://warehouse:1433;user=ann;password={};encrypt=true'",
    "jdbc:oracle:thin:ann/{}@warehouse:1521/shop",
    "'host=warehouse password={} user=ann'",
    " databricks://warehouse?access_token={}&catalog=shop",
    " mssql+pyodbc:///?odbc_connect=UID%3Dann%3BPWD%3D{}",
]
RULE = "a => F b"
MEASURE = ["measure", "log.csv", RULE]
IN_DATABASE = ["measure", "events", RULE, "--db", "shop.duckdb"]
PLACES = [
    ["{}"],
    ["measure", "{}", RULE],
    ["measure", "log.csv", "{}"],
    [*MEASURE, "{}"],
    ["measure", "events", RULE, "--db={}"],
    *([*MEASURE, flag, "{}"] for flag in ("--level", "--by", "--top", "--config", "-o", "--dbb")),
    [*IN_DATABASE, "--into", "{}"],
    ["sql", RULE, "--table", "{}"],
    ["load", "log.csv", "{}"],
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = ["1,a,2024-05-01,ann@example.com", "1,b,2024-05-02,bob@example.com"]
    Path("log.csv").write_text("\n".join(["case_id,activity,timestamp,org:resource", *rows]))
    return tmp_path


def run(*words):
    return CliRunner().invoke(cli, words)


def assert_hidden(text):
    assert text and not any(piece in text for piece in PIECES), text


@pytest.mark.parametrize("address", ADDRESSES)
def test_an_address_that_cannot_be_read_is_shown_without_its_password(address):
    for password in PASSWORDS:
        done = run("measure", "events", RULE, "--db", address.format(password))
        assert done.exit_code == 2 and "--db" in done.output
        assert_hidden(done.output)


@pytest.mark.parametrize("place", PLACES, ids=" ".join)
def test_an_address_in_place_of_another_argument(place, folder):
    rconsql.load("log.csv", "shop.duckdb")
    before = {file: file.read_bytes() for file in folder.iterdir()}
    for number, address in enumerate(ADDRESSES):
        given = address.format(PASSWORDS[number % len(PASSWORDS)])
        done = run(*(word.replace("{}", given) for word in place))
        assert done.exit_code == 2
        assert_hidden(done.output)
    assert {file: file.read_bytes() for file in folder.iterdir()} == before


@pytest.mark.parametrize("place", PLACES, ids=" ".join)
@pytest.mark.parametrize(
    "given", ["ann:zq7'xv9@warehouse", "password=zq7xv9", "warehouse/shop?token=zq7" + "xv9" * 30]
)
def test_what_may_be_an_address_is_masked_where_it_is_quoted(place, given):
    duckdb.connect("shop.duckdb").execute("CREATE TABLE events AS FROM 'log.csv'").close()
    assert_hidden(run(*(word.replace("{}", given) for word in place)).output)


@pytest.mark.parametrize("line", ["db = {}", "level = {}", "case = {}", "by = [{}]", "{} = 1"])
def test_an_address_in_a_file_of_options(line):
    for address in (each.format("zq7@xv9" * 9) for each in ADDRESSES):
        Path("options.toml").write_text(line.format(json.dumps(address)))
        done = run("measure", "events", RULE, "--config", "options.toml")
        assert done.exit_code == 2 and "--db" in done.output
        assert_hidden(done.output)


def test_a_python_exception_and_its_causes_hold_no_password():
    for address in (each.format("zq7@xv9") for each in [*ADDRESSES, "ann:{}@warehouse"]):
        for options in ({"db": address}, {"db": Path(address)}, {"config": address}):
            with pytest.raises(RconsqlError) as refusal:
                rconsql.measure("events", RULE, **options)
            assert_hidden("".join(traceback.format_exception(refusal.value)) + repr(refusal.value))
            assert refusal.value.__context__ is None


@pytest.mark.parametrize("kind", [psycopg.OperationalError, KeyError])
def test_a_driver_may_quote_any_piece_of_a_password(monkeypatch, kind):
    def refuse(**settings):
        raise kind(f"failed to resolve host {settings['host']!r}")

    monkeypatch.setattr(psycopg, "connect", refuse)
    address = "postgresql://ann:zq7@xv9@warehouse/shop"
    assert "host '***@warehouse'" in run("measure", "events", RULE, "--db", address).output
    with pytest.raises((RconsqlError, KeyError)) as refusal:
        rconsql.measure("events", RULE, db=address)
    assert_hidden(repr(refusal.value) + repr(refusal.value.__context__))


def test_a_warning_and_a_report_mask_an_address_within_a_text():
    address = "postgresql://ann:zq7xv9@warehouse/shop"
    with pytest.warns(RconsqlWarning, match=r"ann:\*\*\*@warehouse"):
        rconsql.measure("log.csv", f'"open {address}" => F b')
    where = f"activity <> '{address}'"
    rconsql.report("log.csv", RULE, "report.html", title=f"Orders in {address}", where=where)
    page = Path("report.html").read_text()
    assert "Orders in postgresql://ann:***@warehouse/shop" in page and "zq7xv9" not in page


def test_a_password_that_is_a_common_word_is_masked_only_in_its_address():
    done = run("measure", "events", RULE, "--db", " postgresql://address:address@warehouse")
    assert "cannot read the address ' postgresql://address:***@warehouse'" in done.output


@pytest.mark.parametrize(
    "activity",
    [
        "ann@example.com",
        "Mail: ann@example.com/sales",
        "user=ann password=reset",
        "key=5",
        "ftp://files:21/in",
        "https://shop.example.com:8080/cart?user=ann@example.com",
    ],
)
def test_ordinary_text_stays(activity):
    rule = f'"{activity}" => F {{"org:resource" = \'ann@example.com\'}}'
    assert activity in run("measure", "log.csv", rule).stderr
    assert activity in rconsql.to_sql(rule, "events")


@pytest.mark.parametrize("part", ["user=ann/key=1", "home/ann@example.com/partition_key=1"])
def test_a_pattern_of_files_is_no_address(part):
    Path(part).mkdir(parents=True)
    Path("log.csv").rename(Path(part, "log.csv"))
    assert run("measure", f"{part}/*.csv", RULE).exit_code == 0


@pytest.mark.parametrize(
    "condition",
    ["user = 'ann' AND password = 'x'", "password='x'", "token=5", "mail='to:ann@example.com'"],
)
def test_a_condition_is_no_address(condition):
    sql = rconsql.to_sql(RULE, "events", where=condition)
    assert "***" not in sql and "chosen_cases" in sql


@pytest.mark.parametrize(
    "words",
    [
        ["ann/zq7xv9@orcl"],
        ["host: warehouse, password: zq7xv9"],
        ["psql -U ann --password zq7xv9"],
        ["Server=warehouse;Pw=zq7xv9"],
        ["warehouse:5432:shop:ann:zq7xv9"],
        ["postgresql://ann:ab", "zq7xv9@warehouse/shop"],
        ["postgresql://ann:ab", "zq7", "xv9@warehouse/shop"],
    ],
)
def test_what_other_tools_take_for_an_address(words):
    done = run("measure", "events", RULE, "--db", *words)
    assert done.exit_code == 2
    assert_hidden(done.output)
