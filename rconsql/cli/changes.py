"""The command `changes`."""

from typing import Any

import click

import rconsql
from rconsql.cli.flags import command
from rconsql.cli.output import Output, output_flags
from rconsql.cli.plotting import plot_flag, with_plot


@command("changes", "Find when the process changed, and in which rules.")
@click.argument("log")
@click.argument("spec", required=False)
@plot_flag
@output_flags
def changes(log: str, spec: str | None, plot: str | None, **options: Any) -> None:
    """Find the points in LOG at which rules of SPEC step up or down by more than chance explains.

    Without SPEC, the standard templates are tried on the log's activities.

    \b
    Examples:
      rconsql changes orders.xes
      rconsql changes orders.xes rules.rcon --plot changes.png
    """
    import pyarrow as pa

    from rconsql.cli.views.changes import in_order

    output = Output.take(options)
    result = with_plot(plot, lambda: rconsql.changes(log, spec, **options))
    facts = {key.decode(): fact.decode() for key, fact in result.schema.metadata.items()}
    batches = result.to_batches() or [pa.RecordBatch.from_pylist([], result.schema)]
    output.write(batches, in_order(facts))
