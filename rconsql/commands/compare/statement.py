"""The sums from which `compare` tests each group against the others."""

from collections.abc import Sequence

from rconsql.compiler import pipeline
from rconsql.compiler.counting.counts import SUBJECT_ID, Unit
from rconsql.compiler.measures.cells import TRACES, to_cells
from rconsql.compiler.measures.intervals import RATIOS
from rconsql.compiler.pipeline import Request
from rconsql.compiler.planning.plan import Subject
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, Query, select
from rconsql.compiler.sql.tree import Operand
from rconsql.compiler.statements.result import by_group


def group_sums(
    chain: Chain, request: Request, ratio: str, limit: int
) -> tuple[Query, Sequence[Subject]]:
    """(the groups, SUBJECT_ID, traces, the ratio's five sums) in that order, and the subjects."""
    sums = RATIOS[ratio].columns
    labelled = pipeline.label_log(chain, request, sums)
    counts = pipeline.count(chain, labelled, Unit.LOG, sums)
    step = to_cells(chain, counts.keyed(dict.fromkeys([*counts.keys, *sums])), Unit.LOG, [])
    values: list[Operand] = [*labelled.traces.events.groups, SUBJECT_ID, q.bigint(TRACES), *sums]
    named = [q.named(value, f"column_{at}") for at, value in enumerate(values)]
    order = by_group(chain, labelled, SUBJECT_ID)
    return select(step, named, order_by=order, limit=limit), labelled.plan.subjects
