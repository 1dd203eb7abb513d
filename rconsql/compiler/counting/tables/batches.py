"""Labels the tests of all terms, in several batches if one step cannot hold their labels."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from rconsql.compiler.counting.counts import TARGET_ONLY, TRACE_COUNTS, Wanted
from rconsql.compiler.counting.tables.numbering import Numbering, number_formulas
from rconsql.compiler.counting.tables.terms import ANY_ACTIVITY, Term, Terms
from rconsql.compiler.events.event_table import TRACE_LENGTH
from rconsql.compiler.labels.activity_sets import sets_pay
from rconsql.compiler.labels.labelling import label
from rconsql.compiler.labels.widths import split_by_width
from rconsql.compiler.planning.graph import CONNECTIVES, Node, Op, reachable
from rconsql.compiler.planning.plan import Plan
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, Step, extend, group, select, union_all
from rconsql.compiler.sql.dialect import BITS
from rconsql.compiler.sql.tree import Column, Sql
from rconsql.compiler.traces.traces import COPIES, Traces

TRACE_BIT = Column("trace_bit", "BIGINT")
_BLOCK, _RANK = Column("trace_block", "BIGINT"), Column("trace_rank", "BIGINT")
_MOST_UNION_COLUMNS = 50
"""More would take the room that a step has for labels."""


class Batch(NamedTuple):
    traces: Traces
    """Labelled so that the test of each term is known."""
    terms: dict[int, list[Term]]
    """The terms of each formula, by its number."""


@dataclass(frozen=True)
class Batches:
    plan: Plan
    traces: Traces
    numbering: Numbering
    batches: list[Batch]

    @property
    def any_unmet(self) -> Sql | None:
        """Whether some rule is violated or pending at an event, if the only batch can tell."""
        whole = self.numbering.subjects[0]
        unions = {n: union for union, n in self.numbering.of_specifications.items()}
        union = unions.get(whole.unmet or whole.violation)
        return self.batches[0].traces.known[union] if union and len(self.batches) == 1 else None


def label_in_batches(chain: Chain, plan: Plan, traces: Traces, wanted: Wanted) -> Batches:
    graph, targets, by_sets = plan.graph, TARGET_ONLY in wanted, sets_pay(plan.graph)
    if any(column in wanted for column in TRACE_COUNTS):
        traces = _add_trace_bits(chain, traces)
    numbering = number_formulas(plan, wanted)
    # One test can serve the Alternate templates of every activator, at the cost of more sorts.
    # That pays only with many rules to an activity, and with more still if targets are counted.
    share = len(plan.rules) > (100 if targets else 8) * len(graph.codes)
    terms = Terms(graph, share, by_sets and chain.dialect.has_bit_windows)

    numbers, unions = numbering.of_rules, _unions(numbering.of_specifications)
    needed = dict.fromkeys([*numbers, *(member for union in unions for member in union.operands)])
    batches = []
    for formulas in split_by_width(graph, needed, chain.dialect.max_labels):
        members = set(formulas)
        own = {numbers[f]: terms.of(f) for f in formulas if f in numbers}
        shares = {u: terms.any_of(f for f in u.operands if f in members) for u in unions}
        tests = [*(term.test for of in own.values() for term in of), *shares.values()]
        labelled = label(chain, plan, traces, list(dict.fromkeys(tests)), by_sets)
        batches.append(Batch(_with_unions(chain, labelled, shares), own))

    of_specifications = list(numbering.of_specifications.items())
    if len(batches) == 1:
        batches = [_with_specifications(chain, plan, batches[0], dict(of_specifications))]
    else:
        parts, width = [batch.traces for batch in batches], chain.dialect.max_labels
        for at in range(0, len(of_specifications), width):
            some = dict(of_specifications[at : at + width])
            united = Batch(_unite(chain, parts, _unions(some)), {})
            batches.append(_with_specifications(chain, plan, united, some))
    return Batches(plan, traces, numbering, batches)


def _unions(formulas: dict[Node, int]) -> list[Node]:
    nodes = reachable(formulas, lambda node: node.op in CONNECTIVES)
    return [node for node in nodes if node.op is Op.UNION]


def _with_unions(chain: Chain, traces: Traces, shares: dict[Node, Node]) -> Traces:
    """A column for this batch's share of each union. Those tests are long, and are read often."""
    if not shares or len(shares) > _MOST_UNION_COLUMNS:
        return replace(
            traces, known={**traces.known, **{u: traces.known[s] for u, s in shares.items()}}
        )
    columns = {union: chain.new_column("{}", "BOOLEAN", lambda: "any_rule") for union in shares}
    defined = [columns[union].define(traces.known[share]) for union, share in shares.items()]
    purpose = "whether any rule of a specification is activated, or violated"
    step = chain.add("unions", purpose, extend(traces.step, defined))
    chain.store(step, trimmed=False)
    known = {**traces.known, **{union: q.sql(column) for union, column in columns.items()}}
    return replace(traces, step=step, known=known)


def _with_specifications(chain: Chain, plan: Plan, batch: Batch, numbers: dict[Node, int]) -> Batch:
    """Adds the formulas of whole specifications to a batch that knows their UNION nodes."""
    labelled = label(chain, plan, batch.traces, list(numbers))
    terms = {number: [Term(ANY_ACTIVITY, formula)] for formula, number in numbers.items()}
    return Batch(labelled, batch.terms | terms)


def _unite(chain: Chain, parts: list[Traces], unions: list[Node]) -> Traces:
    """A union that spans batches holds at an event where any batch's share of it does."""
    keys = parts[0].step.keys
    shares = {union: Column(f"share_{number}", "INT") for number, union in enumerate(unions, 1)}
    stacked = [
        select(part.step, [*keys, *(c.define(q.flag(part.known[u])) for u, c in shares.items())])
        for part in parts
    ]
    step = chain.add("shares", "each batch's verdicts", union_all(stacked))
    wholes = {u: c.prefixed("any").define(q.call("MAX", c)) for u, c in shares.items()}
    step = chain.add("united", "those of whole specifications", group(step, keys, wholes.values()))
    known = {union: q.op(whole.column, "=", 1) for union, whole in wholes.items()}
    return replace(parts[0], step=step, known=known)


def block_keys(step: Step) -> list[Column]:
    """Among the traces that agree in these, no two have the same bit."""
    return [key for key in (COPIES, TRACE_LENGTH, _BLOCK) if key in step]


def _add_trace_bits(chain: Chain, traces: Traces) -> Traces:
    """Makes each trace one bit of an integer.

    An OR of those bits is then a set of traces, so counting the traces that violate each of a
    thousand rules needs no row for each trace and rule.
    """
    dialect = chain.dialect
    # Ranking each length apart spreads the sort over a cluster.
    rank = q.over(q.call("DENSE_RANK"), block_keys(traces.step), [dialect.ordered(traces.id)])
    ranked = extend(traces.step, [_RANK.define(q.bigint(rank))])
    step = chain.add("ranked", "a number for each trace", ranked)
    bits = [
        _BLOCK.define(dialect.fill(dialect.quotient, _RANK, BITS)),
        TRACE_BIT.define(dialect.fill(dialect.bit, q.op(_RANK, "%", BITS))),
    ]
    step = chain.add("bits", f"a bit for each trace, in blocks of {BITS}", extend(step, bits))
    return replace(traces, step=step.keyed([*step.keys, _BLOCK, TRACE_BIT]))
