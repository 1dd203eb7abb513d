import csv
import html
import io
import json
import shutil

import pyarrow.parquet
import pytest
from click.testing import CliRunner

import rconsql
from rconsql.cli.main import cli
from rconsql.compiler.measures.catalogue import BUILT_IN
from rconsql.logic.templates import ALL
from tests.conftest import ROOT
from tests.support.examples import as_table, log_of

ORDERS = ["orders.csv", "orders.rcon"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for name in ORDERS:
        shutil.copy(ROOT / "datasets" / name, tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    return tmp_path


def run(*arguments, status=0):
    result = CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def widest(text):
    return max(map(len, text.splitlines()))


def test_the_table_shows_the_specification_then_the_weakest_rules():
    lines = run("measure", *ORDERS).stdout.splitlines()
    assert lines[0] == "Specification confidence 0.9113731 (9 rules, 400 traces)"
    names = [line.split()[0] for line in lines[4:10]]
    assert names[:4] == ["specification", "[fulfilment]", "[billing]", "[controls]"]
    assert names[4:] == ["four_eyes", "approved_before_shipping"]


def test_3200_rules_stay_readable_in_80_columns(shared):
    files = shared / "logs" / "Sepsis.xes.gz", shared / "specs" / "sepsis_all.json"
    shown = run("measure", *files).stdout
    assert widest(shown) <= 80
    assert len(shown.splitlines()) < 70
    assert "3,180 more rows" in shown


@pytest.mark.parametrize(
    "arguments",
    [
        "measure --measures all",
        "measure --by region",
        "measure --level trace",
        "measure --level event",
        "measure --level stats",
        "explain",
        "explain --case O-1220",
        "drift --period month",
        "drift --window 100 --rules --by region",
        "drift --window 50 --summary",
    ],
)
def test_every_table_fits_80_columns(arguments):
    command, *options = arguments.split()
    shown = run(command, *ORDERS, *options).stdout
    assert len(shown.splitlines()) > 5
    assert widest(shown) <= 80


def test_every_format_carries_full_precision_nulls_and_infinities(folder):
    options = ["--measures", "confidence,sebag_schoenauer,j_measure"]
    expected = rconsql.measure(*ORDERS, measures=options[1])
    values = [list(row.values())[2:] for row in expected.to_pylist()]
    assert {None, float("inf")} < {value for row in values for value in row}

    def numbers(rows):
        return [
            [None if v in ("", None) else float(v) for v in list(row.values())[2:]] for row in rows
        ]

    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    as_csv = run("measure", *ORDERS, *options, "--format", "csv").stdout
    assert numbers(csv.DictReader(io.StringIO(as_csv))) == values
    run("measure", *ORDERS, *options, "-o", "out.json")
    assert numbers(json.loads((folder / "out.json").read_text(), parse_constant=refuse)) == values
    run("measure", *ORDERS, *options, "-o", "out.parquet")
    assert pyarrow.parquet.read_table("out.parquet") == expected


def test_users_text_stays_text():
    activities = ["=1+1", "@x", "-2+3", "-5", "\x1b[31mred", "[bold]", "O'Brien\"; --"]
    pyarrow.parquet.write_table(as_table(log_of(activities)), "log.parquet")
    arguments = ["measure", "log.parquet", "true => true", "--level", "event"]
    rows = list(csv.DictReader(io.StringIO(run(*arguments, "--format", "csv").stdout)))
    assert [row["activity"] for row in rows[::2]] == ["'=1+1", "'@x", "'-2+3", *activities[3:]]
    assert [
        row["activity"] for row in json.loads(run(*arguments, "--format", "json").stdout)[::2]
    ] == activities
    shown = run(*arguments).stdout
    assert "\\x1b[31mred" in shown
    assert "[bold]" in shown


def test_fail_under_writes_the_result_and_exits_with_1(folder):
    run("measure", *ORDERS, "--fail-under", "0.9")
    result = run(
        "measure", *ORDERS, "--fail-under", "0.95", "--by", "region", "-o", "out.csv", status=1
    )
    assert "confidence is 0.9113731; at least 0.95" in result.stderr
    assert (folder / "out.csv").read_text().startswith("kind,name,region,")


def test_warnings_go_to_standard_error():
    result = run("measure", "orders.csv", "Init(Shipp)", "--format", "json")
    assert result.stderr.startswith("Warning: orders.csv has no activity 'Shipp'")
    assert len(json.loads(result.stdout)) == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("measure missing.csv orders.rcon", "missing.csv"),
        ("measure orders.csv missing.rcon", "missing.rcon"),
        ("measure orders.csv orders.rcon --case order", "no column 'order' for --case"),
        ("measure orders.csv orders.rcon --by regoin", "Did you mean 'region'"),
        ("measure empty.csv orders.rcon", "empty.csv"),
        ("measure orders.csv empty.rcon", "empty.rcon: the specification has no rules"),
        ("measure orders.csv Respons(a,b)", "unknown template 'Respons'. Did you mean 'Response'"),
        (
            "measure orders.csv orders.rcon --measures lyft",
            "unknown measure 'lyft'. Did you mean 'lift'",
        ),
        ("measure orders.csv a=>", "line 1, column 4: expected an activity"),
        ("measure orders.csv orders.rcon --where amount>", "--where, column 8"),
        ("measure orders.csv orders.rcon --fail-under 95", "Give a share from 0 to 1"),
        ("measure orders.csv orders.rcon --memory-limit lots", "Write it as 4GB"),
        ("measure orders.csv orders.rcon --into results", "needs --db"),
        ("measure orders.csv orders.rcon -o orders.csv", "is an input of this command"),
        ("measure orders.csv orders.rcon -o out.xyz", "names no format"),
        ("measure orders.csv orders.rcon -o nowhere/out.csv", "does not exist"),
        ("measure events orders.rcon --db missing.duckdb", "no such database file"),
        ("measure orders.csv orders.rcon --by region,amount", "Repeat --by"),
        ("measure orders.csv Response[a,b]", "round brackets"),
        ("sql orders.rcon --table events --view events", "would read itself"),
        ("load orders.csv orders.parquet", "writes a DuckDB file"),
        ("discover orders.csv -o mined.xyz", "mined.xyz"),
        ("convert orders.rcon orders.json", "cannot"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(arguments, message, folder):
    (folder / "empty.csv").write_text("case_id,activity,timestamp\n")
    (folder / "empty.rcon").write_text("# nothing\n")
    before = sorted(folder.iterdir())
    result = run(*arguments.split(), status=2)
    [line] = result.stderr.splitlines()
    assert line.startswith("Error: ")
    assert message in line
    assert result.stdout == ""
    assert sorted(folder.iterdir()) == before


def test_discover_prints_the_confidence_of_the_whole_and_writes_the_rules():
    mined = run("discover", "orders.csv", "-o", "mined.rcon").stdout.splitlines()[0]
    assert mined.startswith("Specification confidence 0.")
    assert mined == run("measure", "orders.csv", "mined.rcon").stdout.splitlines()[0]


def test_load_says_how_to_get_the_same_order():
    assert "--table events --order position" in run("load", "orders.csv", "orders.duckdb").stdout
    stored = run("measure", "events", "orders.rcon", "--db", "orders.duckdb")
    assert stored.output == run("measure", *ORDERS).output
    assert "Give it to --db" in run("measure", "orders.duckdb", "orders.rcon", status=2).stderr


def test_a_replaced_file_keeps_its_permissions(folder):
    (folder / "out.csv").touch(mode=0o600)
    run("measure", *ORDERS, "-o", "out.csv")
    assert (folder / "out.csv").stat().st_mode & 0o777 == 0o600
    assert (folder / "out.csv").read_text() == run(
        "measure", *ORDERS, "--format", "csv", "-o", "-"
    ).stdout


@pytest.mark.parametrize("output_format", ["table", "csv", "json"])
def test_groups_of_any_type_can_be_written(output_format):
    log = as_table(log_of("a")).append_column("s", [[{"k": 7}]]).append_column("b", [[b"\xff"]])
    pyarrow.parquet.write_table(log, "log.parquet")
    options = ["--by", "s", "--by", "b", "--format", output_format]
    assert ": 7}" in run("measure", "log.parquet", "Init(a)", *options).stdout


@pytest.mark.parametrize(
    ("conditions", "shown"),
    [
        (["amount > 9"], "amount > 9"),
        (["amount > 9", "amount < 900"], "(amount > 9) AND (amount < 900)"),
    ],
)
def test_the_report_names_the_conditions_as_they_were_typed(conditions, shown, folder):
    run("report", *ORDERS, *(f"--where={each}" for each in conditions), "-o", "page.html")
    assert f"where <code>{shown}</code>" in html.unescape((folder / "page.html").read_text())


def test_top_is_the_number_of_rows():
    shown = run("measure", *ORDERS, "--level", "trace", "--measures", "lift", "--top", "3").stdout
    assert shown.count("O-1002") == 3


@pytest.mark.parametrize("command", ["", *sorted(set(cli.commands) - {"measures", "templates"})])
def test_help_has_an_example(command):
    shown = run(*command.split(), "--help").stdout
    assert "Example" in shown
    assert widest(shown) <= 80


def test_the_lists_are_one_command_away():
    assert all(name in run("measures").stdout for name in BUILT_IN)
    listed = run("templates").stdout
    assert all(f"{name}(" in listed for name in ALL)


def test_a_pattern_that_the_shell_expanded_gets_a_remedy():
    message = run("measure", "a.csv", "b.csv", "rules.rcon", status=2).stderr
    assert "One argument too many: 'rules.rcon'. Put quotes around" in message
