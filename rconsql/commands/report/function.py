"""The options and the function of `report`."""

from typing import Annotated

from rconsql.analysis.options import Amount, SpecInput, SpecTarget
from rconsql.commands.report.overview import overview
from rconsql.files import PathLike
from rconsql.opening.options import LogOptions
from rconsql.options.declaring import Option
from rconsql.present.charts import check_file
from rconsql.present.output import Output
from rconsql.present.table import printable
from rconsql.specs.reading import read_specification


class ReportOptions(LogOptions):
    positional = ("log", "spec", "output")

    spec: SpecInput
    output: Annotated[PathLike, Option("The page to write.", "FILE.html", short_flag="-o")]
    title: Annotated[str | None, Option("The page's heading.", "TEXT", checked=False)] = None
    amount: Amount = None
    spec_target: SpecTarget = "conjunction"


def report(options: ReportOptions, output: Output) -> None:
    """Write one HTML page on how well the log follows the specification. It opens offline."""
    check_file(options.output, "a report", (".html", ".htm"))
    # This imports the drawing libraries, which are now known to be there.
    from rconsql.commands.report.page import Sources, write_page

    findings = overview(
        options, read_specification(options.spec, options.amount), options.spec_target
    )
    sources = Sources.of(options, options.spec, options.spec_target)
    write_page(findings, sources, options.title, options.output)
    output.tell(f"Wrote {printable(str(options.output))}.")
