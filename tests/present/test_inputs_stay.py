"""No function or command writes over what it reads."""

import random

import duckdb
import pytest
from click.testing import CliRunner

import rconsql
from rconsql.cli.main import cli
from tests.conftest import SEED

LOG = '{"case_id": "1", "activity": "a", "timestamp": "2024-01-01"}\n'
AS_LOG = {"log_format": "jsonl"}


@pytest.mark.parametrize("through_link", [False, True])
@pytest.mark.parametrize(
    ("name", "content", "call"),
    [
        ("log.json", LOG, lambda file, out: rconsql.discover(file, output=out, **AS_LOG)),
        ("db.json", "", lambda file, out: rconsql.discover("events", output=out, db=file)),
        ("rules.rcon", "a => b # Why.\n", rconsql.convert),
        ("log.html", LOG, lambda file, out: rconsql.report(file, "Init(a)", out, **AS_LOG)),
        ("rules.html", "a => a\n", lambda file, out: rconsql.report("log.csv", file, out)),
        ("log.duckdb", LOG, lambda file, out: rconsql.load(file, out, **AS_LOG)),
    ],
)
def test_functions(tmp_path, name, content, call, through_link):
    file, link = tmp_path / name, tmp_path / f"link-{name}"
    file.write_text(content)
    link.symlink_to(file)
    with pytest.raises(rconsql.RconsqlError, match="is an input"):
        call(file, link if through_link else str(file))
    assert file.read_text() == content


@pytest.mark.parametrize(
    "source",
    [
        "'{}/log.csv'",
        "'{}/**/*.csv'",
        "read_csv('{}/l*')",
        "read_csv(['file://{}/log.csv'])",
        "m()",
    ],
)
def test_a_file_behind_a_view(tmp_path, source):
    (file := tmp_path / "log.csv").write_text(EVENTS)
    with duckdb.connect(db := tmp_path / "views.duckdb") as connection:
        if source == "m()":
            connection.execute(f"CREATE MACRO m() AS TABLE FROM read_csv('{file}')")
        connection.execute(f"CREATE VIEW raw AS FROM {source.format(tmp_path)}")
        connection.execute("CREATE VIEW events AS FROM raw")
    command = ["measure", "events", "a => a", "--db", str(db), "-o"]
    assert "is an input" in CliRunner().invoke(cli, [*command, str(file)]).stderr
    assert file.read_text() == EVENTS
    assert CliRunner().invoke(cli, [*command, str(tmp_path / "out.json")]).exit_code == 0


@pytest.mark.parametrize("command", [["sweep"], ["drift", "Init(a)", "--window=1"]])
def test_a_plot(tmp_path, command):
    file = tmp_path / "log.svg"
    file.write_text(LOG)
    arguments = [command[0], str(file), *command[1:], "--log-format=jsonl", f"--plot={file}"]
    assert "is an input" in CliRunner().invoke(cli, arguments).output
    assert file.read_text() == LOG


# Each command, and the kinds of files that it can write.
COMMANDS = {
    "measure LOG SPEC": ["-o .csv", "-o .json", "-o .parquet"],
    "explain LOG SPEC": ["-o .csv"],
    "causes LOG SPEC": ["-o .json"],
    "compare LOG SPEC --by who": ["-o .csv", "--plot .svg"],
    "changes LOG SPEC": ["-o .csv", "--plot .html"],
    "drift LOG SPEC --window 1": ["-o .csv", "--plot .svg"],
    "sweep LOG": ["-o .csv", "--plot .png"],
    "discover LOG": ["-o .json", "-o .rcon"],
    "report LOG SPEC": ["-o .html"],
    "sql SPEC --table events": ["-o .sql"],
}
EVENTS = "case,activity,timestamp,who\n1,a,2024-01-01,p\n2,a,2024-01-02,q\n"


def _another_name(file, link, rng):
    """The same file under the name `link`, or the file moved there with a link left behind."""
    way = rng.choice(["symbolic", "hard", "moved"])
    if way == "moved":
        file.rename(link)
        file.symlink_to(link)
    else:
        (link.symlink_to if way == "symbolic" else link.hardlink_to)(file)


@pytest.mark.parametrize("victim", ["log", "member", "db", "spec", "holidays", "listed", "config"])
@pytest.mark.parametrize("command", COMMANDS)
def test_no_command_changes_a_file_that_it_reads(tmp_path, command, victim):
    rng = random.Random(f"{SEED} {command} {victim}")
    (tmp_path / "folder").mkdir()
    files = {
        "log": (tmp_path / "log.csv", EVENTS),
        "member": (tmp_path / "folder/jan.csv", EVENTS),
        "spec": (tmp_path / "rules.rcon", "a => F[0, 1 workdays] a\n"),
        "holidays": (tmp_path / "days.txt", "2024-12-25\n"),
        "listed": (tmp_path / "listed.txt", "2024-12-26\n"),
        "config": (tmp_path / "options.toml", "holidays = 'listed.txt'\n"),
    }
    for path, text in files.values():
        path.write_text(text)
    paths = {name: path for name, (path, _) in files.items()} | {"db": tmp_path / "log.duckdb"}
    log = {"member": tmp_path / "folder", "db": "events"}.get(victim, paths["log"])
    words = [str({"LOG": log, "SPEC": paths["spec"]}.get(word, word)) for word in command.split()]
    words += ["--config", str(paths["config"])]
    if victim == "holidays":
        words += ["--holidays", str(paths["holidays"])]
    if victim == "db":
        rconsql.load(paths["log"], paths["db"])
        words += ["--db", str(paths["db"])] if "LOG" in command else []
    flag, extension = rng.choice(COMMANDS[command]).split()
    _another_name(paths[victim], output := tmp_path / f"output{extension}", rng)
    before = paths[victim].read_bytes()

    result = CliRunner().invoke(cli, [*words, flag, str(output)])

    needs = {"log": "LOG", "member": "LOG", "db": "LOG", "spec": "SPEC"}.get(victim, "")
    if needs in command:
        assert result.exit_code == 2 and "is an input" in result.stderr, result.output
        assert paths[victim].read_bytes() == before
    else:
        assert result.exit_code == 0, result.output


def test_the_file_that_printed_sql_reads(tmp_path):
    (file := tmp_path / "log.csv").write_text(EVENTS)
    done = CliRunner().invoke(cli, ["sql", "a => a", "--table", str(file), "-o", str(file)])
    assert "is an input" in done.stderr and file.read_text() == EVENTS
