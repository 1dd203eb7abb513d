# `make reference` writes this file for type checkers. Do not edit it.

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from os import PathLike
from typing import Literal, TypedDict, Unpack

from pyarrow import Table

from rconsql.commands.plot import Plot
from rconsql.errors import RconsqlError as RconsqlError
from rconsql.errors import RconsqlWarning as RconsqlWarning
from rconsql.errors import ThresholdError as ThresholdError
from rconsql.opening.options import ArrowStream, Connectable, Connection, DataFrame, SparkSession

__version__: str

class _LogOptions(TypedDict, total=False):
    db: str | PathLike[str] | Connection | Connectable | SparkSession | None
    dialect: str | None
    where: str | Iterable[str] | None
    as_of: str | date | None
    closed_by: str | None
    closed_after: str | None
    work_week: str | None
    holidays: str | PathLike[str] | Iterable[date] | None
    config: str | PathLike[str] | None
    activity: str | None
    timestamp: str | None
    order: str | Iterable[str] | None
    drop_bad_rows: bool
    no_limits: bool
    memory_limit: str | None
    no_checks: bool
    timezone: str | None
    classifier: str | None
    lifecycle: str | None
    log_format: Literal['xes', 'mxml', 'csv', 'excel', 'parquet', 'jsonl', 'text', 'ocel'] | None
    encoding: str | None
    delimiter: str | None
    sheet: str | None
    date_order: Literal['day-first', 'month-first'] | None
    timestamp_format: str | None
    decimal: Literal['.', ','] | None
    null_values: str | Iterable[str] | None

def causes(
    log: str | PathLike[str] | Sequence[str | PathLike[str]] | DataFrame | ArrowStream,
    spec: str | PathLike[str] | Iterable[str] | DataFrame,
    rule: str | None = None,
    attributes: str | Iterable[str] | None = None,
    *,
    alpha: float = 0.05,
    case: str | None = None,
    **options: Unpack[_LogOptions],
) -> Table: ...

def changes(
    log: str | PathLike[str] | Sequence[str | PathLike[str]] | DataFrame | ArrowStream,
    spec: str | PathLike[str] | Iterable[str] | DataFrame | None = None,
    *,
    trace_order: Literal['start', 'log'] = 'start',
    measure: Literal['confidence', 'event_confidence', 'trace_confidence'] = 'confidence',
    alpha: float = 0.05,
    case: str | None = None,
    **options: Unpack[_LogOptions],
) -> Table: ...

def compare(
    log: str | PathLike[str] | Sequence[str | PathLike[str]] | DataFrame | ArrowStream,
    spec: str | PathLike[str] | Iterable[str] | DataFrame | None = None,
    by: str | Iterable[str] | None = None,
    *,
    measure: Literal['confidence', 'event_confidence', 'trace_confidence'] = 'confidence',
    alpha: float = 0.05,
    templates: str | Iterable[str] = 'standard',
    activities: str | Iterable[str] | None = None,
    case: str | None = None,
    **options: Unpack[_LogOptions],
) -> Table: ...

def convert(
    spec: str | PathLike[str] | Iterable[str] | DataFrame,
    output: str | PathLike[str],
) -> int: ...

def discover(
    log: str | PathLike[str] | Sequence[str | PathLike[str]] | DataFrame | ArrowStream,
    templates: str | Iterable[str] = 'standard',
    *,
    min_confidence: float | None = None,
    min_trace_confidence: float | None = None,
    min_support: float | None = None,
    min_spec_confidence: float | None = None,
    prune: bool = True,
    output: str | PathLike[str] | None = None,
    activities: str | Iterable[str] | None = None,
    case: str | None = None,
    **options: Unpack[_LogOptions],
) -> Table: ...

def drift(
    log: str | PathLike[str] | Sequence[str | PathLike[str]] | DataFrame | ArrowStream,
    spec: str | PathLike[str] | Iterable[str] | DataFrame,
    window: int | None = None,
    step: int | None = None,
    period: Literal['day', 'week', 'month', 'quarter', 'year'] | None = None,
    *,
    trace_order: Literal['start', 'log'] = 'start',
    measures: str | Iterable[str] | Mapping[str, str] | None = None,
    by: str | Iterable[str] | None = None,
    amount: str | None = None,
    rules: bool = False,
    normalize: bool = False,
    summary: bool = False,
    measure: Literal['confidence', 'event_confidence', 'trace_confidence'] = 'confidence',
    alpha: float = 0.05,
    spec_target: Literal['conjunction', 'implication'] = 'conjunction',
    case: str | None = None,
    **options: Unpack[_LogOptions],
) -> Table: ...

def explain(
    log: str | PathLike[str] | Sequence[str | PathLike[str]] | DataFrame | ArrowStream,
    spec: str | PathLike[str] | Iterable[str] | DataFrame,
    case: str | int | None = None,
    *,
    cases: int = 10,
    case_column: str | None = None,
    **options: Unpack[_LogOptions],
) -> Table: ...

def load(
    log: str | PathLike[str] | Sequence[str | PathLike[str]] | DataFrame | ArrowStream,
    database: str | PathLike[str],
    table: str = 'events',
    *,
    replace: bool = False,
    config: str | PathLike[str] | None = None,
    case: str | None = None,
    activity: str | None = None,
    timestamp: str | None = None,
    order: str | Iterable[str] | None = None,
    drop_bad_rows: bool = False,
    no_limits: bool = False,
    memory_limit: str | None = None,
    timezone: str | None = None,
    classifier: str | None = None,
    lifecycle: str | None = None,
    log_format: Literal['xes', 'mxml', 'csv', 'excel', 'parquet', 'jsonl', 'text', 'ocel'] | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    sheet: str | None = None,
    date_order: Literal['day-first', 'month-first'] | None = None,
    timestamp_format: str | None = None,
    decimal: Literal['.', ','] | None = None,
    null_values: str | Iterable[str] | None = None,
) -> Table: ...

def measure(
    log: str | PathLike[str] | Sequence[str | PathLike[str]] | DataFrame | ArrowStream,
    spec: str | PathLike[str] | Iterable[str] | DataFrame,
    level: Literal['log', 'trace', 'event', 'stats', 'violations'] = 'log',
    measures: str | Iterable[str] | Mapping[str, str] | None = None,
    by: str | Iterable[str] | None = None,
    *,
    fail_under: float | None = None,
    fail_rule_under: float | str | Iterable[float | str] | Mapping[str, float] | None = None,
    into: str | None = None,
    replace: bool = False,
    incremental: str | None = None,
    measure: Literal['confidence', 'event_confidence', 'trace_confidence'] = 'confidence',
    alpha: float = 0.05,
    spec_target: Literal['conjunction', 'implication'] = 'conjunction',
    by_event: str | Iterable[str] | None = None,
    with_: str | Iterable[str] | None = None,
    amount: str | None = None,
    sample: int | None = None,
    seed: int | None = None,
    case: str | None = None,
    **options: Unpack[_LogOptions],
) -> Table: ...

def plot(
    result: DataFrame,
    output: str | PathLike[str] | None = None,
) -> Plot | None: ...

def report(
    log: str | PathLike[str] | Sequence[str | PathLike[str]] | DataFrame | ArrowStream,
    spec: str | PathLike[str] | Iterable[str] | DataFrame,
    output: str | PathLike[str],
    *,
    title: str | None = None,
    amount: str | None = None,
    spec_target: Literal['conjunction', 'implication'] = 'conjunction',
    case: str | None = None,
    **options: Unpack[_LogOptions],
) -> None: ...

def sweep(
    log: str | PathLike[str] | Sequence[str | PathLike[str]] | DataFrame | ArrowStream,
    templates: str | Iterable[str] = 'standard',
    *,
    activities: str | Iterable[str] | None = None,
    case: str | None = None,
    **options: Unpack[_LogOptions],
) -> Table: ...

def to_sql(
    spec: str | PathLike[str] | Iterable[str] | DataFrame,
    table: str,
    dialect: Literal['duckdb', 'postgres', 'postgresql', 'spark', 'databricks', 'clickhouse', 'snowflake', 'bigquery', 'trino'] = 'duckdb',
    level: Literal['log', 'trace', 'event', 'stats', 'violations'] = 'log',
    measures: str | Iterable[str] | Mapping[str, str] | None = None,
    by: str | Iterable[str] | None = None,
    *,
    view: str | None = None,
    dbt: bool = False,
    incremental: str | None = None,
    case: str = 'case_id',
    activity: str = 'activity',
    timestamp: str = 'timestamp',
    order: str | Iterable[str] | None = None,
    measure: Literal['confidence', 'event_confidence', 'trace_confidence'] = 'confidence',
    alpha: float = 0.05,
    spec_target: Literal['conjunction', 'implication'] = 'conjunction',
    by_event: str | Iterable[str] | None = None,
    with_: str | Iterable[str] | None = None,
    amount: str | None = None,
    sample: int | None = None,
    seed: int | None = None,
    where: str | Iterable[str] | None = None,
    as_of: str | date | None = None,
    closed_by: str | None = None,
    closed_after: str | None = None,
    work_week: str | None = None,
    holidays: str | PathLike[str] | Iterable[date] | None = None,
    config: str | PathLike[str] | None = None,
    timezone: str | None = None,
) -> str: ...
