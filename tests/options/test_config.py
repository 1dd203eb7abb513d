import json
import shutil
from pathlib import Path

import pytest

import rconsql
from rconsql.cli.main import cli
from rconsql.commands import all_commands
from rconsql.commands.running import configured
from tests.cli.test_commands import ORDERS, folder, run  # noqa: F401

CONFIG = ["--config", "team/options.toml"]


def read_config(file, command):
    return configured(all_commands()[command], file)


@pytest.fixture
def write(folder):  # noqa: F811
    def write(text, encoding="utf-8"):
        (folder / "team").mkdir(exist_ok=True)
        (folder / CONFIG[1]).write_bytes(text.encode(encoding))
        return CONFIG[1]

    return write


def test_the_file_stands_for_flags_and_keywords(write):
    file = write('by = "region"\nspec-target = "implication"\nwhere = ["amount > 900"]')
    flags = ["--by", "region", "--spec-target", "implication", "--where", "amount > 900"]
    assert run("measure", *ORDERS, *CONFIG).output == run("measure", *ORDERS, *flags).output
    assert rconsql.measure(*ORDERS, config=file) == rconsql.measure(
        *ORDERS, by="region", spec_target="implication", where="amount > 900"
    )


def test_flags_and_keywords_win_even_where_they_repeat_or_are_the_default(write):
    file = write('by = ["region"]\nlevel = "trace"\nformat = "json"')
    shown = run("measure", *ORDERS, *CONFIG, "--by", "resource", "--level", "log").stdout
    assert {"resource"} == {"resource", "region", "case_id"} & json.loads(shown)[0].keys()
    assert rconsql.measure(*ORDERS, "log", by=None, config=file) == rconsql.measure(*ORDERS)
    run("measure", *ORDERS, *CONFIG, "-o", "out.csv")


def test_one_file_serves_every_command(write, folder):  # noqa: F811
    log = folder / "orders.csv"
    log.write_text(log.read_text().replace("case_id", "ticket", 1))
    file = write(
        'case = "ticket"\ntable = "log"\nperiod = "year"\nno-prune = true\ntop = 0\n'
        '[drift]\nperiod = "quarter"'
    )
    assert "O-1226" in run("explain", *ORDERS, *CONFIG).stdout
    assert "2025-04-01" in run("drift", *ORDERS, *CONFIG).stdout
    assert "as log in" in run("load", "orders.csv", "shop.duckdb", *CONFIG).stdout
    sql = rconsql.to_sql("orders.rcon", "log", case="ticket")
    assert run("sql", "orders.rcon", *CONFIG).stdout == sql
    assert rconsql.to_sql("orders.rcon", config=file) == sql
    assert read_config(file, "discover") == {"case": "ticket", "prune": False, "top": 0}


def test_every_command_with_options_takes_the_file():
    for name, command in cli.commands.items():
        flags = [each.name for each in command.params if each.param_type_name == "option"]
        assert not flags or "config" in flags, name


def test_paths_are_relative_to_the_file(write):
    file = write('db = "shop.duckdb"')
    rconsql.load("orders.csv", "team/shop.duckdb")
    assert rconsql.measure("events", "orders.rcon", config=file) == rconsql.measure(*ORDERS)
    write('db = "shop.duckdb"\nformat = "csv"')
    assert "Wrote" in run("measure", "events", "orders.rcon", *CONFIG, "--into", "results").stdout
    address = "postgresql:///shop"
    assert read_config(write(f'db = "{address}"'), "measure") == {"db": address}


def test_holidays_are_a_path_a_country_or_dates_and_with_is_a_key(write):
    def holidays(value):
        return read_config(write(f"holidays = {value}"), "sweep")["holidays"]

    assert Path(holidays("'days.txt'")) == Path("team/days.txt")
    assert holidays("'DE-BY'") == "DE-BY"
    assert holidays("[2025-12-25]") == ["2025-12-25"]
    assert read_config(write("with = 'a,b'"), "measure") == {"with_": ("a", "b")}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_the_file_as_windows_saves_it(write, encoding):
    assert read_config(write('by = "Größe"\r\n', encoding), "measure") == {"by": "Größe"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("fail-undr = 0.9", "'fail-undr' is no option. Did you mean 'fail-under'?"),
        ("[drfit]\nwindow = 5", "'drfit' is no option. Did you mean 'drift'?"),
        ("[drift]\nlevel = 'log'", "'level' under [drift] is no option"),
        ("drift = 5", "Put its options under [drift]"),
        ("window = true", "'window' has the wrong type. Write a whole number."),
        ("no_checks = 'no'", "Write true or false."),
        ("db = 5", "Write text in quotes."),
        ("by = [1]", "'by' holds more than text"),
        ("fail_under = 95", "'fail_under' cannot be 95"),
        ("level = 'traces'", "Choose one of"),
        ("fail_under = 1\nfail-under = 1", "set twice"),
        ("output = 'x.csv'", "Give it with each command"),
        ("replace = true", "under [measure] or [load]"),
        ("\nby = region", "not valid TOML: Invalid value (at line 2, column 6)"),
        ("\nby = 'GrÃ¶ÃŸe,Prüfung,Bestätigung'", "line 2: the text is not valid UTF-8"),
        (r'holidays = "C:\Users\days.txt"', "a backslash starts an escape"),
        (r'db = "D:\data\log.duckdb"', "a backslash starts an escape"),
        (r'holidays = "C:\temp\new.txt"', "a backslash starts an escape"),
        ("window = 1\nwindow = 2", "Write each option once"),
        ("\n" + "a." * 5_000 + "a = 1", "line 2: a key has more than 32 parts"),
        ("[" + "'a' . \"b\"." * 2_000 + "a]", "line 1: a key has more than 32 parts"),
        ("x = {" + "a." * 5_000 + "a = 1}", "line 1: a key has more than 32 parts"),
    ],
)
def test_a_slip_gets_one_error_with_the_file_and_the_key(write, text, message):
    file = write(text, "cp1252")
    [line] = run("measure", *ORDERS, *CONFIG, status=2).stderr.splitlines()
    assert line.startswith(f"Error: {file}") and message in line
    with pytest.raises(rconsql.RconsqlError, match=r"options\.toml"):
        rconsql.sweep("orders.csv", config=file)


def test_the_file_must_be_there_and_is_not_written_over(write):
    assert "no such file" in run("measure", *ORDERS, *CONFIG, status=2).stderr
    shutil.copy(write("table = 'events'"), "copy.toml")
    shown = run("sql", "orders.rcon", "--config", "copy.toml", "-o", "copy.toml", status=2)
    assert "is an input" in shown.stderr
