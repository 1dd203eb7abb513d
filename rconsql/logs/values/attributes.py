"""Giving each attribute its type, judged by all of its values."""

from collections.abc import Sequence

from rconsql.engines.duckdb_syntax import FLOAT_TYPES, is_time_type, sql_text
from rconsql.logs.columns.roles import CASE_PREFIX
from rconsql.logs.columns.time_shapes import CLOCK, CODE, MISSING
from rconsql.logs.context import AmbiguousValueError, ReadContext
from rconsql.logs.raw_table import RawColumn, RawTable, trimmed
from rconsql.logs.values import numbers, times
from rconsql.logs.values.date_orders import Dates
from rconsql.messages import listing, shown
from rconsql.options.naming import option

_TIMES = ("moment", "date", "clock")
_QUANTITY = (
    r"\p{Sc}?\pZ?[+-]?\p{Nd}[\p{Nd}.,]*(?:\pZ?[\p{Sc}%]|\pZ[^\s\d[:punct:]]{1,3})?"
    r"|[-(]?(?:\p{Sc}|[A-Z]{3} )?[\d.,]+[.,]\d\d[-)]?"
)


def as_text(column: RawColumn) -> str:
    if column.sql_type == "VARCHAR":
        return column.sql
    if column.sql_type == "BLOB":
        return f"try(decode({column.sql}))"
    if column.sql_type in FLOAT_TYPES:  # pandas makes floats of integer ids when one is missing.
        return rf"regexp_replace({_without_nan(column.sql)}::VARCHAR, '\.0$', '')"
    return f"{column.sql}::VARCHAR"


def unless_missing(text: str) -> str:
    """SQL for `text`, but NULL for a mark such as `?` or `NaT`."""
    marks = ", ".join(map(sql_text, MISSING))
    return f"if(strlen({text}) <= 7 AND lower({text}) IN ({marks}), NULL, {text})"


def typed_attribute(
    context: ReadContext, raw: RawTable, name: str, dates: Sequence[Dates]
) -> str | times.Times:
    """SQL for the attribute `name` in its proper type."""
    column = raw.columns[name]
    if is_time_type(column.sql_type):
        return times.typed_times(context, raw.relation, column)
    if column.sql_type in FLOAT_TYPES:
        return _without_nan(column.sql)
    if column.sql_type.startswith("ENUM") or column.sql_type in ("UUID", '"NULL"', "NULL"):
        return as_text(column)
    orders_events = name in raw.layout.roles.order
    if column.sql_type != "VARCHAR" or (column.content == "as typed" and not orders_events):
        return column.sql
    try:
        return _TextColumn(context, raw, name, orders_events).typed(dates)
    except AmbiguousValueError as ambiguity:
        context.refuse_or_keep_as_text(ambiguity, name in raw.layout.mentioned)
        return column.sql


def is_used_as_text(context: ReadContext, name: str) -> bool:
    """`{price = '$5'}` asks for the text, and `--by price` for its labels."""
    used = {each.casefold().removeprefix(CASE_PREFIX) for each in context.used_as_text}
    return name.casefold().removeprefix(CASE_PREFIX) in used


def ambiguous_mark(source: str, column: str, example: str) -> AmbiguousValueError:
    return AmbiguousValueError(
        f"{source}: in the column {column!r}, {shown(example)} can have a decimal mark or a "
        "thousands separator. Say which mark is the decimal one with "
        f"{option('decimal', '.')} or {option('decimal', ',')}."
    )


def _without_nan(number: str) -> str:
    """DuckDB ranks NaN above all numbers, but in a log it means that there is no value."""
    # Not NULLIF: Parquet's statistics omit NaN, and DuckDB would optimise the comparison away.
    return f"if(isnan({number}), NULL, {number})"


def _is_among(text: str, values: list[str]) -> str:
    return f"{text} IN ({', '.join(map(sql_text, values))})"


class _TextColumn:
    def __init__(self, context: ReadContext, raw: RawTable, name: str, orders_events: bool) -> None:
        self.context, self.raw, self.name, self.orders_events = context, raw, name, orders_events
        self.column = raw.columns[name]
        is_cell = self.column.content == "anything"
        text = self.column.sql if is_cell else f"({trimmed(self.column.sql)})"
        self.text, self.value = text, unless_missing(text)
        # Testing distinct values spares reading a long one again for each row that repeats it.
        # SELECT DISTINCT would be simpler, but DuckDB moves the tests below it.
        sql = self.column.sql
        distinct = f"(SELECT unnest(list(DISTINCT {sql})) AS {sql} FROM {raw.relation})"
        self.relation = distinct if raw.repeats_values else raw.relation
        self.is_in_use = context.attributes is None or name in raw.layout.mentioned
        self.currencies: list[str] = []

    def typed(self, dates: Sequence[Dates]) -> str | times.Times:
        content = self.column.content
        is_undeclared = content in ("anything", "as typed")
        typed: str | times.Times | None = None
        if content == "boolean":
            typed = self._boolean("'true', 'false', '1', '0'")
        elif is_undeclared:
            if (first := self._example("true")) is None:
                return self.column.sql
            if first.lower() in ("true", "false"):
                typed = self._boolean("'true', 'false'")
            elif first.replace(" ", "").isalpha():  # One word spares the tests for other types.
                self._explain_text(is_undeclared)
                return self.column.sql
        if typed is None and is_undeclared:
            typed = self._written_number()
        if content in ("integer", "float"):
            typed = self._declared_number()
        if typed is None and (is_undeclared or content == "time"):
            typed = self._time(dates)
        if typed is None and self.orders_events and self._all_match(f"(?i){CLOCK}"):
            typed = times.sortable_clock(self.value)
        if typed is None and is_undeclared and not is_used_as_text(self.context, self.name):
            typed = self._amount()
        if typed is None:
            self._explain_text(is_undeclared)
        return typed or self.column.sql

    def _example(self, condition: str) -> str | None:
        """A value `v` that meets the condition. Most searches end within the first rows."""
        return self.context.first_value(self.relation, self.value, condition)

    def _all_match(self, pattern: str, text: str = "v") -> bool:
        return self._example(f"NOT regexp_full_match({text}, {sql_text(pattern)})") is None

    def _boolean(self, spellings: str) -> str | None:
        if self._example(f"lower(v) NOT IN ({spellings})") is None:
            return f"TRY_CAST({self.value} AS BOOLEAN)"
        return None

    def _declared_number(self) -> str | None:
        if self.column.content == "integer" and self._all_match(numbers.PADDED_INTEGER):
            return f"TRY_CAST({self.value} AS BIGINT)"
        if self._example("TRY_CAST(v AS DOUBLE) IS NULL") is None:
            return f"TRY_CAST({self.value} AS DOUBLE)"
        return self._written_number()

    def _written_number(self) -> str | None:
        if self._all_match(numbers.PADDED_INTEGER if self.orders_events else numbers.INTEGER):
            return f"TRY_CAST({self.value} AS BIGINT)"
        chosen = self.context.options.decimal
        marks = [mark for mark in chosen or ".," if self._all_match(numbers.number_pattern(mark))]
        if len(marks) == 2 and (example := self._example("regexp_matches(v, '[.,]')")):
            if self.raw.decimal is None:
                raise ambiguous_mark(self.context.source, self.name, example)
            marks = [self.raw.decimal]
        if not marks:
            return None
        return f"TRY_CAST({numbers.plain_number(self.value, marks[0])} AS DOUBLE)"

    def _amount(self) -> str | None:
        if not self._all_match(rf"\D*(?:{numbers.DIGITS}|[\pP\pS])\D*"):
            return None
        value = numbers.with_digits_for_dash("v")
        frame, digits = numbers.frame_of(value), numbers.digits_of(value)
        (found,) = self.context.row(
            f"SELECT list(frame) FROM (SELECT DISTINCT {frame} AS frame FROM (SELECT {self.value} "
            f"AS v FROM {self.relation}) WHERE v IS NOT NULL LIMIT {numbers.MOST_FRAMES})"
        )
        frames = numbers.Frames.of(found)
        if frames is not None and len(frames.currencies) > 1:
            self.currencies = list(frames.currencies.values())
            return None
        if frames is None or (decimal := self._decimal_of_amounts(digits, frames)) is None:
            return None
        self._warn_of_guessed_amounts(frames, frame, digits)
        cell = self.value
        is_accounting = frames.currencies or frames.having("(#)")
        if is_accounting and self.context.has_row(self.relation, f"{self.text} = '-'"):
            self._warn(
                "has '-', read as 0 as in accounts. If it means no value, give "
                f"{option('null_values')} -"
            )
            cell = f"if({self.text} = '-', '0', {cell})"
        value = numbers.with_digits_for_dash(cell)
        number = f"TRY_CAST({numbers.plain_number(numbers.digits_of(value), decimal)} AS DOUBLE)"
        if frames.negative:
            # Adding 0 turns -0.0 into 0.0.
            number += f" * if({_is_among(numbers.frame_of(value), frames.negative)}, -1, 1) + 0"
        return f"if({cell} IS NULL, NULL, {number})"

    def _decimal_of_amounts(self, digits: str, frames: numbers.Frames) -> str | None:
        allowed = self.context.options.decimal or ".,"
        marks = [mark for mark in allowed if self._all_match(numbers.amount_pattern(mark), digits)]
        if len(marks) < 2 or not (example := self._example(f"regexp_matches({digits}, '[.,]')")):
            return marks[0] if marks else None
        # The log's decimal point may be only the format's default. That does not settle 1.200 EUR,
        # since money seldom has three decimals, nor (1,200), as it would not settle 1,200 either.
        doubtful = f"contains({digits}, '{'.' if frames.currencies else ','}')"
        if self.raw.decimal is None or (self.raw.decimal == "." and self._example(doubtful)):
            raise ambiguous_mark(self.context.source, self.name, example)
        return self.raw.decimal

    def _warn_of_guessed_amounts(self, frames: numbers.Frames, frame: str, digits: str) -> None:
        if credits_or_debits := frames.having(frames.negative_side) or frames.having("#DR"):
            side = frames.negative_side[1:]
            example = shown(self._example(_is_among(frame, credits_or_debits)))
            self._warn(
                f"has amounts such as {example}. Those with {side} are read as negative, and the "
                "others as positive. If it is the other way round, negate the column in the rule"
            )
        odd = [each for each in frames.signs if each not in ("#", "+#", "-#")]
        if odd and not (frames.has_symbol or self._example(f"regexp_matches({digits}, '[.,]')")):
            self._warn(
                f"is read as amounts, though {shown(self._example(_is_among(frame, odd)))} could "
                "be a code. To keep it as text, compare it with text in single quotes"
            )

    def _warn(self, finding: str) -> None:
        if self.is_in_use:
            self.context.warn(f"the column {self.name!r} {finding}.")

    def _time(self, dates: Sequence[Dates]) -> times.Times | None:
        pattern = self.context.options.timestamp_format
        if pattern is not None and self._all_read(
            found := times.formatted_times(self.context, self.value, pattern)
        ):
            return found
        is_code = f"regexp_full_match(v, '{CODE}')"
        if self.orders_events and self.raw.layout.times.shape(self.name) == "date":
            is_code = "false"
        if self._example(f"NOT {times.is_spelled_time('v')} OR {is_code}") is not None:
            return None
        found = times.text_times(self.context, self.raw.relation, self.value, self.name, dates)
        return found if self._all_read(found) else None

    def _all_read(self, found: times.Times) -> bool:
        unread = f"{self.value} IS NOT NULL AND {found.sql} IS NULL"
        return not self.context.has_row(self.raw.relation, unread)

    def _explain_text(self, is_undeclared: bool) -> None:
        """Warn where the user has reason to expect another type than text."""
        if not self.is_in_use:
            return
        if not is_undeclared:
            reason = f"not all of its values are of the declared type ({self.column.content})"
        elif self.orders_events and self.raw.layout.times.shape(self.name) in _TIMES:
            reason = (
                f"not all of its values can be read as times (see {option('timestamp_format')})"
            )
        elif self.currencies:
            reason = (
                f"it mixes the currencies {listing(self.currencies)}. Convert the amounts, or "
                "move the currency to a column of its own"
            )
        elif self.context.options.no_checks and not self.orders_events:
            return
        elif (odd := self._odd_one_among_numbers()) is not None:
            reason = f"{shown(odd)} is not a plain number. {self._fate_of(odd)}"
            self.context.mixed_columns.add(self.name)
        else:
            return
        effect = " It sorts as text, with 10 before 9." if self.orders_events else ""
        self.context.warn(f"the column {self.name!r} is read as text, because {reason}.{effect}")

    def _fate_of(self, odd: str) -> str:
        fate = "Where a rule needs a number, such values count as missing"
        if (self.context.options.decimal or self.raw.decimal) == ",":
            fate += ", as does 1,5, and 1.200 is read as 1.2"
        if not odd.replace(" ", "").isalpha():
            return f"{fate}. Mend them in the log"
        return f"{fate}. If it means no value, give {option('null_values', repr(odd))}"

    def _odd_one_among_numbers(self) -> str | None:
        (share,) = self.context.row(
            f"SELECT avg(regexp_full_match(v, '{_QUANTITY}')::INT) "
            f"FROM (SELECT {self.value} AS v FROM {self.raw.relation} LIMIT 10000)"
        )
        if share is None or share <= 0.5:
            return None
        return self._example(f"NOT regexp_full_match(v, '{_QUANTITY}')") or self._example(
            "NOT regexp_full_match(v, '[+-]?[0-9][0-9.,]*')"
        )
