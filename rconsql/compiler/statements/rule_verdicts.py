"""What `explain` and `discover` share: which rules each event activates and violates."""

from dataclasses import replace

from rconsql.compiler import pipeline
from rconsql.compiler.counting.counts import WEIGHT, Wanted, weight_of
from rconsql.compiler.counting.tables import formulas
from rconsql.compiler.counting.tables.batches import Batches
from rconsql.compiler.counting.tables.numbering import verdict_roles
from rconsql.compiler.pipeline import Request
from rconsql.compiler.planning.plan import Rows
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, Step
from rconsql.compiler.sql.tree import Definition, Operand, Sql
from rconsql.compiler.traces.traces import copies_in


def label_rules(chain: Chain, request: Request, wanted: Wanted = ()) -> Batches:
    """The rules alone, by tables, whose formulas have numbers that later steps can join on."""
    request = replace(request, rows=Rows(specifications=False), by_tables=True)
    labelled = pipeline.label_log(chain, request, wanted)
    assert isinstance(labelled, Batches)
    return labelled


def verdicts_at_events(chain: Chain, labelled: Batches) -> Step:
    """A row for each event and each activator or violation that holds at it."""
    return formulas.at_events(
        chain, labelled, labelled.numbering.in_roles(*verdict_roles(labelled.plan))
    )


def total_weight(chain: Chain, events: Step) -> Definition:
    return WEIGHT.define(q.call("SUM", weight_of(chain, copies_in(events))))


def confidence(activated: Operand, violated: Operand, unmet: Operand | None = None) -> Sql:
    """From weights in the order of `verdict_roles`. With `unmet`, the pending are taken out."""
    satisfied = q.op(activated, "-", unmet or violated)
    decided = q.op(satisfied, "+", violated) if unmet else activated
    return q.op(q.double(satisfied), "/", q.call("NULLIF", q.double(decided), 0))
