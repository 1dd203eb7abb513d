"""Results as CSV, JSON or Parquet, a batch at a time."""

import csv
import io
import json
import math
import re
from collections.abc import Callable, Iterable
from datetime import date
from itertools import chain
from typing import IO, Any

import pyarrow as pa

from rconsql.present.output import rows_of

Batches = Iterable[pa.RecordBatch]

# What a spreadsheet would run as a formula. A plain number, such as -5, is left alone.
_FORMULA = r"^([=@\t\r]|[-+].*[^0-9.]|[-+]$)"


def _as_csv_text(column: pa.Array) -> pa.Array:
    import pyarrow.compute as pc

    if pa.types.is_timestamp(column.type):
        from rconsql.opening.local_times import for_arrow_to_write

        return for_arrow_to_write(column)
    if column.type == pa.list_(pa.string()):
        column = pc.binary_join(column, "; ")
    if pa.types.is_nested(column.type) or pa.types.is_binary(column.type):
        column = pa.array([v if v is None else as_text(v) for v in column.to_pylist()], pa.string())
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if not pa.types.is_string(column.type):
        return column
    # Results repeat a few names many times.
    distinct = column.dictionary_encode()
    return pc.replace_substring_regex(distinct.dictionary, f"(?s){_FORMULA}", r"'\0").take(
        distinct.indices
    )


def write_csv(batches: Batches, stream: IO[bytes]) -> None:
    from pyarrow import csv as arrow_csv

    options = arrow_csv.WriteOptions(include_header=False)
    for number, batch in enumerate(batches):
        names = batch.schema.names
        if number == 0:
            header = io.StringIO()
            csv.writer(header, lineterminator="\n").writerow(
                "'" + name if re.match(_FORMULA, name, re.S) else name for name in names
            )
            stream.write(header.getvalue().encode())
        safe = pa.RecordBatch.from_arrays([_as_csv_text(c) for c in batch.columns], names)
        arrow_csv.write_csv(safe, stream, options)


def _json_value(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        # JSON has no infinity. Python's float() and JavaScript's Number() read these.
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return value


def as_text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.hex()
    return value.isoformat() if isinstance(value, date) else str(value)


def write_json(batches: Batches, stream: IO[bytes]) -> None:
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, default=as_text).encode
    separator = "\n"
    stream.write(b"[")
    for batch in batches:
        for row in rows_of(batch):
            stream.write((separator + encode({k: _json_value(v) for k, v in row.items()})).encode())
            separator = ",\n"
    stream.write(b"\n]\n")


def write_parquet(batches: Batches, stream: IO[bytes]) -> None:
    from pyarrow import parquet

    rest = iter(batches)
    first = next(rest)
    with parquet.ParquetWriter(stream, first.schema) as writer:
        for batch in chain([first], rest):
            writer.write_batch(batch)


WRITERS: dict[str, Callable[[Batches, IO[bytes]], None]] = {
    "csv": write_csv,
    "json": write_json,
    "parquet": write_parquet,
}
