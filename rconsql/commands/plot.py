"""`plot` draws the result of any command, with the CHARTS in that command's folder."""

from functools import cached_property
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import pyarrow as pa

from rconsql.commands import all_commands
from rconsql.errors import RconsqlError
from rconsql.files import PathLike, replacing, write_text
from rconsql.messages import first_line
from rconsql.messages.progress import announce
from rconsql.opening.options import DataFrame
from rconsql.options.declaring import Option, Options
from rconsql.present.charts import check_file, check_libraries
from rconsql.present.output import Output

if TYPE_CHECKING:
    from rconsql.present.charts.drawing import Chart, Figure


def check_plot_file(path: PathLike) -> None:
    check_file(path, "a plot", (".png", ".svg", ".html"))


class Plot:
    """A chart that shows itself in a notebook. It is a picture, so it needs no network."""

    def __init__(self, result: object) -> None:
        check_libraries("a plot")
        self._figure = figure_of(result)

    def __repr__(self) -> str:
        return f"<Plot: {self._figure.title}>"

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> dict[str, Any]:
        return {"image/svg+xml": self._svg}

    @cached_property
    def _svg(self) -> str:
        from rconsql.present.charts.drawing import to_svg

        return to_svg(self._figure.titled())

    def to_altair(self) -> "Chart":
        """The same as an Altair chart, to change or to combine with others."""
        from rconsql.present.charts.drawing import styled

        return styled(self._figure.titled())

    def save(self, output: PathLike) -> None:
        """Write a .png, .svg or .html file."""
        check_plot_file(output)
        from rconsql.present.charts.drawing import to_png
        from rconsql.present.html import render

        announce("Drawing the plot")
        extension = Path(output).suffix.lower()
        if extension == ".png":
            image = to_png(self._svg)
            with replacing(output) as scratch:
                scratch.write_bytes(image)
        elif extension == ".svg":
            write_text(output, self._svg)
        else:
            page = render("rconsql.present", "plot.html", title=self._figure.title, chart=self._svg)
            write_text(output, page)


class PlotOptions(Options):
    positional = ("result", "output")

    result: Annotated[
        DataFrame, Option("What a command returned, also as a pandas or Polars frame.")
    ]
    output: Annotated[PathLike | None, Option("The file to write: .png, .svg or .html.")] = None


def plot(options: PlotOptions, output: Output) -> Plot | None:
    """Draw a result of `measure`, `discover`, `sweep`, `drift`, `compare`, `causes` or `changes`.

    Without a file, return a chart that shows itself in a notebook.
    """
    if options.output is None:
        return Plot(options.result)
    check_plot_file(options.output)  # Before the figure is built, which can take seconds.
    Plot(options.result).save(options.output)
    return None


def _as_table(result: Any) -> pa.Table:
    if isinstance(result, pa.Table):
        return result
    try:
        if hasattr(result, "reset_index") and hasattr(result, "columns"):
            named = [name for name in result.index.names if name not in (None, *result.columns)]
            return pa.Table.from_pandas(result.reset_index(named), preserve_index=False)
        if hasattr(result, "to_arrow"):
            return result.to_arrow()
    except (pa.ArrowException, ValueError) as error:
        raise RconsqlError(
            f"plot: cannot read the frame ({first_line(error)}). Give each column one type."
        ) from None
    return pa.table({})


def figure_of(result: object) -> "Figure":
    table = _as_table(result)
    modules = dict.fromkeys(f"{each.folder}.chart" for each in all_commands().values())
    charts = [chart for name in modules if find_spec(name) for chart in import_module(name).CHARTS]
    fitting = [chart for chart in charts if chart.columns <= set(table.column_names)]
    if not fitting:
        raise RconsqlError(
            "plot: this is not a result of sweep or drift, nor of measure, discover, compare, "
            "causes or changes. Give it what one of them returns, with its columns."
        )
    chart = max(fitting, key=lambda each: len(each.columns))
    if not table.num_rows and not chart.may_be_empty:
        raise RconsqlError("plot: the result has no rows. Give it at least one.")
    figure: Figure = chart.draw(table)
    return figure
