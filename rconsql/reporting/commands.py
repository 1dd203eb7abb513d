"""`report` and `plot`. They import the drawing libraries late, once they know them to be there."""

from typing import Annotated, Unpack

from rconsql.analysis.commands.overview import overview
from rconsql.analysis.input_types import DataFrame
from rconsql.analysis.options import LogInput, LogOptions, SpecInput, SpecTarget
from rconsql.analysis.public import public
from rconsql.declarations import Option
from rconsql.files import PathLike
from rconsql.reporting.plots import Plot, check_plot_file
from rconsql.reporting.targets import check_file


@public
def report(
    log: LogInput,
    spec: SpecInput,
    output: Annotated[PathLike, Option("The page to write.", "FILE.html", short_flag="-o")],
    *,
    title: Annotated[str | None, Option("The page's heading.", "TEXT", checked=False)] = None,
    spec_target: SpecTarget = "conjunction",
    **options: Unpack[LogOptions],
) -> None:
    """Write one HTML page on how well the log follows the specification. It opens offline."""
    check_file(output, "a report", (".html", ".htm"))

    from rconsql.reporting.page import Sources, write_page

    findings = overview(log, spec, spec_target, options)
    write_page(findings, Sources.of(log, spec, spec_target, options), title, output)


@public
def plot(
    result: Annotated[
        DataFrame, Option("What a command returned, also as a pandas or Polars frame.")
    ],
    output: Annotated[PathLike | None, Option("The file to write: .png, .svg or .html.")] = None,
) -> Plot | None:
    """Draw a result of `measure`, `discover`, `sweep`, `drift`, `compare`, `causes` or `changes`.

    Without a file, return a chart that shows itself in a notebook.
    """
    if output is None:
        return Plot(result)
    check_plot_file(output)
    Plot(result).save(output)
    return None
