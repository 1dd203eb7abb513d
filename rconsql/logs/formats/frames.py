"""Arrow tables and streams, and pandas and Polars frames."""

from collections.abc import Callable
from typing import Any

import pyarrow as pa

from rconsql.errors import RconsqlError
from rconsql.logs import arrays
from rconsql.logs.formats.header import column_names
from rconsql.logs.layout import plan_layout
from rconsql.logs.raw_table import RawColumn, RawTable
from rconsql.logs.request import Request
from rconsql.phrases import first_line

Frame = tuple[list[str], list[str], Callable[[list[int]], list[Any]]]
"""The column names, their types in any wording, and a function from indices to Arrow arrays."""


def read_frame(frame: Any, request: Request) -> RawTable:
    libraries = {kind.__module__.partition(".")[0] for kind in type(frame).__mro__}
    try:
        if "pandas" in libraries and hasattr(frame, "columns"):
            names, types, fetch = _pandas(frame)
        elif "polars" in libraries and hasattr(frame, "lazy"):
            names, types, fetch = _polars(frame, request)
        elif hasattr(frame, "__arrow_c_stream__"):
            names, types, fetch = _arrow(frame)
        else:
            raise RconsqlError(
                f"Cannot read a log from {type(frame).__name__}. "
                "Pass a path, an Arrow table, or a pandas or Polars frame."
            )
        header = column_names(names, request)
        layout = plan_layout(header, request, request.options)
        values = fetch([header.index(name) for name in layout.needed])
    except pa.ArrowException as error:
        raise request.error(f"cannot read it as an Arrow table ({first_line(error)}).") from None
    relation = arrays.register(request, values, arrays.counting(len(values[0])))
    described = request.connection.execute(f"DESCRIBE {relation}").fetchall()
    columns = {
        name: RawColumn(row[0], row[1], "as typed")
        for name, row in zip(layout.needed, described, strict=False)
    }
    time_like = [
        name
        for name, kind in zip(header, types, strict=True)
        if kind.lower().startswith(("date", "timestamp"))
    ]
    return RawTable(
        relation, layout, columns, lambda row: f"row {row}", decimal=".", time_like=time_like
    )


def _arrow(frame: Any) -> Frame:
    table = (
        frame if isinstance(frame, pa.Table) else pa.RecordBatchReader.from_stream(frame).read_all()
    )
    types = [str(kind) for kind in table.schema.types]
    return table.column_names, types, lambda indices: table.select(indices).columns


def _polars(frame: Any, request: Request) -> Frame:
    import polars

    def fetch(indices: list[int]) -> list[Any]:
        try:
            return list(frame.lazy().select(polars.nth(indices)).collect().to_arrow().columns)
        except polars.exceptions.PolarsError as error:
            raise request.error(f"Polars cannot compute it ({first_line(error)}).") from None

    schema = frame.collect_schema()
    return schema.names(), [str(kind) for kind in schema.dtypes()], fetch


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
        [str(kind) for kind in frame.dtypes],
        lambda indices: [as_arrow(frame.iloc[:, index]) for index in indices],
    )
