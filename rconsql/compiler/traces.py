"""From events to the positions of traces, with equal traces collapsed into one."""

from enum import Enum, auto
from functools import cached_property

from rconsql.compiler import sqltree as q
from rconsql.compiler.chain import Chain
from rconsql.compiler.conditions import ConditionWriter
from rconsql.compiler.graph import Op
from rconsql.compiler.lowering import Lowering
from rconsql.compiler.population import Events, Population
from rconsql.compiler.sqltree import Operand, Sql
from rconsql.logic.conditions import Expression, attributes_in
from rconsql.logic.printing import condition_text

BITS = 62
"""How many flags fit a signed 64-bit integer, with room to spare."""


class Detail(Enum):
    """What a query needs of the traces beyond their letters."""

    NONE = auto()
    BITS = auto()
    """trace_block and trace_bit, which together tell traces apart."""
    EVENTS = auto()
    """Each event's activity and `moment`."""


class Traces:
    """A step with a row for each position of each distinct trace.

    Its `columns` start with `keys`: the population's groups, trace_id (the least case id with that
    trace), pos, trace_length, copies (the number of such cases) and code (of the activity).

    Two traces are equal when they have the same letters: the same code and the same true
    conditions at each position. Time bounds and correlations see more than letters, and so does a
    result for each event. Then each case stays a trace of its own.
    """

    def __init__(
        self, chain: Chain, population: Population, lowering: Lowering, detail: Detail
    ) -> None:
        self._chain, self._population = chain, population
        nodes = lowering.graph.nodes.values()
        conditions = [node.detail for node in nodes if node.op is Op.CONDITION]
        links = [node.detail for node in nodes if node.op is Op.LINK]
        self.timed = any(
            node.op in (Op.HAS_TIME, Op.SINCE_START) or (node.op is Op.SEEK and node.detail.bound)
            for node in nodes
        )
        attributes = {a.name for each in (*conditions, *links) for a in attributes_in(each)}
        self.events = Events(chain, population, attributes)
        self._writer = ConditionWriter(chain.dialect, self.events.column)
        self._flags: dict[Expression, str] = {}
        self._code_count = len(lowering.codes) + 1
        self._coded = self._with_codes(lowering.codes)
        self.keys = [*population.groups, "trace_id", "pos", "trace_length", "copies", "code"]
        each_event = detail is Detail.EVENTS
        if each_event:
            self.keys += ["activity", "moment"] if population.table.timestamp else ["activity"]
        self.columns = list(self.keys)
        self.anchor_columns = sorted({self.events.column_of(name) for name in attributes})
        """What a correlation may need to know of its anchor."""

        fits = self._code_count.bit_length() + len(conditions) <= BITS
        self.collapsed = fits and not (each_event or links or self.timed)
        self.step = self._collapse(conditions) if self.collapsed else self._number()
        if detail is Detail.BITS:
            self.step = self._with_bits()

    def holds(self, condition: Expression) -> Sql:
        """Whether a condition holds at the row's event. Never NULL."""
        if self.collapsed:
            return q.op(self._flags[condition], "=", 1)
        return q.call("COALESCE", self._writer.test(condition), q.truth(False))

    @cached_property
    def members(self) -> str:
        """A step with each case's case_id, trace_id, groups, `started` and `first_row`."""
        if not self.collapsed:
            return self._cases_step(q.named("case_id", "trace_id"))
        keys = [*self._population.groups, "letters"]
        trace_id = q.named(q.over(self._least_id(), keys), "trace_id")
        columns: list[Operand] = [
            "case_id",
            trace_id,
            *self._population.groups,
            *self._case_facts(),
        ]
        return self._chain.add("members", "each case's trace", q.select(columns, self._cases))

    def _least_id(self) -> Sql:
        return self._chain.dialect.fill(self._chain.dialect.least_id, "case_id")

    def _case_facts(self) -> dict[str, str]:
        table = self._population.table
        facts = {"started": "moment"} if table.timestamp else {}
        return facts | ({"first_row": "log_row"} if table.row_number else {})

    def _cases_step(self, *columns: Sql) -> str:
        keys = ["case_id", *self._population.groups]
        facts = [q.named(q.call("MIN", of), fact) for fact, of in self._case_facts().items()]
        cases = q.select([*keys, *facts, *columns], self._coded, group_by=keys)
        return self._chain.add("cases", "one row a case", cases)

    def _with_codes(self, codes: dict[str, int]) -> str:
        code: Operand = 0
        joins = []
        if codes:
            activities = self._chain.constants(
                "activities",
                "the activities that the rules name",
                ["named_activity", "activity_code"],
                list(codes.items()),
            )
            code = q.call("COALESCE", "activity_code", 0)
            on = q.op("activity", "=", "named_activity")
            joins.append(q.join(q.table(activities, "a"), on, "LEFT"))
        source = q.table(self.events.step, "e")
        coded = q.select([q.everything("e"), q.named(code, "code")], source, *joins)
        return self._chain.add("coded", "all other activities, new ones too, get the code 0", coded)

    def _collapse(self, conditions: list[Expression]) -> str:
        chain, dialect, groups = self._chain, self._chain.dialect, self._population.groups
        worth = [self._code_count * 2**bit for bit in range(len(conditions))]
        tests = [self._writer.test(condition) for condition in conditions]
        bits = [q.case((test, w), otherwise=0) for test, w in zip(tests, worth, strict=True)]
        letter = q.fold("+", [q.bigint("code"), *bits]) if bits else q.column("code")
        self._cases = self._cases_step(
            q.named(q.count_rows(), "event_count"),
            q.named(
                self.events.in_order(letter, self._code_count << len(conditions)),
                "letters",
                "its events, in order",
            ),
        )
        distinct = q.select(
            [
                *groups,
                q.named(self._least_id(), "trace_id"),
                q.named(q.cast(q.call("MIN", "event_count"), "INT"), "trace_length"),
                q.named(q.bigint(q.count_rows()), "copies"),
                q.named(dialect.fill(dialect.uncollect, "letters"), "items"),
            ],
            self._cases,
            group_by=[*groups, "letters"],
        )
        kept = [*groups, "trace_id", "trace_length", "copies"]
        step = chain.add("variants", "equal traces become one, with a number of copies", distinct)
        step = chain.unnest("letters", "one row a position", step, kept)

        letter = q.bigint("item")
        code = q.op(letter, "%", self._code_count) if conditions else q.column("item")
        decoded = [q.named(q.cast("place", "INT"), "pos"), q.named(q.cast(code, "INT"), "code")]
        for number, (condition, value) in enumerate(zip(conditions, worth, strict=True), start=1):
            self._flags[condition] = f"condition_{number}"
            bit = q.op(dialect.fill(dialect.quotient, letter, value), "%", 2)
            meaning = chain.comment(f"{{{condition_text(condition)}}}")
            decoded.append(q.named(bit, self._flags[condition], meaning))
        self.columns += self._flags.values()
        return chain.add("positions", "what holds at each", q.select([*kept, *decoded], step))

    def _with_bits(self) -> str:
        chain, dialect = self._chain, self._chain.dialect
        # Ranking each length apart spreads the sort over a cluster.
        rank = q.over(
            q.call("DENSE_RANK"), ["copies", "trace_length"], [dialect.ordered("trace_id")]
        )
        ranked = q.select([q.everything(), q.named(q.bigint(rank), "trace_rank")], self.step)
        step = chain.add("ranked", "a number for each trace", ranked)
        block = dialect.fill(dialect.quotient, "trace_rank", BITS)
        bit = dialect.fill(dialect.bit, q.op("trace_rank", "%", BITS))
        columns: list[Operand] = [
            *self.columns,
            q.named(block, "trace_block"),
            q.named(bit, "trace_bit"),
        ]
        self.keys += ["trace_block", "trace_bit"]
        self.columns += ["trace_block", "trace_bit"]
        return chain.add(
            "bits", f"a bit for each trace, in blocks of {BITS}", q.select(columns, step)
        )

    def _number(self) -> str:
        dialect, order = self._chain.dialect, self.events.ordered()
        computed = {
            "trace_id": q.column("case_id"),
            "pos": q.cast(q.over(q.call("ROW_NUMBER"), ["case_id"], order), "INT"),
            "trace_length": q.cast(q.over(q.count_rows(), ["case_id"]), "INT"),
            "copies": q.bigint(1),
        }
        self.columns += self.anchor_columns
        if self.timed:
            micros = dialect.fill(dialect.microseconds, "moment")
            computed["micros"] = micros
            computed["first_micros"] = q.over(q.call("FIRST_VALUE", micros), ["case_id"], order)
            self.columns += ["micros", "first_micros"]
            self.anchor_columns.append("micros")
        columns = [q.named(computed[c], c) if c in computed else c for c in self.columns]
        return self._chain.add(
            "positions", "each event's place in its case", q.select(columns, self._coded)
        )
