"""The commands that look closer at a specification: explain, drift and report."""

from typing import Any

import click

import rconsql
from rconsql.cli.flags import all_arguments, command
from rconsql.cli.output import Output, output_flags
from rconsql.cli.plotting import plot_flag, with_plot
from rconsql.cli.status import end_progress, printable


@command("explain", "Find the rules and cases that cost most.")
@click.argument("log")
@click.argument("spec")
@output_flags
def explain(log: str, spec: str, **options: Any) -> None:
    """Rank rules and cases by how much the confidence of SPEC would rise without each.

    \b
    Examples:
      rconsql explain orders.xes rules.rcon
      rconsql explain orders.xes rules.rcon --case 1042
    """
    from rconsql.cli import views

    output = Output.take(options)
    if output.is_for_people:
        from rconsql.analysis.commands.explain import explain_with_counts

        result = explain_with_counts(
            **all_arguments(rconsql.explain, log=log, spec=spec, **options)
        )
    else:
        result = rconsql.explain(log, spec, **options)
    output.write(result.to_batches(), views.costs if "case" not in options else views.story)


@command("drift", "Follow the measures over time.")
@click.argument("log")
@click.argument("spec")
@plot_flag
@output_flags
def drift(log: str, spec: str, plot: str | None, **options: Any) -> None:
    """Measure SPEC on windows of the traces of LOG, or on calendar periods.

    \b
    Examples:
      rconsql drift orders.xes rules.rcon --period month --plot drift.png
      rconsql drift orders.xes rules.rcon --window 50 --normalize --summary
    """
    from rconsql.cli import views

    output = Output.take(options)
    spare = views.spare_columns(chose_measures="measures" in options)
    # Counts are neither drawn, ranked nor normalised unless they are asked for.
    if output.is_for_people and not (plot or options.get("summary") or options.get("normalize")):
        options.setdefault("measures", views.counted_measures(options))
    result = with_plot(plot, lambda: rconsql.drift(log, spec, **options))
    keys = 2 + len(set(options.get("by", ())))
    hidden = ["window"] * ("period" in options)  # The period names the row in its place.
    if len(result["name"].unique()) == 1:
        keys, hidden = keys - 1, [*hidden, "name"]
    spare.insert(0 if "period" in options else len(spare), "first_timestamp")
    output.write(result.to_batches(), views.first_rows(keys, spare, hidden))


@command("report", "Write an HTML page with charts.")
@click.argument("log")
@click.argument("spec")
def report(log: str, spec: str, output: str, **options: Any) -> None:
    """Write one HTML page on how well LOG follows SPEC. It opens offline.

    \b
    Example:
      rconsql report orders.xes rules.rcon -o report.html
    """
    rconsql.report(log, spec, output, **options)
    end_progress()
    click.echo(f"Wrote {printable(output)}.")
