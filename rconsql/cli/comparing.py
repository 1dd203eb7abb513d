"""The command that tests groups against each other: compare."""

from typing import Any

import click

import rconsql
from rconsql.cli.flags import command
from rconsql.cli.output import Output, output_flags
from rconsql.cli.plotting import plot_flag, with_plot


@command("compare", "Test whether groups of cases differ.")
@click.argument("log")
@click.argument("spec", required=False)
@plot_flag
@output_flags
def compare(log: str, spec: str | None, plot: str | None, **options: Any) -> None:
    """Test whether each group of the cases of LOG follows SPEC better or worse than the others.

    Without SPEC, the standard templates are tried on the log's activities.

    \b
    Examples:
      rconsql compare orders.csv rules.rcon --by region
      rconsql compare orders.csv --by 'large = {amount > 500}' --plot large.png
    """
    import pyarrow as pa

    from rconsql.cli.views.comparison import comparison

    output = Output.take(options)
    result = with_plot(plot, lambda: rconsql.compare(log, spec, **options))
    facts = {key.decode(): fact.decode() for key, fact in result.schema.metadata.items()}
    batches = result.to_batches() or [pa.RecordBatch.from_pylist([], result.schema)]
    output.write(batches, comparison(facts))
