"""Arrow tables and streams, and pandas and Polars frames."""

from collections.abc import Callable
from typing import Any

import pyarrow as pa

from rconsql.errors import RconsqlError
from rconsql.logs.columns.layout import plan_layout
from rconsql.logs.context import ReadContext
from rconsql.logs.formats import arrays
from rconsql.logs.formats.text_table import SAMPLE_ROWS, column_names
from rconsql.logs.raw_table import RawColumn, RawTable
from rconsql.messages import first_line

Fetch = Callable[[list[int], int | None], list[Any]]
"""Gives the columns at these indices as Arrow arrays, with so many rows or all."""
Frame = tuple[list[str], Fetch]


def read_frame(frame: Any, context: ReadContext) -> RawTable:
    libraries = {kind.__module__.partition(".")[0] for kind in type(frame).__mro__}
    try:
        if "pandas" in libraries and hasattr(frame, "columns"):
            names, fetch = _pandas(frame)
        elif "polars" in libraries and hasattr(frame, "lazy"):
            names, fetch = _polars(frame, context)
        elif hasattr(frame, "__arrow_c_stream__"):
            names, fetch = _arrow(frame)
        else:
            raise RconsqlError(
                f"Cannot read a log from {type(frame).__name__}. "
                "Pass a path, an Arrow table, or a pandas or Polars frame."
            )
        header = column_names(names, context)
        layout = plan_layout(
            header, context, context.options, lambda name: _sample(fetch, header.index(name))
        )
        values = fetch([header.index(name) for name in layout.needed], None)
    except pa.ArrowException as error:
        raise context.error(f"cannot read it as an Arrow table ({first_line(error)}).") from None
    relation = arrays.register(context, values, arrays.counting(len(values[0])))
    described = context.rows(f"DESCRIBE {relation}")
    columns = {
        name: RawColumn(row[0], row[1], "as typed")
        for name, row in zip(layout.needed, described, strict=False)
    }
    return RawTable(relation, layout, columns, lambda row: f"row {row}", decimal=".")


def _sample(fetch: Fetch, index: int) -> list[str]:
    try:
        [values] = fetch([index], SAMPLE_ROWS)
        # Writing a zoned time as text would need a database of zones.
        if pa.types.is_timestamp(values.type):
            values = values.cast(pa.timestamp(values.type.unit))
        return list(values.drop_null().cast(pa.large_string()).to_pylist())
    except pa.ArrowException:  # Lists and the like have no text, and are no times.
        return []


def _arrow(frame: Any) -> Frame:
    table = (
        frame if isinstance(frame, pa.Table) else pa.RecordBatchReader.from_stream(frame).read_all()
    )
    return table.column_names, lambda indices, rows: table.select(indices).slice(0, rows).columns


def _polars(frame: Any, context: ReadContext) -> Frame:
    import polars

    def fetch(indices: list[int], rows: int | None) -> list[Any]:
        try:
            return list(
                frame.lazy().select(polars.nth(indices)).slice(0, rows).collect().to_arrow().columns
            )
        except polars.exceptions.PolarsError as error:
            raise context.error(f"Polars cannot compute it ({first_line(error)}).") from None

    return frame.collect_schema().names(), fetch


def _pandas(frame: Any) -> Frame:
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if levels:
        frame = frame.reset_index(levels)

    def as_arrow(series: Any) -> Any:
        try:
            return pa.array(series, from_pandas=True)
        except (pa.ArrowException, OverflowError):  # Objects of mixed types.
            return pa.array(series.astype("string"), from_pandas=True)

    return (
        [str(name) for name in frame.columns],
        lambda indices, rows: [as_arrow(frame.iloc[:rows, index]) for index in indices],
    )
