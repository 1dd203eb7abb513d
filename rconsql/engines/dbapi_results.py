"""The names and types of a DB-API result, from the statement and the cursor, in Arrow's terms."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any

import pyarrow as pa
from sqlglot import exp

from rconsql.compiler.events.event_table import ColumnKind
from rconsql.compiler.events.time_zones import rules_of
from rconsql.compiler.sql.dialect import Dialect
from rconsql.compiler.sql.tree import Sql
from rconsql.compiler.sql.warehouse import Warehouse

_CASTS = {
    "BOOLEAN": pa.bool_(),
    "INT": pa.int32(),
    "BIGINT": pa.int64(),
    "DOUBLE": pa.float64(),
    "TEXT": pa.string(),
    "DATE": pa.date32(),
}

_INSTANT, _LOCAL_TIME = pa.timestamp("us", "UTC"), pa.timestamp("us")
_NAMED = {
    r"bool(ean)?": pa.bool_(),
    r"tinyint|smallint|u?int8|int16": pa.int16(),
    r"int(eger|32)?|uint16": pa.int32(),
    r"bigint|long|int64|uint32": pa.int64(),
    r"uint64": pa.uint64(),
    r"real|float(32)?": pa.float32(),
    r"double( precision)?|float64": pa.float64(),
    r"(var)?char|character( varying)?|text|(fixed)?string|enum(8|16)": pa.string(),
    r"date(32)?": pa.date32(),
    r"timestamptz|timestamp with time zone": _INSTANT,
    r"timestamp(_ntz| without time zone)?|datetime": _LOCAL_TIME,
    r"array": pa.list_(pa.int32()),  # The only arrays that we select hold numbers of formulas.
}
# Drivers for ODBC give the class of the values.
_CLASSES = {"str": "text", "int": "bigint", "float": "double", "Decimal": "decimal"}
_DECIMAL_DIGITS = {"numeric": (38, 9), "bignumeric": (76, 38)}


class Statement(str):
    """SQL that knows the names and types which its result has on DuckDB.

    The driver cannot tell: Snowflake gives `pos` as POS, and an INT as a decimal.
    """

    columns: tuple[tuple[str, pa.DataType | None], ...] = ()
    """None leaves a column's type to the driver."""


@dataclass(frozen=True)
class ConnectedDialect(Dialect):
    """A dialect that knows how its database spells names, and renders a SELECT as a Statement."""

    lower_case_names: set[str] = field(default_factory=set, compare=False)
    """The names that are stored in lower case though the database folds, as pandas makes them."""

    @classmethod
    def of(cls, dialect: Dialect) -> "ConnectedDialect":
        return cls(**{each.name: getattr(dialect, each.name) for each in fields(dialect)})

    def identifier(self, name: str) -> exp.Identifier:
        identifier = super().identifier(name)
        if name in self.lower_case_names:
            identifier.set("this", name)
        identifier.meta["given"] = name
        return identifier

    def folds(self, name: str) -> bool:
        """Whether the database would store this name, written without quotes, in upper case."""
        return self.folds_to_upper_case and super().identifier(name).name != name

    def render(self, tree: Sql, pretty: bool = False) -> str:
        if not isinstance(tree, exp.Select):
            return super().render(tree, pretty)
        steps = {step.alias: step.this for step in tree.ctes}
        columns = tuple((_name(each), _type(each, tree, steps)) for each in tree.expressions)
        statement = Statement(super().render(tree, pretty))
        statement.columns = () if tree.is_star else columns
        return statement


def _name(column: exp.Expr) -> str:
    identifier = column.args.get("alias") or column.this
    given = identifier.meta.get("given") if isinstance(identifier, exp.Identifier) else None
    return str(given or column.alias_or_name)


def _type(value: exp.Expr, query: exp.Select, steps: dict[str, exp.Query]) -> pa.DataType | None:
    """The type of a value in the query's select list, where its form shows that."""
    value = value.unalias().unnest()
    if isinstance(value, exp.Cast):
        return _CASTS.get(value.to.this.name)
    if isinstance(value, exp.Count):
        return pa.int64()
    if isinstance(value, exp.Predicate | exp.Connector | exp.Not):
        return pa.bool_()
    if isinstance(value, exp.Column):
        return _column_type(value.name, value.table, query, steps)
    return None


def _column_type(
    name: str, table: str, query: exp.Select, steps: dict[str, exp.Query]
) -> pa.DataType | None:
    for clause in filter(None, [query.args.get("from_"), *query.args.get("joins", ())]):
        source = clause.this
        step = steps.get(source.name) if table in ("", source.name) else None
        if not isinstance(step, exp.Select):
            continue
        for column in step.expressions:
            if column.alias_or_name == name:
                return _type(column, step, steps)
        if step.is_star and (found := _column_type(name, "", step, steps)):
            return found
    return None


class ResultColumn:
    """One entry of a cursor's `description`."""

    def __init__(
        self, entry: Sequence[Any], warehouse: Warehouse, session_zone: str = "UTC"
    ) -> None:
        self.name: str = entry[0]
        code, (precision, scale) = entry[1], entry[4:6] or (None, None)
        # ODBC has one class for all times, and gives text for what it lacks, such as a boolean.
        self.is_vague = code in (datetime, str) or code in warehouse.vague_types
        """Whether only the engine can tell the type."""
        if isinstance(code, type):
            code = _CLASSES.get(code.__name__, code.__name__)
        spelled = warehouse.type_codes.get(code, "") if isinstance(code, int) else str(code)
        spelled = re.sub(r"^((Nullable|LowCardinality)\()+", "", spelled)
        name = re.sub(r"[(<].*[)>]|\)|\[\w+\]$", "", spelled).lower()
        name = warehouse.type_names.get(name, name)
        self.is_number = name in ("decimal", *_DECIMAL_DIGITS)
        self.type: pa.DataType | None = None
        """None for a type that Arrow lacks, such as a UUID. Its values come as text."""
        if isinstance(code, pa.DataType):
            self.type = code
        elif self.is_number:
            digits = tuple(map(int, re.findall(r"\d+", spelled))) or (precision, scale)
            self.type = _decimal(*(digits if digits[0] else _DECIMAL_DIGITS.get(name, digits)))
        else:
            self.type = next((t for names, t in _NAMED.items() if re.fullmatch(names, name)), None)
        # The first rows decide whether such a decimal fits an integer.
        self._may_be_integer = warehouse.integers_are_decimals and name == "decimal" and not scale
        # ClickHouse's drivers give an instant as a wall clock's time, in the column's own zone.
        named = re.search(r"'(.+)'", spelled)
        self.zone = "UTC" if self.type != _INSTANT else named[1] if named else session_zone

    @property
    def kind(self) -> ColumnKind:
        if self.type is None:
            return "number" if self.is_number else "other"
        tests: dict[ColumnKind, tuple[Any, ...]] = {
            "text": (pa.types.is_string, pa.types.is_large_string),
            "number": (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal),
            "boolean": (pa.types.is_boolean,),
            "time": (pa.types.is_timestamp, pa.types.is_date),
        }
        return next((k for k, each in tests.items() if any(t(self.type) for t in each)), "other")

    def array(self, values: Sequence[Any]) -> pa.Array:
        if self._may_be_integer and all(abs(each or 0) < 2**63 for each in values):
            self.type = pa.int64()
        arrow_type, self._may_be_integer = self.type, False
        if any(isinstance(value, list) for value in values[:1]):
            arrow_type = _NAMED["array"]  # BigQuery describes an array by its elements.
        if arrow_type is None:
            return pa.array([None if each is None else str(each) for each in values], pa.string())
        if pa.types.is_list(arrow_type):
            values = [json.loads(each) if isinstance(each, str) else each for each in values]
        elif pa.types.is_timestamp(arrow_type):
            values = [self._time(each) for each in values]
        elif isinstance(next((each for each in values if each is not None), None), str):
            # A driver passes on as text what it cannot read, as clickhouse-sqlalchemy does a Bool.
            return pa.array(values, pa.string()).cast(arrow_type)
        return pa.array(values, arrow_type)

    def _time(self, value: datetime | str | None) -> datetime | None:
        time = datetime.fromisoformat(value) if isinstance(value, str) else value
        if time is None or time.tzinfo or self.type != _INSTANT:
            return time
        return time.replace(tzinfo=rules_of(self.zone))


def _decimal(precision: int | None, scale: int | None = 0) -> pa.DataType | None:
    if not precision or not 0 < precision <= 76:
        return None
    return (pa.decimal128 if precision <= 38 else pa.decimal256)(precision, scale or 0)
