"""The command `causes`."""

from typing import Any

import click

import rconsql
from rconsql.cli.flags import command
from rconsql.cli.output import Output, output_flags


@command("causes", "Find the kinds of case that violate more often.")
@click.argument("log")
@click.argument("spec")
@output_flags
def causes(log: str, spec: str, **options: Any) -> None:
    """Search the attributes of LOG for conditions under which SPEC is violated more often.

    \b
    Examples:
      rconsql causes orders.xes rules.rcon
      rconsql causes orders.xes rules.rcon --rule on_time --attributes site
    """
    import pyarrow as pa

    from rconsql.analysis.causes.finding import Searched
    from rconsql.cli.views.causes import strongest_first

    output = Output.take(options)
    result = rconsql.causes(log, spec, **options)
    batches = result.to_batches() or [pa.RecordBatch.from_pylist([], result.schema)]
    output.write(batches, strongest_first(Searched.of(result)))
