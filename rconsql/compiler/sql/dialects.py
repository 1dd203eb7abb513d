"""The SQL engines, as data. Each is one record, for its SQL and for its DB-API drivers."""

from collections.abc import Sequence
from dataclasses import replace

from rconsql.compiler.sql.dialect import Dialect
from rconsql.compiler.sql.warehouse import Setting, Warehouse
from rconsql.errors import RconsqlError, did_you_mean
from rconsql.options.naming import option

_UTC = Setting("SELECT current_timezone()", "SET TIME ZONE {}", "UTC")
_MERGE_TREE = "ENGINE = MergeTree ORDER BY tuple()"
POSTGRES_SETTINGS = {
    "TimeZone": "UTC",
    # The planner cannot count the rows behind UNNEST, guesses a handful, and would then loop over
    # millions. Compiling thousands of expressions takes longer than interpreting them.
    "enable_nestloop": "off",
    "jit": "off",
    "extra_float_digits": "1",
    "standard_conforming_strings": "on",
}
DUCKDB = Dialect(
    "duckdb",
    "DuckDB",
    has_bit_windows=True,
    has_slow_running_windows=True,
    looks_ahead=True,
    first_in_frame="ANY_VALUE",  # It keeps the order, and IGNORE NULLS is quadratic.
    latest_in_frame="MAX_BY",
    varies_frames=True,
    trace_level_factor=20,
    count_if="COUNT_IF",
    has_sort_settings=True,
    fewest_decimal_digits=19,  # Narrower ones stay in 64 bits, where their results may overflow.
    # A negative number cannot be shifted, so 2**63 is added to the time.
    collect_by_number="LIST_TRANSFORM(LIST_SORT(LIST(((CAST(_2 AS HUGEINT) + 9223372036854775808) "
    "<< 62) + ((_3 << 24) + _1)), 'ASC', 'NULLS LAST'), LAMBDA k : CAST(k & 16777215 AS INT))",
    plain_text="CAST(_1 AS TEXT) COLLATE C",
    microseconds="EPOCH_US(_1)",
    lacks_zone="NOT REGEXP_MATCHES(TYPEOF(_1), 'ZONE|TZ')",
    to_wall_clock="EPOCH_US(TIMEZONE(_2, MAKE_TIMESTAMPTZ(_1)))",
    from_wall_clock="EPOCH_US(TIMEZONE(_2, MAKE_TIMESTAMP(_1)))",
    date_of_day="(CAST('1970-01-01' AS DATE) + CAST(_1 AS INT))",
    quotient="_1 // _2",
    split="STRING_SPLIT(_1, _2)",
    unnest="SELECT UNNEST(_1), CAST(GENERATE_SUBSCRIPTS(_1, 1) AS INT) FROM _0",
    zips_arrays=True,
    materializes_steps=True,
    warehouse=Warehouse(
        ("duckdb",),
        "duckdb-engine",
        settings=(Setting("SELECT current_setting('TimeZone')", "SET TimeZone = {}", "UTC"),),
        replace=None,
    ),
)
POSTGRES = Dialect(
    "postgres",
    "PostgreSQL",
    has_bit_windows=True,
    microseconds="CAST(EXTRACT(EPOCH FROM _1) * 1000000 AS BIGINT)",
    lacks_zone="PG_TYPEOF(_1) <> PG_TYPEOF(CURRENT_TIMESTAMP)",
    to_wall_clock="CAST(EXTRACT(EPOCH FROM TIMEZONE(_2, CAST('epoch' AS TIMESTAMPTZ) "
    "+ _1 * INTERVAL '1 microsecond')) * 1000000 AS BIGINT)",
    from_wall_clock="CAST(EXTRACT(EPOCH FROM TIMEZONE(_2, CAST('epoch' AS TIMESTAMP) "
    "+ _1 * INTERVAL '1 microsecond')) * 1000000 AS BIGINT)",
    date_of_day="(CAST('1970-01-01' AS DATE) + CAST(_1 AS INT))",
    quotient="_1 / _2",
    split="STRING_TO_ARRAY(_1, _2)",
    zips_arrays=True,
    materializes_steps=True,
    bit="(CAST(1 AS BIGINT) << CAST(_1 AS INT))",
    bit_count="BIT_COUNT(CAST(_1 AS BIT(64)))",
    bytewise='_1 COLLATE "C"',
    plain_text='CAST(_1 AS TEXT) COLLATE "C"',
    lower='LOWER(_1 COLLATE "default")',
    without_nan="NULLIF(_1, 'NaN')",
    # A direct cast would keep 15 digits of a double, and 6 of a REAL.
    any_decimal="CAST(CAST(_1 AS TEXT) AS NUMERIC)",
    least_id='MIN(CAST(_1 AS TEXT) COLLATE "C")',  # There is no MIN of uuid.
    first_by="(ARRAY_AGG(_1 ORDER BY _2))[1]",
    orders_any_type=False,
    like_escapes_backslash=True,
    max_columns=1664,
    max_name_bytes=63,
    advice_for_many_rules="It runs several times faster after SET jit = off.",
    other_names=("postgresql",),
    warehouse=Warehouse(
        ("postgres", "psycopg", "pg8000", "adbc_driver_postgresql"),
        "psycopg",
        settings=tuple(
            Setting(f"SELECT current_setting('{name}')", f"SET {name} = {{}}", value)
            for name, value in POSTGRES_SETTINGS.items()
        ),
        type_name="CAST(PG_TYPEOF({}) AS TEXT)",
        exists="SELECT 1 WHERE to_regclass({}) IS NOT NULL",
        tables="SELECT table_name FROM information_schema.tables "
        "WHERE table_schema NOT IN ('pg_catalog', 'information_schema')",
        replace=None,
        type_codes={
            **{16: "boolean", 19: "text", 20: "bigint", 21: "smallint", 23: "int", 25: "text"},
            **{700: "real", 701: "double", 1007: "array", 1042: "text", 1043: "text"},
            **{1082: "date", 1114: "timestamp", 1184: "timestamptz", 1700: "decimal"},
        },
    ),
)
SPARK = Dialect(
    "spark",
    "Spark",
    has_bit_windows=True,
    # A cast alone would read a time without a zone in that of the session.
    microseconds="IF(TYPEOF(_1) = 'timestamp', UNIX_MICROS(CAST(_1 AS TIMESTAMP)), TIMESTAMPDIFF("
    "MICROSECOND, CAST('1970-01-01' AS TIMESTAMP_NTZ), CAST(_1 AS TIMESTAMP_NTZ)))",
    lacks_zone="TYPEOF(_1) <> 'timestamp'",
    to_wall_clock="UNIX_MICROS(FROM_UTC_TIMESTAMP(TIMESTAMP_MICROS(_1), _2))",
    from_wall_clock="UNIX_MICROS(TO_UTC_TIMESTAMP(TIMESTAMP_MICROS(_1), _2))",
    date_of_day="DATE_FROM_UNIX_DATE(CAST(_1 AS INT))",
    quotient="_1 DIV _2",
    split="SPLIT(_1, _2)",
    unnest="SELECT item, slot + 1 FROM _0 LATERAL VIEW POSEXPLODE(_1) u AS slot, item",
    element="ELEMENT_AT(_1, _2)",
    collect_by_tuple="SORT_ARRAY(COLLECT_LIST(STRUCT(_1, _2 AS letter))).letter",
    like_escapes_backslash=True,
    has_java_patterns=True,
    hyphenates_names=True,
    substitutes_variables=True,
    other_names=("databricks",),
    from_seconds="timestamp_seconds",
    warehouse=Warehouse(
        ("databricks",),
        "databricks-sqlalchemy",
        settings=(_UTC,),
        describe="DESCRIBE QUERY {}",
        current_place="SELECT current_catalog(), current_schema()",
        type_names={"timestamp": "timestamptz"},
        vague_types=("timestamp",),  # Databricks calls a TIMESTAMP_NTZ so too.
    ),
)
"""For a session of ours, in which we lift the analyzer's limit."""
# By default, the analyzer stops after 100 passes, and needs two for each step.
SPARK_SQL = replace(SPARK, max_depth=50)
CLICKHOUSE = Dialect(
    "clickhouse",
    "ClickHouse",
    has_bit_windows=True,
    microseconds="toUnixTimestamp64Micro(toDateTime64(_1, 6, 'UTC'))",
    lacks_zone="toTypeName(_1) NOT LIKE '%DateTime%'",
    to_wall_clock="toUnixTimestamp64Micro(toDateTime64("
    "toString(fromUnixTimestamp64Micro(_1, _2)), 6, 'UTC'))",
    from_wall_clock="toUnixTimestamp64Micro(toDateTime64("
    "toString(fromUnixTimestamp64Micro(_1, 'UTC')), 6, _2))",
    date_of_day="addDays(toDate32('1970-01-01'), _1)",
    quotient="intDiv(_1, _2)",
    without_nan="CASE WHEN NOT isNaN(_1) THEN _1 END",
    plain_text="toString(_1)",
    lower="lowerUTF8(_1)",
    digest="hex(MD5(_1))",
    bit_and="bitAnd(_1, _2)",
    first_by="argMin(_1, _2)",
    bit_or="groupBitOr",
    bit_count="bitCount(_1)",
    split="splitByString(_2, _1)",
    part="arrayElement(splitByString(_2, _1), _3)",
    unnest="SELECT item, place FROM _0 ARRAY JOIN _1 AS item, arrayEnumerate(_1) AS place",
    zips_arrays=True,
    collect_by_tuple="tupleElement(arraySort(groupArray(tuple(_1, _2))), _3)",
    like_escapes_backslash=True,
    max_frame_offset=2**31 - 2,
    max_depth=101,  # 100 subqueries, and the SELECT that reads them.
    max_nodes=43_000,  # max_ast_elements is 50,000, and its tree has up to 15% more nodes.
    max_statement_bytes=256 * 1024,
    from_seconds="toDateTime",
    warehouse=Warehouse(
        ("clickhouse", "chdb"),
        "clickhouse-connect",
        zone="SELECT timezone()",
        in_utc="toTimeZone({}, 'UTC')",
        describe="DESCRIBE ({})",
        # A plain CREATE shows the table while it fills, and may leave it half full.
        create=(f"CREATE TABLE {{new}} {_MERGE_TREE} AS {{rows}}", "RENAME TABLE {new} TO {table}"),
        replace=f"CREATE OR REPLACE TABLE {{table}} {_MERGE_TREE} AS {{rows}}",
        # Its INFORMATION_SCHEMA takes a Distributed table for one that holds its own rows.
        catalog="SELECT database, match(engine, '(MergeTree|Log|Memory)$'), "
        "if(engine = 'View', as_select, '') FROM system.tables "
        "WHERE lowerUTF8(name) = lowerUTF8({name})",
        current_place="SELECT currentDatabase()",
        type_names={"datetime": "timestamptz", "datetime64": "timestamptz"},
    ),
)
SNOWFLAKE = Dialect(
    "snowflake",
    "Snowflake",
    # DATEADD makes a time of a date and, unlike a cast, keeps the zone of a time that has one.
    microseconds="DATE_PART(EPOCH_MICROSECOND, DATEADD(MICROSECOND, 0, _1))",
    lacks_zone="REGEXP_LIKE(SYSTEM$TYPEOF(_1), '(DATE|TIMESTAMP_NTZ).*')",
    to_wall_clock="DATE_PART(EPOCH_MICROSECOND, "
    "CONVERT_TIMEZONE('UTC', _2, DATEADD(MICROSECOND, _1, '1970-01-01'::TIMESTAMP_NTZ)))",
    from_wall_clock="DATE_PART(EPOCH_MICROSECOND, "
    "CONVERT_TIMEZONE(_2, 'UTC', DATEADD(MICROSECOND, _1, '1970-01-01'::TIMESTAMP_NTZ)))",
    date_of_day="DATEADD(DAY, _1, CAST('1970-01-01' AS DATE))",
    # Snowflake rounds a quotient to six places, so the remainder goes first.
    quotient="CAST((_1 - _1 % _2) / _2 AS BIGINT)",
    split="SPLIT(_1, _2)",
    unnest="SELECT u.value, u.index + 1 FROM _0, LATERAL FLATTEN(INPUT => _1) AS u",
    element="GET(_1, _2 - 1)",
    has_untyped_arrays=True,
    collect="ARRAY_AGG(_1) WITHIN GROUP (ORDER BY _2)",
    bit="BITSHIFTLEFT(1, _1)",
    bit_or="BITOR_AGG",
    bit_count=f"({' + '.join(f'GETBIT(_1, {bit})' for bit in range(62))})",
    plain_text="COLLATE(CAST(_1 AS VARCHAR), '')",
    without_nan="CASE WHEN _1 <> CAST('NaN' AS DOUBLE) THEN _1 END",  # Here NaN equals itself.
    infinity="inf",
    folds_to_upper_case=True,
    names_windows=False,
    max_name_characters=255,
    warehouse=Warehouse(
        ("snowflake", "fakesnow"),
        "snowflake-sqlalchemy",
        replace="CREATE OR REPLACE TABLE {table} COPY GRANTS AS {rows}",
        type_name="SYSTEM$TYPEOF({})",
        current_place="SELECT CURRENT_DATABASE(), CURRENT_SCHEMA()",
        views_read_neighbours=True,
        type_codes={
            **{0: "decimal", 1: "double", 2: "text", 3: "date", 4: "timestamp", 6: "timestamptz"},
            **{7: "timestamptz", 8: "timestamp", 10: "array", 13: "boolean"},
        },
        type_names={"timestamp_ltz": "timestamptz", "timestamp_tz": "timestamptz"},
        integers_are_decimals=True,
    ),
)
BIGQUERY = Dialect(
    "bigquery",
    "BigQuery",
    # A cast alone would read a time without a zone in that of the session.
    microseconds="UNIX_MICROS(IF(TYPEOF(_1) = 'TIMESTAMP', CAST(_1 AS TIMESTAMP), "
    "TIMESTAMP(CAST(_1 AS DATETIME), 'UTC')))",
    lacks_zone="TYPEOF(_1) <> 'TIMESTAMP'",
    to_wall_clock="UNIX_MICROS(TIMESTAMP(DATETIME(TIMESTAMP_MICROS(_1), _2), 'UTC'))",
    from_wall_clock="UNIX_MICROS(TIMESTAMP(DATETIME(TIMESTAMP_MICROS(_1), 'UTC'), _2))",
    date_of_day="DATE_FROM_UNIX_DATE(_1)",
    quotient="DIV(_1, _2)",
    split="SPLIT(_1, _2)",
    part="SPLIT(_1, _2)[ORDINAL(_3)]",
    unnest="SELECT item, slot + 1 FROM _0 CROSS JOIN UNNEST(_1) AS item WITH OFFSET AS slot",
    element="_1[ORDINAL(_2)]",
    has_untyped_arrays=True,  # Those from `uncollect` hold text.
    # An array cannot be a key of PARTITION BY.
    collect="STRING_AGG(CAST(_1 AS STRING), _3 ORDER BY _2)",
    uncollect="SPLIT(_1, _2)",
    without_nan="CASE WHEN NOT IS_NAN(_1) THEN _1 END",
    uncollect_integers="ARRAY(SELECT CAST(item AS INT64) "
    "FROM UNNEST(SPLIT(_1, _2)) AS item WITH OFFSET AS slot ORDER BY slot)",
    huge_integer="BIGNUMERIC '{}'",
    digest="TO_HEX(MD5(_1))",
    first_by="ANY_VALUE(_1 HAVING MIN _2)",
    partition_key="CAST(_1 AS STRING)",
    decimal="BIGDECIMAL",  # A cast takes no digits, and a NUMERIC would be rounded to 9 places.
    plain_text="COLLATE(CAST(_1 AS STRING), '')",
    places_nulls=False,
    escapes_names=True,
    names_take_dots=False,
    like_escapes_backslash=True,
    max_columns=10_000,
    max_name_characters=300,
    # BigQuery calls a statement too complex, and publishes no number. These two are estimates.
    max_depth=100,
    max_inlined_steps=1000,
    max_joins=2,
    max_statement_bytes=1_000_000,
    max_view_bytes=256_000,
    warehouse=Warehouse(
        ("bigquery", "google.cloud.bigquery"),
        "sqlalchemy-bigquery",
        tables="SELECT table_name FROM INFORMATION_SCHEMA.TABLES",
        current_place=None,
        catalog_depth=1,
        type_names={"integer": "bigint", "float": "double", "timestamp": "timestamptz"},
    ),
)
TRINO = Dialect(
    "trino",
    "Trino",
    bit_or="BITWISE_OR_AGG",
    bit_count="BIT_COUNT(_1, 64)",
    # TO_UNIXTIME alone would read a time without a zone in that of the session.
    microseconds="CAST(ROUND(IF(TYPEOF(_1) LIKE '%with time zone', TO_UNIXTIME(_1), "
    "TO_UNIXTIME(WITH_TIMEZONE(CAST(_1 AS TIMESTAMP(6)), 'UTC'))) * 1000000) AS BIGINT)",
    lacks_zone="TYPEOF(_1) NOT LIKE '%with time zone'",
    to_wall_clock="CAST(ROUND(TO_UNIXTIME(WITH_TIMEZONE(CAST(AT_TIMEZONE("
    "FROM_UNIXTIME_NANOS(_1 * 1000), _2) AS TIMESTAMP(6)), 'UTC')) * 1000000) AS BIGINT)",
    from_wall_clock="CAST(ROUND(TO_UNIXTIME(WITH_TIMEZONE(CAST(AT_TIMEZONE("
    "FROM_UNIXTIME_NANOS(_1 * 1000), 'UTC') AS TIMESTAMP(6)), _2)) * 1000000) AS BIGINT)",
    date_of_day="DATE_ADD('day', _1, CAST('1970-01-01' AS DATE))",
    quotient="_1 / _2",
    split="SPLIT(_1, _2)",
    unnest="SELECT item, place FROM _0 CROSS JOIN UNNEST(_1) WITH ORDINALITY AS u(item, place)",
    huge_integer="DECIMAL '{}'",
    digest="TO_HEX(MD5(TO_UTF8(_1)))",
    has_java_patterns=True,
    terminator="",  # Only its shell takes a semicolon. The server, and so every driver, does not.
    max_tests=250,  # ARRAY[...] takes 254 items.
    # A method has 64 KB, which some hundreds of comparisons fill. Small batches keep those few.
    max_labels=250,
    max_comparisons=600,
    max_joins=2,
    max_log_reads=50,  # A query has 150 stages at most, and each read leads to three or more.
    max_statement_bytes=1_000_000,
    warehouse=Warehouse(("trino",), "trino", settings=(_UTC,)),
)

DIALECTS = {
    dialect.name: dialect
    for dialect in (DUCKDB, POSTGRES, SPARK_SQL, CLICKHOUSE, SNOWFLAKE, BIGQUERY, TRINO)
}
DIALECT_NAMES = {name: d.name for d in DIALECTS.values() for name in (d.name, *d.other_names)}
"""Each name that a user may give, with the dialect's own."""


def find_dialect(name: str) -> Dialect:
    dialect = DIALECTS.get(DIALECT_NAMES.get(name.lower(), ""))
    if dialect is None:
        raise RconsqlError(
            f"unknown dialect {name!r}.{did_you_mean(name, DIALECTS)} "
            f"Choose one of {', '.join(DIALECTS)}."
        )
    return dialect


def dialect_of(driver: str) -> str | None:
    """The dialect of a driver's module, or of a URL's scheme."""
    return next((d.name for d in DIALECTS.values() if driver.startswith(d.warehouse.drivers)), None)


def choose_dialect(named: str | None, drivers: Sequence[str]) -> Dialect:
    name = named or next(filter(None, map(dialect_of, drivers)), None)
    if name is None:
        raise RconsqlError(
            f"cannot tell which SQL {drivers[0]!r} speaks. If it is one of "
            f"{', '.join(DIALECTS)}, name that with {option('dialect')}. Otherwise measure an "
            "export."
        )
    return find_dialect(name)
