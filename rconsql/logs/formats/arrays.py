"""Builds Arrow arrays, at once or value by value, and shows them to DuckDB as a table.

Arrays are made from buffers, and tables go over as streams, because the usual ways import pandas
where it is installed. That takes longer than reading most logs.
"""

from array import array
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from rconsql.logs.columns.layout import ROW
from rconsql.logs.context import ReadContext
from rconsql.logs.raw_table import Content, common_content

_BATCH_ROWS = 61_440


def integers(values: Iterable[int]) -> pa.Array:
    packed = array("q", values)
    return pa.Array.from_buffers(pa.int64(), len(packed), [None, pa.py_buffer(packed)])


def integer(value: int) -> pa.Scalar:
    return integers([value])[0]


def counting(length: int) -> pa.Array:
    """1, 2, ..., length."""
    return pc.cumulative_sum(pa.repeat(integer(1), length))


def texts(values: Sequence[str]) -> pa.Array:
    joined = "".join(values)
    sizes = map(len, values) if joined.isascii() else (len(value.encode()) for value in values)
    offsets = array("q", accumulate(sizes, initial=0))
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(joined.encode())]
    return pa.Array.from_buffers(pa.large_string(), len(values), buffers)


def shared_texts(values: Iterable[str | None]) -> pa.Array:
    """Holds each distinct text once, however often it occurs."""
    codes: dict[str | None, int] = {None: 0}
    indices = integers(codes.setdefault(value, len(codes)) for value in values)
    distinct = [pa.nulls(1, pa.large_string()), texts([text for text in codes if text is not None])]
    return pa.DictionaryArray.from_arrays(indices, pa.concat_arrays(distinct))


def one_blob(data: Any) -> pa.Array:
    """An array whose one value is the buffer `data`, without a copy."""
    buffer = pa.py_buffer(data)
    offsets = pa.py_buffer(array("q", [0, buffer.size]))
    return pa.Array.from_buffers(pa.large_binary(), 1, [None, offsets, buffer])


def register(
    context: ReadContext, columns: Sequence[Any], rows: Any, name: str = "rconsql_arrow"
) -> str:
    """Show the columns to DuckDB as c0, c1, ... and ROW, until the reading ends."""
    names = [f"c{index}" for index in range(len(columns))]
    table = pa.Table.from_arrays([*columns, rows], names=[*names, ROW])
    context.connection.register(name, _Stream(table))
    context.cleanup.callback(context.connection.unregister, name)
    return name


class _Stream:
    """Can be scanned many times, each batch by a thread of its own."""

    def __init__(self, table: pa.Table) -> None:
        self.table = table

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.table.to_reader(_BATCH_ROWS).__arrow_c_stream__(requested_schema)


class SparseColumn:
    """A column gathered value by value, for formats in which each record has keys of its own."""

    def __init__(self) -> None:
        self.contents: set[Content] = set()
        self._owners, self._values = [integers([])], [texts([])]
        self._new_owners: list[int] = []
        self._new_values: list[str] = []

    def add(self, owner: int, value: str, content: Content) -> None:
        self.contents.add(content)
        self._new_owners.append(owner)
        self._new_values.append(value)
        if len(self._new_owners) == 20_000:
            self._pack()

    def extend(self, owners: pa.Array, values: pa.Array) -> None:
        self._pack()
        self._owners.append(owners)
        self._values.append(values)

    @property
    def content(self) -> Content:
        return common_content(self.contents)

    def dense(self, records: pa.Array) -> pa.ChunkedArray:
        """The first value of each of `records`, or null."""
        self._pack()
        owners, values = pa.concat_arrays(self._owners), pa.chunked_array(self._values)
        if owners.equals(records):
            return values
        return values.take(pc.index_in(records, value_set=owners))

    def _pack(self) -> None:
        if self._new_owners:
            self._owners.append(integers(self._new_owners))
            self._values.append(texts(self._new_values))
            self._new_owners, self._new_values = [], []


class SparseColumns(dict[str, SparseColumn]):
    def __init__(self, context: ReadContext) -> None:
        self.context = context

    def __missing__(self, key: str) -> SparseColumn:
        self.context.check_width(len(self) + 1)
        return self.setdefault(key, SparseColumn())
