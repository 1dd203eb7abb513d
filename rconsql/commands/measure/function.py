"""The function of `measure`, whose result is streamed or stored."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import pyarrow as pa

from rconsql.commands.measure.gates import Gates
from rconsql.commands.measure.options import MeasureOptions
from rconsql.commands.measure.terminal import sample_text, view_of, what_was_stored
from rconsql.compiler.choices import are_many
from rconsql.compiler.events.event_table import EventTable
from rconsql.compiler.measures.catalogue import BUILT_IN, Measure
from rconsql.compiler.measures.cells import extras_for, reads_targets
from rconsql.compiler.pipeline import Request
from rconsql.compiler.planning.plan import Extras, Rows
from rconsql.compiler.statements.levels import LEVELS, log_level
from rconsql.engines.engine import holds_the_log, parse_table_name
from rconsql.errors import RconsqlError
from rconsql.messages import counted
from rconsql.messages.progress import announce
from rconsql.opening.local_times import in_local_time
from rconsql.opening.log import Log
from rconsql.opening.open_log import checked, open_unchecked
from rconsql.options.naming import option
from rconsql.present.output import Output
from rconsql.present.views import counted_measures
from rconsql.specs.reading import read_specification

if TYPE_CHECKING:
    from rconsql.commands.measure.incremental.refresh import Refresh

# A result with a row for each case or event is made in slices of about this many values.
_SLICE_VALUES = 15_000_000


@dataclass
class Measurement:
    """A question put to an open log."""

    log: Log
    request: Request
    level: str
    gates: Gates
    refresh: "Refresh | None" = None
    _ungrouped: pa.Table | None = None
    """The result, if it has all that the gates ask for."""

    def batches(self) -> Iterator[pa.RecordBatch]:
        """The result, in bounded memory. There is at least one batch."""
        engine, request, build = self.log.engine, self.request, LEVELS[self.level]
        announce(f"Measuring {counted(len(request.rules), 'rule')}")
        if self.level in ("log", "stats"):
            result = self.log.fetch(build, request)
            is_grouped = request.population.by or request.population.by_event
            if self.level == "log" and "confidence" in result.schema.names and not is_grouped:
                self._ungrouped = result
            yield from result.to_batches() or [pa.RecordBatch.from_pylist([], result.schema)]
            return
        statements: dict[tuple[str, ...], str] = {}
        for table in self._slices():
            if table.name not in statements:
                sliced = replace(request, population=replace(request.population, table=table))
                statements[table.name] = self.log.statement(build, sliced)
            for batch in engine.stream(statements[table.name]):
                yield in_local_time(batch, request.population)

    def _slices(self) -> Iterable[EventTable]:
        request, subjects = self.request, len(self.request.rules) + 1
        fits = request.population.passes == 1
        if request.sample:
            return [request.population.table]  # It is drawn from all cases.
        if self.level == "violations" and fits and not are_many(request.rules):
            return [request.population.table]  # Cutting it would take longer than the list does.
        of_event, of_case = subjects * 20, 0
        if self.level == "trace":  # An event has its labels then, and a case has the rows.
            of_event, of_case = 20 + subjects // 20, subjects * (5 + len(request.measures))
        events, case_weight = max(1, _SLICE_VALUES // of_event), of_case // of_event
        return self.log.engine.slices(request.population.table, events, case_weight)

    def store(self, into: str, replacing: bool) -> pa.Table:
        """Write the result in the database, and return the table's name and its number of rows."""
        engine, log = self.log.engine, self.request.population.table.name
        target = parse_table_name(into)
        existing = engine.spelling(target)
        if existing == log:
            raise holds_the_log(target)
        if existing and not replacing and self.refresh is None:
            raise RconsqlError(
                f"the table {into} exists. Add {option('replace')}, or give {option('into')} "
                "another name."
            )
        target = existing or target
        announce(f"Writing {into}")
        refreshed = {}
        if self.refresh:
            cases = self.refresh.store(self.request, self.level, target, existing is not None)
            refreshed["refreshed_cases"] = [cases]
        else:
            sql = self.log.statement(LEVELS[self.level], self.request)
            engine.write(target, sql, log, existing is not None)
        [rows] = engine.fetch(f"SELECT COUNT(*) FROM {engine.quoted(target)}").column(0).to_pylist()
        return pa.table({"table": [into], "rows": [rows], **refreshed})

    def require(self, result: pa.Table | None = None) -> None:
        """Raise unless the gates pass. They look at all cases, whatever the level and groups."""
        if not self.gates:
            return
        measured = self._ungrouped
        if measured is None:
            rows, measures = Rows(each_rule=self.gates.look_at_rules), [BUILT_IN["confidence"]]
            log = self.refresh.for_gates() if self.refresh else self.log
            request = Request(self.request.rules, log.ungrouped(), measures, rows=rows)
            measured = log.fetch(log_level, request)
        self.gates.require(measured.select(["kind", "name", "confidence"]).to_pylist(), result)


def _reads_targets(level: str, measures: list[Measure]) -> bool:
    if level in ("event", "violations"):
        return level == "event"
    return reads_targets(measures)


def _extras(level: str, measures: list[Measure]) -> Extras:
    if level == "violations":
        return Extras("miss", amounts=True)
    return Extras() if level == "event" else extras_for(measures)


def measure(options: MeasureOptions, output: Output) -> pa.Table:
    """Measure the specification as a whole, each sub-specification and each rule.

    With `into`, the rows stay in the database, and the result says how many they are.
    A confidence below `fail_under` or `fail_rule_under` raises ThresholdError with the result.
    """
    into, shown = options.into, options
    if into is not None and output.is_directed:
        raise RconsqlError(
            f"{option('into')} keeps the rows in the database. Drop it, or -o and --format."
        )
    is_table_of_measures = (
        output.is_for_people and into is None and options.level in ("log", "trace")
    )
    specification = read_specification(options.spec, options.amount)
    if is_table_of_measures and options.measures is None:
        shown = replace(options, measures=counted_measures(options, rules=specification.rules))
    measures = shown.chosen_measures(specification.rules)
    output.describe(specification)
    gates = Gates.of(options.fail_under, options.fail_rule_under, specification.rules)
    with ExitStack() as stack:
        opening = open_unchecked(options, specification, writable=into is not None)
        found, needs = stack.enter_context(opening)
        with_targets, refresh = _reads_targets(options.level, measures), None
        extras = _extras(options.level, measures)
        needs = replace(needs, with_targets=with_targets, extras=extras)
        if options.incremental is not None:
            from rconsql.commands.measure.incremental.refresh import Refresh

            refresh = Refresh.of(found, needs, options)
            log = refresh.log
        else:
            log = stack.enter_context(checked(found, needs, options).in_passes())
        request = options.request(specification.rules, log.population, measures)
        if request.sample:
            output.remark(f"{sample_text(request.sample)}.")
        work = Measurement(log, request, options.level, gates, refresh)
        if into is None:
            result = output.stream(work.batches(), view_of(options, request), log)
        else:
            result = work.store(into, options.replace)
            output.tell(what_was_stored(result))
        work.require(result)
    return result
