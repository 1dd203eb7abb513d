"""The commands that measure, here or elsewhere: measure, sql and load."""

from typing import Any

import click

import rconsql
from rconsql.cli.flags import all_arguments, command
from rconsql.cli.output import Output, opened, output_flags
from rconsql.cli.status import end_progress, printable
from rconsql.errors import RconsqlError
from rconsql.files import check_target
from rconsql.phrases import counted

_KEY_COLUMNS = {"trace": 2, "event": 3, "stats": 2}


@command("measure", "Measure each rule, and the whole specification.")
@click.argument("log")
@click.argument("spec")
@output_flags
def measure(log: str, spec: str, **options: Any) -> None:
    """Measure each rule of SPEC on LOG, and the specification as a whole.

    LOG is an XES, MXML, CSV, Excel, Parquet, JSON Lines, OCEL or text file, a folder of them or
    a pattern in quotes, or with --db a table.

    SPEC is a .rcon, .decl, .json, MINERful .csv or Declare Maps .xml file, or a rule in quotes.

    A confidence below a gate ends with the exit status 1.

    \b
    Examples:
      rconsql measure orders.xes rules.rcon
      rconsql measure orders.csv rules.rcon --measures all -o measures.csv
      rconsql measure orders.csv rules.rcon --level violations --as-of now
      rconsql measure events rules.rcon --db postgresql:///shop --by region
    """
    from rconsql.analysis.commands.measure import open_measurement
    from rconsql.cli import views

    if options.get("into") and (options["output"] or options["output_format"]):
        raise RconsqlError("--into keeps the rows in the database. Drop it, or -o and --format.")
    output = Output.take(options)
    arguments = all_arguments(rconsql.measure, log=log, spec=spec, **options)
    replace, level, into = arguments["replace"], arguments["level"], arguments["into"]
    spare = views.spare_columns(chose_measures="measures" in options)
    if output.is_for_people and into is None and level in ("log", "trace"):
        arguments["measures"] = options.get("measures", views.counted_measures(options))
    with open_measurement(**arguments) as work:
        population, output = work.request.population, output.about(work.log)
        groups = len(population.by) + len(population.by_event)
        if into is not None:
            [written] = work.store(into, replace).to_pylist()
            end_progress()
            rows, table = counted(written["rows"], "row"), printable(into)
            if (cases := written.get("refreshed_cases")) is None:
                click.echo(f"Wrote {rows} into {table}.")
            else:
                click.echo(f"Refreshed {counted(cases, 'case')} in {table}, which has {rows}.")
        elif level == "log":
            of_events = bool(population.by_event)
            output.write(work.batches(), views.weakest_first(groups, spare, of_events))
        elif level == "violations":
            output.write(work.batches(), views.by_rule(work.request.rules))
        else:
            output.write(work.batches(), views.first_rows(_KEY_COLUMNS[level] + groups, spare))
        work.require()


@command("to_sql", "Print the SQL, for a view or a dbt model.")
@click.argument("spec")
@click.option("-o", "--output", metavar="FILE", help="Write to a file.")
def sql(spec: str, output: str | None, **options: Any) -> None:
    """Print one statement that measures SPEC where the log lives. Nothing is connected to.

    The table's columns are taken to be case_id, activity and timestamp, unless you name others.

    \b
    Example:
      rconsql sql rules.rcon --table events --dialect postgres --view compliance
    """
    text = rconsql.to_sql(spec, **options)
    file = None if output == "-" else output
    if file is not None:
        check_target(file)
    with opened(file) as stream:
        stream.write(text.encode())


@command("load", "Store a log as a table in a DuckDB file.")
@click.argument("log")
@click.argument("database")
def load(log: str, database: str, **options: Any) -> None:
    """Store LOG as a plain event table in the DuckDB file DATABASE.

    \b
    Example:
      rconsql load orders.xes orders.duckdb
      rconsql measure events rules.rcon --db orders.duckdb
    """
    from shlex import quote

    [stored] = rconsql.load(log, database, **options).to_pylist()
    table, file = printable(quote(stored["table"])), printable(quote(database))
    end_progress()
    click.echo(
        f"Stored {counted(stored['events'], 'event')} of {counted(stored['traces'], 'case')} "
        f"as {table} in {file}.\n"
        f"To measure them:       rconsql measure {table} SPEC --db {file}\n"
        f"For SQL in that order: rconsql sql SPEC --table {table} --order position"
    )
