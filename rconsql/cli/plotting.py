"""The --plot option."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import click

import rconsql

if TYPE_CHECKING:
    import pyarrow as pa


plot_flag = click.option("--plot", metavar="FILE", help="Also draw a chart: .png, .svg or .html.")


def with_plot(file: str | None, analyse: "Callable[[], pa.Table]") -> "pa.Table":
    """The result of the analysis, also drawn if a file is given. The file is checked first."""
    if file is None:
        return analyse()
    from rconsql.reporting.plots import check_plot_file

    check_plot_file(file)
    result = analyse()
    rconsql.plot(result, file)
    return result
