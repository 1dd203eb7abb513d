"""JSON Lines: one object an event."""

import json
from collections.abc import Iterator
from functools import cache, partial
from itertools import chain, islice
from typing import Any

from rconsql.logs.columns.layout import Wanted, plan_layout, scan_needed
from rconsql.logs.columns.roles import USUAL_HEADERS, is_usual, may_list_objects
from rconsql.logs.columns.time_shapes import may_order_events
from rconsql.logs.context import drop_remedy, is_too_long
from rconsql.logs.formats import arrays
from rconsql.logs.formats.arrays import SparseColumns
from rconsql.logs.formats.text_table import SAMPLE_ROWS
from rconsql.logs.raw_table import PADDING, RawTable, cell_columns, trimmed_relation
from rconsql.logs.source import LogFile, TextFile
from rconsql.logs.values.numbers import likely_decimal
from rconsql.messages import counted


def read(file: LogFile) -> RawTable:
    context = file.context
    scan, layout = scan_needed(
        context,
        partial(_Scan, file),
        lambda scan: plan_layout(list(scan.columns), context, context.options, scan.first_values),
    )
    lines = arrays.integers(scan.lines)
    values = [scan.columns[key].dense(lines) for key in layout.needed]
    return RawTable(
        trimmed_relation(arrays.register(context, values, lines), len(values)),
        layout,
        cell_columns(layout.needed),
        lambda line: f"line {line}",
        decimal=likely_decimal(chain.from_iterable(scan.sample.values()), "."),
    )


class _Scan:
    def __init__(self, file: LogFile, wanted: Wanted) -> None:
        self.context = context = file.context
        self.columns = SparseColumns(context)
        self.lines: list[int] = []
        self.sample: dict[str, list[str]] = {}
        self._wanted = wanted
        is_kept = cache(self._is_kept)
        records = self._records(TextFile(file).lines())
        first_records = list(islice(records, SAMPLE_ROWS))
        for _, cells in first_records:
            for key, text in cells:
                self.sample.setdefault(key, []).append(text)
        for line, cells in chain(first_records, records):
            self.lines.append(line)
            for key, text in cells:
                if is_kept(key):
                    self.columns[key].add(line, text, "anything")
        if not self.lines:
            raise context.empty()

    def first_values(self, key: str) -> list[str]:
        return self.sample.get(key, [])

    def _is_kept(self, key: str) -> bool:
        if self._wanted(key) or any(is_usual(role, key) for role in USUAL_HEADERS):
            return True
        if may_list_objects(key, self.context.options.case):
            return True
        return may_order_events(key, self.first_values(key))

    def _records(self, lines: Iterator[str]) -> Iterator[tuple[int, list[tuple[str, str]]]]:
        context, decimal = self.context, self.context.options.decimal or "."
        # Numbers stay as they are written: a case may be called 1e5.
        decoder = json.JSONDecoder(
            parse_int=str,
            parse_float=lambda number: number.replace(".", decimal),
            parse_constant=lambda name: None,
        )
        lists_objects = cache(partial(may_list_objects, chosen=context.options.case))
        dropped = 0
        for line, text in enumerate(lines, 1):
            if not (text := text.strip(PADDING)):
                continue
            try:
                record = decoder.decode(text)
                cells = (
                    _plain_values(record, "", lists_objects) if isinstance(record, dict) else None
                )
                if cells and "\\u" in text:
                    "".join(map("".join, cells)).encode()  # Half a surrogate pair is no text.
            except (ValueError, RecursionError):
                cells = None
            if cells is not None:
                if is_too_long(text) and any(is_too_long(part) for cell in cells for part in cell):
                    raise context.value_too_long(f"line {line}")
                yield line, cells
            elif context.options.drop_bad_rows:
                dropped += 1
            else:
                raise context.error(
                    "the line is not one whole JSON object: the file is truncated, "
                    f"or is not JSON Lines. {drop_remedy()}",
                    f"line {line}",
                )
        if dropped:
            context.warn(f"dropped {counted(dropped, 'line')} without a JSON object.")


def _plain_values(record: dict[str, Any], prefix: str, keeps_list: Wanted) -> list[tuple[str, str]]:
    """The record's plain values. One in a nested object has a key such as `customer.age`."""
    cells, nested = [], []
    for key, value in record.items():
        if isinstance(value, str):
            cells.append((prefix + key, value))
        elif isinstance(value, bool):
            cells.append((prefix + key, str(value).lower()))
        elif isinstance(value, dict):
            nested += _plain_values(value, f"{prefix}{key[:200]}."[-1000:], keeps_list)
        elif isinstance(value, list) and keeps_list(prefix + key):
            cells.append((prefix + key, json.dumps(value, ensure_ascii=False)))
        elif value is None:
            cells.append((prefix + key, ""))
    return cells + nested
