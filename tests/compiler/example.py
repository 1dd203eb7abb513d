"""The `example` of the stages' docstrings and of docs/architecture.md.

A trace is a string with a character for each event: "aba". The cases are numbered from 1, and their
events are an hour apart.
"""

import duckdb

from rconsql.compiler.events.event_table import EventTable
from rconsql.compiler.events.population import Population
from rconsql.compiler.measures.catalogue import PROBABILISTIC
from rconsql.compiler.pipeline import Request
from rconsql.compiler.planning.graph import describe
from rconsql.compiler.planning.plan import Circumstances, plan_rules
from rconsql.compiler.sql.chain import Chain, select
from rconsql.compiler.sql.dialects import DUCKDB
from rconsql.compiler.statements.levels import LEVELS
from rconsql.logic.conditions import attributes_in
from tests.support.examples import as_table, log_of, rules_of
from tests.support.strategies import counting


def show_plan(rule):
    """Print the rule's formulas as the graph holds them, and not in the user's words."""
    plan = plan_rules(rules_of(rule), Circumstances())
    plan.graph.origins.clear()
    for role, formula in plan.rules[0].formulas._asdict().items():
        if formula:
            print(f"{role}: {describe(plan.graph, formula, depth=10)}")


def show_step(
    step, rules, traces, *, columns="", level="log", measures="confidence", where=None, way="direct"
):
    """Run the statement on DuckDB as far as this step, or to its "result", and print the rows.

    As its `way`, "variants" or "tables" treats a few rules as the compiler treats many.
    """
    chain = Chain(DUCKDB, readable=True)
    with counting("tables" if way == "tables" else "direct", folded=way != "direct"):
        query = LEVELS[level](chain, _request(rules, measures, where))
    if step != "result":
        found = {each.name: each for each in chain.steps}[step]
        query = select(found, found.columns)
    with duckdb.connect() as connection:
        connection.register("events", as_table(_log(traces)))
        rows = connection.sql(chain.render(query))
        if step != "result":
            rows = rows.select(*columns.split() or ["*"]).order("ALL")
        _print_table([rows.columns, *rows.fetchall()])


def _log(traces):
    return {str(number): trace for number, trace in enumerate(log_of(*traces).values(), 1)}


def _request(rules, measures, where):
    condition = rules_of(f"{{{where}}} => true")[0].body.activator.expression if where else None
    names = {each.name: each.name for each in attributes_in(condition)} if where else {}
    by_name = {measure.name: measure for measure in PROBABILISTIC}
    return Request(
        rules_of(rules),
        Population(EventTable(("events",)), names, where=condition),
        [by_name[name] for name in measures.split(",")],
    )


def _text(value):
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, float):
        return f"{value:.3f}"
    if isinstance(value, bool):
        return str(value).lower()
    return {None: "NULL", "": "''"}.get(value, str(value))


def _print_table(rows):
    texts = [list(map(_text, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    for row in texts:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
