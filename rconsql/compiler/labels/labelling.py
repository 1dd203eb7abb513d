"""Adds the steps that label traces, so that some formulas become `known`."""

from collections.abc import Sequence
from dataclasses import replace

from rconsql.compiler.labels.formula_tests import FormulaTests
from rconsql.compiler.labels.pairs import decide_by_joins, parts_without_anchor
from rconsql.compiler.planning.graph import Node, Op, Reads, reachable
from rconsql.compiler.planning.plan import Plan
from rconsql.compiler.sql.chain import Chain
from rconsql.compiler.traces.traces import Traces


def label(
    chain: Chain,
    plan: Plan,
    traces: Traces,
    formulas: Sequence[Node],
    by_sets: bool = False,
    numbered: bool = False,
) -> Traces:
    """The traces with labels, of which these formulas are `known` too.

    `numbered` asks for POSITION and TRACE_LENGTH even if no formula needs the events in order.
    """
    if anchored := _anchored_in(formulas, traces):
        traces = label(chain, plan, traces, parts_without_anchor(anchored), numbered=True)
        traces = decide_by_joins(chain, plan, traces, anchored)
    writer = FormulaTests(chain, plan.graph, traces, formulas, by_sets)
    tests = {formula: writer.test(formula).sql for formula in formulas}
    return replace(traces, step=writer.labelled(numbered), known={**traces.known, **tests})


def _anchored_in(formulas: Sequence[Node], traces: Traces) -> list[Node]:
    """The outermost subformulas that need a join."""

    def is_open(node: Node) -> bool:
        return node.reads is Reads.CASE_VALUES and node not in traces.known

    nodes = reachable(formulas, lambda node: is_open(node) and node.op is not Op.ANCHORED)
    return [node for node in nodes if node.op is Op.ANCHORED and is_open(node)]
