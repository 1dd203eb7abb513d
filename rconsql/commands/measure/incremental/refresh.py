"""Makes a result table with its state, or brings both up to date, in one transaction."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from uuid import uuid4

from rconsql.commands.measure.incremental import statement as incremental
from rconsql.commands.measure.incremental.settings import (
    COLUMNS,
    Settings,
    check_marks,
    made_otherwise,
    settings_of,
    stamp_of,
    types_of,
    write_marks,
)
from rconsql.commands.measure.options import MeasureOptions
from rconsql.compiler.pipeline import Request
from rconsql.compiler.sql.chain import statement
from rconsql.compiler.statements.levels import LEVELS
from rconsql.engines.engine import TableName, Transaction, parse_table_name, state_of
from rconsql.errors import RconsqlError, did_you_mean
from rconsql.logs.columns.roles import find_attribute
from rconsql.logs.options import ReadOptions
from rconsql.messages import counted, listing
from rconsql.messages.progress import announce
from rconsql.opening.binding import bind, with_order_of_times
from rconsql.opening.checks import activities, rows
from rconsql.opening.checks.cases import check_cases
from rconsql.opening.checks.conditions import text_probes, warn_of_mixed_text
from rconsql.opening.checks.joins import check_joined_rows
from rconsql.opening.log import Log
from rconsql.opening.log_span import fit_calendar, settle_as_of
from rconsql.opening.needs import Needs
from rconsql.opening.open_log import checked
from rconsql.options.naming import option


@dataclass(frozen=True)
class Refresh:
    log: Log
    """The whole log."""
    needs: Needs
    options: MeasureOptions
    loaded: str
    """The column of load times."""
    is_first: bool
    """Whether all cases are measured, into a new or a replaced table."""

    @classmethod
    def of(cls, log: Log, needs: Needs, options: MeasureOptions) -> "Refresh":
        """Takes the log unchecked."""
        assert options.incremental is not None and options.into is not None
        log.engine.refreshing()  # An engine that cannot says so before the log is read.
        loaded = _load_column(log, options.incremental)
        is_first = options.replace or log.engine.spelling(parse_table_name(options.into)) is None
        log = checked(log, needs, options) if is_first else lightly_checked(log, needs, options)
        return cls(log, needs, options, loaded, is_first)

    def for_gates(self) -> Log:
        return self.log if self.is_first else self._ready_to_measure(self.log)

    def _ready_to_measure(self, log: Log) -> Log:
        log = with_order_of_times(log, self.needs)
        if not self.options.no_limits:
            check_joined_rows(log, self.needs, only_sorted=self.options.no_checks)
        return log

    def store(self, request: Request, level: str, target: TableName, exists: bool) -> int:
        """Returns the number of cases that it brought up to date."""
        engine, state = self.log.engine, state_of(target)
        log = parse_table_name(self.log.title)
        settings = settings_of(self.options, request, log, self.loaded)
        with engine.refreshing() as transaction:
            if transaction.mark(target):
                transaction.lock(target)
            log_types = transaction.types(engine.spelling(log) or log)
            types = types_of(request.population, self.loaded, log_types)
            if not self.is_first and not check_marks(transaction, target, settings, types):
                self._verify(transaction, request, level, target, settings)
                write_marks(engine, transaction, target, settings, types)
            # The changes are listed before any case is measured. So the state never claims a row
            # that the result has not seen, even if rows are loaded meanwhile.
            listing = self._changes(request, settings, None if self.is_first else state)
            with self._temporary(transaction, listing) as listed:
                cases: int = self.log.fetch(incremental.changed_cases, listed)[0][0].as_py()
                announce(f"Measuring {counted(cases, 'case')}")
                if self.is_first:
                    self._create(transaction, request, level, target, exists)
                    transaction.execute(incremental.creating_state(engine.dialect, state, listed))
                    write_marks(engine, transaction, target, settings, types)
                elif cases:
                    self._update(transaction, request, level, target, listed)
                for sql in incremental.updating_state(engine.dialect, state, listed):
                    transaction.execute(sql)
        return cases

    def _changes(self, request: Request, settings: Settings, stored: TableName | None) -> str:
        dialect, stamp = self.log.engine.dialect, stamp_of(settings)
        return statement(dialect, incremental.changes, request, self.loaded, stamp, stored)

    def _verify(
        self,
        transaction: Transaction,
        request: Request,
        level: str,
        target: TableName,
        settings: Settings,
    ) -> None:
        """Compare a table that does not know its types with a new one, as they may have changed."""
        engine, state = self.log.engine, state_of(target)
        request = replace(request, population=self.for_gates().population)
        measuring = statement(engine.dialect, LEVELS[level], request)
        with (
            self._temporary(transaction, measuring) as anew,
            self._temporary(transaction, self._changes(request, settings, None)) as new_state,
        ):
            for stored, new in ((target, anew), (state, new_state)):
                if not transaction.types(stored).items() <= transaction.types(new).items():
                    raise made_otherwise(target, [COLUMNS])
            transaction.execute(incremental.marking_stale(engine.dialect, state, target, anew))

    def _create(
        self,
        transaction: Transaction,
        request: Request,
        level: str,
        target: TableName,
        exists: bool,
    ) -> None:
        engine, state = self.log.engine, state_of(target)
        if engine.spelling(state) == state and not transaction.mark(state):
            raise RconsqlError(
                f"{option('incremental')} keeps its state in {'.'.join(state)}, and another table "
                f"has that name. Give {option('into')} another name."
            )
        sql = statement(engine.dialect, LEVELS[level], request)
        engine.write(target, sql, request.population.table.name, exists)
        if transaction.mark(state):  # Its result was dropped.
            transaction.execute(f"DROP TABLE {engine.quoted(state)}")

    def _update(
        self,
        transaction: Transaction,
        request: Request,
        level: str,
        target: TableName,
        listed: TableName,
    ) -> None:
        engine, table = self.log.engine, request.population.table
        columns = list(table.columns or ())
        copying = statement(engine.dialect, incremental.changed_events, table, columns, listed)
        with self._temporary(transaction, copying) as copy:
            part = replace(table, name=copy, row_number=table.row_number and incremental.COPIED_ROW)
            population = replace(request.population, table=part)
            changed = Log(engine, population, f"{self.log.title} (changed cases)", is_table=True)
            if not self.options.no_checks:
                changed = warn_of_changed_cases(changed, self.needs)
            request = replace(request, population=self._ready_to_measure(changed).population)
            measuring = statement(engine.dialect, LEVELS[level], request)
            transaction.execute(incremental.deleting(engine.dialect, target, listed))
            transaction.execute(f"INSERT INTO {engine.quoted(target)} {measuring}")

    @staticmethod
    @contextmanager
    def _temporary(transaction: Transaction, sql: str) -> Iterator[TableName]:
        """If the block fails, the table goes with the transaction."""
        name = f"rconsql_{uuid4().hex}"
        transaction.execute(f"CREATE TEMP TABLE {name} AS {sql}")
        transaction.execute(f"ANALYZE {name}")
        yield (name,)
        transaction.execute(f"DROP TABLE {name}")


def _load_column(log: Log, name: str) -> str:
    table = log.population.table
    kinds, column = table.columns or {}, find_attribute(name, table)
    if column is None:
        raise RconsqlError(
            f"{option('incremental')}: {log.title} has no column "
            f"{name!r}.{did_you_mean(name, kinds)} Name the one that says when a row was loaded, "
            f"among {listing(kinds)}."
        )
    if kinds[column] not in ("time", "number"):
        raise RconsqlError(
            f"{option('incremental')}: {column!r} holds neither times nor numbers. Name a load "
            "time or a rising number, or cast the column in a view."
        )
    return column


def lightly_checked(log: Log, needs: Needs, reading: ReadOptions) -> Log:
    """The whole log, bound to the rules and with its as-of time. Nothing here sorts or groups."""
    log = bind(log, needs)
    # A row without a case is in no changed case, so only the whole log shows it.
    rows.refuse_bad_table(log, reading.drop_bad_rows)
    return fit_calendar(settle_as_of(log, needs), needs, checking=False)


def warn_of_changed_cases(log: Log, needs: Needs) -> Log:
    """The first run has seen the old cases, so a later one checks only those that changed.

    That leaves out what only the whole log can tell, such as that an activity never occurs.
    """
    texts = text_probes(log, needs)
    survey = rows.take_survey(log, texts)
    rows.warn_of_gaps(log, survey)
    warn_of_mixed_text(log, texts, survey.met)
    activities.warn_of_lookalikes(log.title, survey.activities)
    return check_cases(log, needs)
