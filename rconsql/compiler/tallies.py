"""Counts the events at which each formula of a plan holds: weighted GROUP BY sums."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from math import lcm

from sqlglot import exp

from rconsql.compiler import sqltree as q
from rconsql.compiler.chain import Chain
from rconsql.compiler.graph import Node, Op
from rconsql.compiler.labels import Labeller
from rconsql.compiler.plan import ANY_ACTIVITY, Plan, Term, split_by_width
from rconsql.compiler.population import Population
from rconsql.compiler.sqltree import Operand, Sql
from rconsql.compiler.traces import Traces

TRACE_WEIGHT = 42 * lcm(*range(1, 43))
"""The weight of one trace, which its events share equally.

Weights are integers, so sums do not depend on the order of rows, and an empty cell is exactly 0
after a subtraction. This one fits 63 bits, and is divisible by every length up to 42.
"""


def weight_of(chain: Chain, events: Operand) -> Sql:
    """The weight of so many events of a trace of trace_length."""
    each = chain.dialect.fill(chain.dialect.quotient, TRACE_WEIGHT, "trace_length")
    return q.op(q.cast(events, "DECIMAL(18, 0)"), "*", q.cast(each, "DECIMAL(19, 0)"))


@dataclass(frozen=True)
class _Part:
    """A labelled step, and the formulas that can be counted on it."""

    step: str
    terms: dict[int, list[Term]]
    test: Callable[[Node], Sql]


class Tallies:
    """Labels the log once. Each method then adds steps that count on those labels."""

    def __init__(
        self, chain: Chain, population: Population, plan: Plan, each_event: bool = False
    ) -> None:
        self.chain, self.plan = chain, plan
        self.traces = Traces(chain, population, plan.lowering, each_event)
        self.groups = population.groups
        """The columns that results are grouped by."""
        self.copies = "copies"
        """The column that says how many cases a row stands for."""
        self._parts = self._label()

    def _label(self) -> list[_Part]:
        plan, chain = self.plan, self.chain
        needed = dict.fromkeys([*plan.formulas, *(f for of in plan.unions.values() for f in of)])
        batches = split_by_width(needed, plan, chain.dialect.max_labels)
        parts, pieces = [], []
        for batch in batches:
            members = set(batch)
            terms = {plan.formulas[f]: plan.terms(f) for f in batch if f in plan.formulas}
            unions = {
                n: plan.any_of(f for f in of if f in members) for n, of in plan.unions.items()
            }
            tested = [rest for of in terms.values() for _, rest in of] + list(unions.values())
            labeller = Labeller(chain, self.traces, plan.lowering)
            step, test = labeller.label(list(dict.fromkeys(tested)))
            if len(batches) == 1:
                terms |= {number: [(ANY_ACTIVITY, union)] for number, union in unions.items()}
            parts.append(_Part(step, terms, test))
            pieces.append((step, {number: test(union) for number, union in unions.items()}))
        if len(batches) > 1:
            numbers, width = list(plan.unions), chain.dialect.max_labels
            for at in range(0, len(numbers), width):
                parts.append(self._reunite(pieces, numbers[at : at + width]))
        return parts

    def _reunite(self, pieces: list[tuple[str, dict[int, Sql]]], unions: list[int]) -> _Part:
        """A specification that spans batches holds at an event where any batch's share does."""
        keys = self.traces.keys
        shares = [
            q.select([*keys, *(q.named(q.flag(tests[n]), f"share_{n}") for n in unions)], step)
            for step, tests in pieces
        ]
        step = self.chain.add("shares", "each batch's verdicts", q.union_all(shares))
        united = [q.named(q.call("MAX", f"share_{n}"), f"union_{n}") for n in unions]
        whole = q.select([*keys, *united], step, group_by=keys)
        nodes = {self.plan.graph.node(Op.UNION, (), number): number for number in unions}
        return _Part(
            self.chain.add("united", "the verdicts of whole specifications", whole),
            {number: [(ANY_ACTIVITY, node)] for node, number in nodes.items()},
            lambda node: q.op(f"union_{nodes[node]}", "=", 1),
        )

    def regroup(self, membership: str, groups: Sequence[str]) -> None:
        """Count in further groups, which may overlap.

        `membership` is a step with trace_id, those groups, and each trace's copies in each.
        """
        self.groups = [*self.groups, *groups]
        regrouped = []
        for part in self._parts:
            columns = [q.everything("e"), *(q.named(q.column(g, "m"), g) for g in groups)]
            same_trace = q.op(q.column("trace_id", "e"), "=", q.column("trace_id", "m"))
            joined = q.select(
                [*columns, q.named(q.column("members", "m"), "members")],
                q.table(part.step, "e"),
                q.join(q.table(membership, "m"), same_trace),
            )
            step = self.chain.add("regrouped", "each trace once for each of its groups", joined)
            regrouped.append(replace(part, step=step))
        self._parts, self.copies = regrouped, "members"

    def in_log(self, formulas: Collection[int]) -> str:
        """A step (groups, formula, weight, events)."""
        sums, terms = self._sums(formulas, [*self.groups, "trace_length"], self.copies)
        amounts = {"weight": weight_of(self.chain, "amount"), "events": q.column("amount")}
        return self._assemble(sums, terms, self.groups, amounts)

    def in_traces(self, formulas: Collection[int]) -> tuple[str, list[str]]:
        """A step (keys, formula, events) for each distinct trace, and its keys."""
        keys = [*self.groups, "trace_id", "trace_length", self.copies]
        sums, terms = self._sums(formulas, keys, 1)
        return self._assemble(sums, terms, keys, {"events": q.column("amount")}), keys

    def at_events(self, formulas: Collection[int]) -> tuple[str, list[str]]:
        """A step (keys, formula, events) with a row where a formula holds, and its keys."""
        keys = [key for key in self.traces.keys if key != "code"]
        sums, terms = self._sums(formulas, keys, None)
        holding = q.select([*keys, "formula", q.named("amount", "events")], sums, _with(terms))
        return self.chain.add("holding", "the formulas that hold at each event", holding), keys

    def _assemble(self, sums: str, terms: str, keys: Sequence[str], amounts: dict[str, Sql]) -> str:
        by_sum = [*keys, "scope", "sum_id"]
        totals = [q.named(q.call("SUM", amount), f"sum_{name}") for name, amount in amounts.items()]
        step = self.chain.add(
            "sum_totals", "each sum's total", q.select([*by_sum, *totals], sums, group_by=by_sum)
        )
        by_formula = [*keys, "formula"]
        tallies = [q.named(q.call("SUM", f"sum_{name}"), name) for name in amounts]
        return self.chain.add(
            "tallies",
            "the events at which each formula holds",
            q.select([*by_formula, *tallies], step, _with(terms), group_by=by_formula),
        )

    def _sums(
        self, formulas: Collection[int], keys: Sequence[str], per_event: Operand | None
    ) -> tuple[str, str]:
        """Two steps: (keys, scope, sum_id, amount), and the sums that make up each formula.

        `per_event` is what an event adds to a sum. With None, events are not summed at all.
        """
        rows: list[tuple[int, int, int]] = []
        selects: list[exp.Query] = []
        offset = 0
        for part in self._parts:
            terms = [(n, term) for n, of in part.terms.items() if n in formulas for term in of]
            # A sum over all activities and the same sum for each are two entries, specific first.
            sums = sorted(
                dict.fromkeys((code == ANY_ACTIVITY, rest) for _, (code, rest) in terms),
                key=lambda entry: entry[0],
            )
            ids = {entry: offset + place for place, entry in enumerate(sums, start=1)}
            rows += [(n, code, ids[code == ANY_ACTIVITY, rest]) for n, (code, rest) in terms]
            for at in range(0, len(sums), self.chain.dialect.max_sums):
                chunk = sums[at : at + self.chain.dialect.max_sums]
                selects.append(self._chunk(part, chunk, keys, per_event, offset + at))
            offset += len(sums)
        return (
            self.chain.add("amounts", "the sums that are not 0", q.union_all(selects)),
            self.chain.constants(
                "terms",
                f"a formula is a total of sums, each for one code or ({ANY_ACTIVITY}) for all",
                ["formula", "term_scope", "term_sum"],
                rows,
            ),
        )

    def _chunk(
        self,
        part: _Part,
        sums: list[tuple[bool, Node]],
        keys: Sequence[str],
        per_event: Operand | None,
        offset: int,
    ) -> exp.Select:
        chain, kept = self.chain, [*keys, "code"]
        items = []
        for place, (_, node) in enumerate(sums, start=offset + 1):
            test = part.test(node)
            items.append(q.flag(test) if per_event is None else q.sum_if(test, per_event))
            if chain.readable:
                items[-1].comments = [
                    chain.comment(f"{place}: {self.plan.lowering.describe(node)}")
                ]
        summed = q.select(
            [*kept, q.named(q.array(items), "items")],
            part.step,
            group_by=() if per_event is None else kept,
        )
        step = chain.add("sums", "the events of each activity at which each test holds", summed)
        step = chain.unnest("sum_rows", "one row a sum", step, kept)
        specific = sum(not general for general, _ in sums)
        scope = q.case((q.op("place", "<=", specific), "code"), otherwise=ANY_ACTIVITY)
        columns = [
            q.named(scope, "scope"),
            q.named(q.cast(q.op("place", "+", offset) if offset else "place", "INT"), "sum_id"),
            q.named(q.bigint("item"), "amount"),
        ]
        return q.select([*keys, *columns], step, where=q.op(q.bigint("item"), ">", 0))


def _with(terms: str) -> exp.Join:
    on = q.and_(q.op("sum_id", "=", "term_sum"), q.op("scope", "=", "term_scope"))
    return q.join(q.table(terms), on)
