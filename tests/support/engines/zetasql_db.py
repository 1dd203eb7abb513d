"""A DB-API connection to ZetaSQL, Google's reference evaluator of BigQuery's language.

It runs in this process as WebAssembly, has 128 MB, and only reads: `put` gives it its tables.
"""

import ctypes
from datetime import UTC, date, datetime, timedelta
from decimal import Context, Decimal
from unittest.mock import patch

import pyarrow as pa
import wasmtime
from zetasql.core import wasm_client
from zetasql.core.exceptions import ServerError
from zetasql.wasi import get_wasm_path
from zetasql.wasi._pb2.zetasql.local_service import local_service_pb2 as service
from zetasql.wasi._pb2.zetasql.public import options_pb2, type_pb2

# Only what BigQuery documents is switched on. An array is thus no key, and a cast takes no digits.
_FEATURES = """
    HAVING_IN_AGGREGATE
    ANALYTIC_FUNCTIONS NUMERIC_TYPE BIGNUMERIC_TYPE CIVIL_TIME ORDER_BY_IN_AGGREGATE
    WEEK_WITH_WEEKDAY DATE_TIME_CONSTRUCTORS EXTENDED_DATE_TIME_SIGNATURES DATE_ARITHMETICS
    ADDITIONAL_STRING_FUNCTIONS TYPEOF_FUNCTION ANNOTATION_FRAMEWORK COLLATION_SUPPORT
    WITH_ON_SUBQUERY IS_DISTINCT
"""
_KINDS = {
    "string": "STRING",
    "int64": "INT64",
    "double": "DOUBLE",
    "float": "DOUBLE",
    "bool": "BOOL",
    "timestamp[us]": "DATETIME",
    "timestamp[us, tz=UTC]": "TIMESTAMP",
}
_TYPE_CODES = {"INT64": "INTEGER", "DOUBLE": "FLOAT", "BOOL": "BOOLEAN"}
"""Where BigQuery's own driver has another name for a type."""
_PLACES = {"numeric_value": 9, "bignumeric_value": 38}
_ALL_DIGITS = Context(prec=80)
_TIME_BITS = {"year": 14, "month": 4, "day": 5, "hour": 5, "minute": 6, "second": 6}


class Error(Exception):
    pass


def _caching():
    """The first compilation takes about a minute. Later ones come from the user's cache folder."""
    config = wasmtime.Config()
    config.cache = True
    return config


class _Evaluator(wasm_client.WasmClient):
    def __init__(self):
        with patch.object(wasm_client, "Config", _caching):
            super().__init__(get_wasm_path())

    # The package copies byte by byte, in Python.
    def write_bytes(self, ptr, data):
        ctypes.memmove(self._address(ptr), data, len(data))

    def read_bytes(self, ptr, size):
        return ctypes.string_at(self._address(ptr), size)

    def _address(self, offset):
        return ctypes.addressof(self.memory.data_ptr().contents) + offset


def _kind(arrow_type):
    if pa.types.is_decimal(arrow_type):
        is_narrow = arrow_type.scale <= 9 and arrow_type.precision - arrow_type.scale <= 29
        return "NUMERIC" if is_narrow else "BIGNUMERIC"
    return _KINDS[str(arrow_type)]


def _encode(cell, kind, value):
    field = f"{kind.lower()}_value"
    if value is None:
        return
    if kind == "TIMESTAMP":
        cell.timestamp_value.FromDatetime(value)
    elif kind == "DATETIME":
        packed = 0
        for part, bits in _TIME_BITS.items():
            packed = packed << bits | getattr(value, part)
        cell.datetime_value.bit_field_datetime_seconds = packed
        cell.datetime_value.nanos = value.microsecond * 1000
    elif field in _PLACES:
        whole = int(value.scaleb(_PLACES[field], _ALL_DIGITS))
        setattr(cell, field, whole.to_bytes(whole.bit_length() // 8 + 1, "little", signed=True))
    else:
        setattr(cell, field, value)


def _decode(cell):
    field = cell.WhichOneof("value")
    value = getattr(cell, field) if field else None
    if field == "timestamp_value":
        return value.ToDatetime(UTC)
    if field == "datetime_value":
        packed, parts = value.bit_field_datetime_seconds, {}
        for part, bits in reversed(_TIME_BITS.items()):
            packed, parts[part] = divmod(packed, 1 << bits)
        return datetime(**parts, microsecond=value.nanos // 1000)
    if field == "date_value":
        return date(1970, 1, 1) + timedelta(days=value)
    if field in _PLACES:
        whole = Decimal(int.from_bytes(value, "little", signed=True))
        return Decimal(f"{whole.scaleb(-_PLACES[field], _ALL_DIGITS).normalize(_ALL_DIGITS):f}")
    return [_decode(each) for each in value.element] if field == "array_value" else value


def _described(column):
    """As in BigQuery's driver, an array has the type code of its elements."""
    is_array = column.type.HasField("array_type")
    kind = (column.type.array_type.element_type if is_array else column.type).type_kind
    name = type_pb2.TypeKind.Name(kind).removeprefix("TYPE_")
    return column.name, _TYPE_CODES.get(name, name), None, None, None, None, True


class Connection:
    def __init__(self):
        self._evaluator = _Evaluator()
        self._tables, self.zone = {}, "UTC"

    def put(self, name, table):
        kinds, content = [_kind(each) for each in table.schema.types], service.TableContent()
        content.table_data.SetInParent()
        for values in table.to_pylist():
            row = content.table_data.row.add()
            for kind, value in zip(kinds, values.values(), strict=True):
                _encode(row.cell.add(), kind, value)
        self._tables[name] = dict(zip(table.column_names, kinds, strict=True)), content

    def _request(self, sql):
        request = service.EvaluateQueryRequest(sql=sql)
        request.options.default_timezone = self.zone
        language = request.options.language_options
        language.product_mode = options_pb2.PRODUCT_EXTERNAL
        language.name_resolution_mode = options_pb2.NAME_RESOLUTION_DEFAULT
        language.enabled_language_features.extend(f"FEATURE_{f}" for f in _FEATURES.split())
        request.options.enabled_rewrites.append(options_pb2.REWRITE_TYPEOF_FUNCTION)
        request.simple_catalog.builtin_function_options.language_options.CopyFrom(language)
        for name, (kinds, content) in self._tables.items():
            if f"`{name}`" in sql:  # The others would only fill its memory.
                table = request.simple_catalog.table.add(name=name)
                for column, kind in kinds.items():
                    table.column.add(name=column).type.type_kind = f"TYPE_{kind}"
                request.table_content[name].CopyFrom(content)
        return request

    def evaluate(self, sql):
        try:
            return self._evaluator.call_grpc_func(
                "ZetaSqlLocalService_EvaluateQuery",
                self._request(sql),
                service.EvaluateQueryResponse,
            )
        except ServerError as error:
            raise Error(str(error)) from None
        except (wasmtime.Trap, wasmtime.WasmtimeError) as error:
            self._evaluator = _Evaluator()  # The old one's memory is full, or in disorder.
            raise Error(f"the evaluator crashed: {error}") from None

    def cursor(self):
        return _Cursor(self)

    def commit(self):
        pass

    def close(self):
        self._evaluator = None


class _Cursor:
    arraysize, rowcount, description = 1, -1, None

    def __init__(self, connection):
        self._connection, self._rows = connection, []

    def execute(self, sql):
        response = self._connection.evaluate(sql)
        self.description = [_described(column) for column in response.prepared.columns]
        self._rows = [tuple(map(_decode, row.cell)) for row in response.content.table_data.row]

    def fetchmany(self, size=1):
        rows, self._rows = self._rows[:size], self._rows[size:]
        return rows

    def fetchall(self):
        return self.fetchmany(len(self._rows))

    def close(self):
        pass
