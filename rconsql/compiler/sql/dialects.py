"""The SQL engines, as data."""

from dataclasses import replace

from rconsql.compiler.sql.dialect import Dialect
from rconsql.errors import RconsqlError, did_you_mean

DUCKDB = Dialect(
    "duckdb",
    "DuckDB",
    has_bit_windows=True,
    has_slow_running_windows=True,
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
    like_escapes_backslash=True,
    max_columns=1664,
    max_name_bytes=63,
    advice_for_many_rules="It runs several times faster after SET jit = off.",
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
    bit_and="bitAnd(_1, _2)",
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
    partition_key="CAST(_1 AS STRING)",
    decimal="BIGDECIMAL",  # A cast takes no digits, and a NUMERIC would be rounded to 9 places.
    plain_text="COLLATE(CAST(_1 AS STRING), '')",
    places_nulls=False,
    escapes_names=True,
    like_escapes_backslash=True,
    max_columns=10_000,
    max_name_characters=300,
    # BigQuery calls a statement too complex, and publishes no number. These two are estimates.
    max_depth=100,
    max_inlined_steps=1000,
    max_statement_bytes=1_000_000,
    max_view_bytes=256_000,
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
    has_java_patterns=True,
    terminator="",  # Only its shell takes a semicolon. The server, and so every driver, does not.
    max_tests=250,  # ARRAY[...] takes 254 items.
    # A method has 64 KB, which some hundreds of comparisons fill. Small batches keep those few.
    max_labels=250,
    max_comparisons=600,
    max_log_reads=50,  # A query has 150 stages at most, and each read leads to three or more.
    max_statement_bytes=1_000_000,
)

DIALECTS = {
    dialect.name: dialect
    for dialect in (DUCKDB, POSTGRES, SPARK_SQL, CLICKHOUSE, SNOWFLAKE, BIGQUERY, TRINO)
}
_OTHER_NAMES = {"postgresql": "postgres", "databricks": "spark"}


def find_dialect(name: str) -> Dialect:
    dialect = DIALECTS.get(_OTHER_NAMES.get(name.lower(), name.lower()))
    if dialect is None:
        raise RconsqlError(
            f"unknown dialect {name!r}.{did_you_mean(name, DIALECTS)} "
            f"Choose one of {', '.join(DIALECTS)}."
        )
    return dialect
