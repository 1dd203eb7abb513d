"""Counts the events at which each formula of a plan holds: weighted GROUP BY sums."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from math import lcm

from rconsql.compiler import sqltree as q
from rconsql.compiler.activity_sets import FEWEST_ACTIVITIES
from rconsql.compiler.chain import Chain
from rconsql.compiler.graph import Op
from rconsql.compiler.labels import Labeller
from rconsql.compiler.plan import ANY_ACTIVITY, EVERY_EVENT, Plan, split_by_width
from rconsql.compiler.population import Population
from rconsql.compiler.sqltree import Operand, Sql
from rconsql.compiler.sums import Aggregate, Labelled, Sums, add_sums
from rconsql.compiler.traces import Detail, Traces

TRACE_WEIGHT = 42 * lcm(*range(1, 43))
"""The weight of one trace, which its events share equally.

Weights are integers, so sums do not depend on the order of rows, and an empty cell is exactly 0
after a subtraction. This one fits 63 bits, and is divisible by every length up to 42.
"""


def weight_of(chain: Chain, events: Operand) -> Sql:
    """The weight of so many events of a trace of trace_length."""
    each = chain.dialect.fill(chain.dialect.quotient, TRACE_WEIGHT, "trace_length")
    return q.op(q.cast(events, "DECIMAL(18, 0)"), "*", q.cast(each, "DECIMAL(19, 0)"))


class Tallies:
    """Labels the log once. Each method then adds steps that count on those labels."""

    def __init__(self, chain: Chain, population: Population, plan: Plan, detail: Detail) -> None:
        self.chain, self.plan = chain, plan
        self.traces = Traces(chain, population, plan.lowering, detail)
        self.groups = population.groups
        """The columns that results are grouped by."""
        self.copies = "copies"
        """The column that says how many cases a row stands for."""
        self._parts = self._label()

    def _label(self) -> list[Labelled]:
        plan, chain = self.plan, self.chain
        needed = dict.fromkeys([*plan.formulas, *(f for of in plan.unions.values() for f in of)])
        batches = split_by_width(needed, plan, chain.dialect.max_labels)
        sets = chain.dialect.has_bit_windows and len(plan.lowering.codes) >= FEWEST_ACTIVITIES
        parts, pieces = [], []
        for batch in batches:
            members = set(batch)
            terms = {plan.formulas[f]: plan.terms(f) for f in batch if f in plan.formulas}
            unions = {
                n: plan.any_of((f for f in of if f in members), sets)
                for n, of in plan.unions.items()
            }
            tested = [rest for of in terms.values() for _, rest in of] + list(unions.values())
            labeller = Labeller(chain, self.traces, plan.lowering)
            step, test = labeller.label(list(dict.fromkeys(tested)))
            if len(batches) == 1:
                terms |= {number: [(ANY_ACTIVITY, union)] for number, union in unions.items()}
            parts.append(Labelled(step, terms, test))
            pieces.append((step, {number: test(union) for number, union in unions.items()}))
        if len(batches) > 1:
            numbers, width = list(plan.unions), chain.dialect.max_labels
            for at in range(0, len(numbers), width):
                parts.append(self._reunite(pieces, numbers[at : at + width]))
        return parts

    def _reunite(self, pieces: list[tuple[str, dict[int, Sql]]], unions: list[int]) -> Labelled:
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
        return Labelled(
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
        keys = [*self.groups, "trace_length"]
        sums = self._sums(formulas, keys, lambda test: q.sum_if(test, self.copies))
        amounts = {"weight": weight_of(self.chain, "amount"), "events": q.column("amount")}
        return self._assemble(sums, self.groups, amounts)

    def in_traces(self, formulas: Collection[int]) -> tuple[str, list[str]]:
        """A step (keys, formula, events) for each distinct trace, and its keys."""
        keys = [*self.groups, "trace_id", "trace_length", self.copies]
        sums = self._sums(formulas, keys, lambda test: q.sum_if(test, 1))
        return self._assemble(sums, keys, {"events": q.column("amount")}), keys

    def at_events(self, formulas: Collection[int]) -> tuple[str, list[str]]:
        """A step (keys, formula, events) with a row where a formula holds, and its keys."""
        keys = [key for key in self.traces.keys if key != "code"]
        sums = self._sums(formulas, keys, None)
        holding = q.select([*keys, "formula", q.named("amount", "events")], *sums)
        return self.chain.add("holding", "the formulas that hold at each event", holding), keys

    def traces_with(self, formulas: Collection[int]) -> str:
        """A step (groups, formula, trace_count): the cases in which a formula holds somewhere.

        Each trace is one bit of a block's integer, so there is no row for each trace and formula.
        """
        chain, dialect = self.chain, self.chain.dialect
        keys = [
            *self.groups,
            *dict.fromkeys(["copies", "trace_length", "trace_block", self.copies]),
        ]
        sums = self._sums(
            formulas,
            keys,
            lambda test: q.call(dialect.bit_or, q.case((test, "trace_bit"), otherwise=0)),
        )
        bits = q.named(q.call(dialect.bit_or, "amount"), "bits")
        blocks = q.select([*keys, "formula", bits], *sums, group_by=[*keys, "formula"])
        step = chain.add("blocks", "the traces of each block in which a formula holds", blocks)
        cases = q.op(dialect.fill(dialect.bit_count, "bits"), "*", self.copies)
        by_formula = [*self.groups, "formula"]
        counts: list[Operand] = [
            *by_formula,
            q.named(q.bigint(q.call("SUM", cases)), "trace_count"),
        ]
        return chain.add(
            "trace_counts", "their number", q.select(counts, step, group_by=by_formula)
        )

    def _sums(
        self, formulas: Collection[int], keys: Sequence[str], aggregate: Aggregate | None
    ) -> Sums:
        if not any(part.terms.get(number) for part in self._parts for number in formulas):
            formulas = [EVERY_EVENT]  # None can ever hold, but a step must sum something.
        describe = self.plan.lowering.describe
        return add_sums(self.chain, self._parts, formulas, keys, aggregate, describe)

    def _assemble(self, sums: Sums, keys: Sequence[str], amounts: dict[str, Sql]) -> str:
        by_sum = [*keys, "scope", "sum_id"]
        totals = [q.named(q.call("SUM", amount), f"sum_{name}") for name, amount in amounts.items()]
        step = self.chain.add(
            "sum_totals",
            "each sum's total",
            q.select([*by_sum, *totals], sums.step, group_by=by_sum),
        )
        by_formula = [*keys, "formula"]
        tallies = [q.named(q.call("SUM", f"sum_{name}"), name) for name in amounts]
        return self.chain.add(
            "tallies",
            "the events at which each formula holds",
            q.select([*by_formula, *tallies], step, sums.to_formulas, group_by=by_formula),
        )
