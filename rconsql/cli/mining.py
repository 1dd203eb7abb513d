"""The commands that make specifications: discover, sweep and convert."""

from typing import Any

import click

import rconsql
from rconsql.cli.flags import MAYBE_FILE, all_arguments, command
from rconsql.cli.output import Output, layout_flags, output_flags
from rconsql.cli.plotting import plot_flag, with_plot
from rconsql.cli.status import printable, say
from rconsql.phrases import counted


@command("discover", "Mine Declare rules from a log.")
@click.argument("log")
@layout_flags
def discover(log: str, **options: Any) -> None:
    """Mine the rules that LOG follows, and measure them as a whole.

    \b
    Examples:
      rconsql discover orders.xes -o mined.rcon
      rconsql discover orders.xes --min-spec-confidence 0.95 -o mined.json
      rconsql discover orders.xes --templates 'Response("Check stock", ?x)'
    """
    from rconsql.analysis.commands.discover import mine
    from rconsql.cli import views

    spec = options.pop("output", None)  # Here -o is for the rules, not for their measures.
    output = Output.take(options)
    further = ["trace_confidence", "support", "trace_support"]
    if output.is_for_people:
        arguments = all_arguments(rconsql.discover, log=log, output=spec, **options)
        mined = mine(views.counted_measures(options, further), **arguments)
    else:
        mined = rconsql.discover(log, output=spec, **options)
    output.write(mined.to_batches(), views.weakest_first(spare=further[::-1]))
    if spec is not None:
        say(f"Wrote {counted(mined.num_rows - 1, 'rule')} to {printable(spec)}.")


@command("sweep", "Mine at every threshold, and measure each result.")
@click.argument("log")
@plot_flag
@output_flags
def sweep(log: str, plot: str | None, **options: Any) -> None:
    """Count the rules mined from LOG at each trace confidence, and measure them as a whole.

    \b
    Example:
      rconsql sweep orders.xes --plot sweep.png
    """
    from rconsql.cli import views

    output = Output.take(options)
    result = with_plot(plot, lambda: rconsql.sweep(log, **options))
    output.write(result.to_batches(), views.first_rows(1))


@click.command(short_help="Write a specification in another format.")
@click.argument("spec", type=MAYBE_FILE)
@click.argument("output", type=MAYBE_FILE)
def convert(spec: str, output: str) -> None:
    """Write SPEC as OUTPUT: a .rcon, .decl or (Janus) .json file.

    \b
    Example:
      rconsql convert model.decl rules.rcon
    """
    click.echo(f"Wrote {counted(rconsql.convert(spec, output), 'rule')} to {printable(output)}.")
