"""Statements that live on without rconsql: a SELECT, a view or a dbt model."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from sqlglot import exp

from rconsql.compiler.events.clocks import calendar_header
from rconsql.compiler.events.population import Population
from rconsql.compiler.events.time_zones import utc_text
from rconsql.compiler.pipeline import Request
from rconsql.compiler.sql.capacity import check_shape, check_size, fits
from rconsql.compiler.sql.chain import Chain
from rconsql.compiler.sql.dialect import Dialect
from rconsql.compiler.sql.readable import comment_text
from rconsql.compiler.statements.levels import LEVELS
from rconsql.errors import RconsqlError
from rconsql.logic.printing import duration_text, formula_text, specification_text
from rconsql.logic.rules import Specification
from rconsql.messages import counted
from rconsql.options.naming import option

DBT_LOG = ("\0",)
"""No rule can hold a NUL, so this name stands for nothing but the log."""

_DBT_SOURCE = re.compile(r"([\w-]+)(?:\.([\w-]+))?", re.ASCII)
_MOST_LISTED_RULES = 100
_TIES = (
    "Where the order of a case's events has ties, they are sorted by the activity's name. Beyond",
    "that, no order is promised. Name a tie-breaker, as in --order timestamp,event_id.",
)


def _judging(population: Population) -> list[str]:
    """When the log is judged, and which cases are closed."""
    cases = population.open_cases
    if cases is None:
        return []
    if isinstance(cases.as_of, int):
        as_of = utc_text(cases.as_of)
    else:
        as_of = "the time of each query" if cases.as_of == "now" else "the log's last event"
    ways = [f"once this holds: {formula_text(cases.closed_by)}"] if cases.closed_by else []
    if (silence := cases.closed_after) and silence.high is not None:
        ways.insert(
            0, f"after more than {duration_text(silence.high, silence.clock)} without an event"
        )
    closing = f"A case is closed {', or '.join(ways)}" if ways else "Every case is open."
    return [f"Judged as of {as_of}.", closing]


def _header(dialect: Dialect, request: Request, level: str) -> str:
    rules = request.rules
    lines = [
        f"Made by rconsql: {counted(len(rules), 'rule')} at {level} level, for {dialect.title}."
    ]
    if len(rules) <= _MOST_LISTED_RULES:
        listed = specification_text(Specification(tuple(rules))).split("\n")
        lines += [f"  {comment_text(line)}" for line in listed if line]
    elif dialect.advice_for_many_rules:
        lines.append(dialect.advice_for_many_rules)
    lines += map(comment_text, _judging(request.population))
    lines += map(comment_text, calendar_header(request.population, rules))
    lines += _TIES
    return "".join(f"-- {line}\n" for line in lines)


def _text(
    dialect: Dialect,
    request: Request,
    level: str,
    view: tuple[str, ...] | None,
    ordered: bool = True,
) -> str:
    header = _header(dialect, request, level)
    # A dashboard asks such a view for one case, and must not pay for all.
    request = replace(request, each_case_apart=level not in ("log", "stats"))
    # Without layout and comments, about twice as many rules fit.
    for readable in (True, False):
        chain = Chain(dialect, readable)
        chain.may_store_steps = not request.each_case_apart
        query = chain.finish(LEVELS[level](chain, request))
        if not ordered:
            query.set("order", None)
        check_shape(dialect, query)
        tree: exp.Expr = query
        if view:
            tree = exp.Create(this=dialect.table(view), kind="VIEW", expression=tree)
        text = header + dialect.render(tree, pretty=readable)
        if fits(dialect, text, is_view=bool(view)):
            break
    check_size(dialect, text, is_view=bool(view))
    return text


def script(dialect: Dialect, request: Request, level: str, view: tuple[str, ...] | None) -> str:
    return _text(dialect, request, level, view) + dialect.terminator + "\n"


def dbt_source(table: str) -> tuple[str, ...]:
    """(model,) or (source, table), also from `ref('model')` or `source('source', 'table')`."""
    called = re.fullmatch(r"[{\s]*(?:ref|source)\((.*)\)[}\s]*", table)
    match = _DBT_SOURCE.fullmatch(
        re.sub(r"['\"\s]", "", called[1]).replace(",", ".") if called else table
    )
    if match is None:
        raise RconsqlError(
            f"{table!r} names nothing in dbt. Give {option('table')} a model's name, or "
            "source.table."
        )
    return tuple(filter(None, match.groups()))


def dbt_reference(source: tuple[str, ...]) -> str:
    arguments = ", ".join(f"'{part}'" for part in source)
    return f"{'ref' if len(source) == 1 else 'source'}({arguments})"


def read_columns(population: Population, *others: str) -> list[str]:
    """The log's columns that printed SQL reads."""
    table = population.table
    roles = (table.case, table.activity, table.timestamp, *table.order)
    return list(dict.fromkeys(filter(None, (*roles, *population.attributes.values(), *others))))


def as_jinja(
    dialect: Dialect, sql: str, relations: Mapping[tuple[str, ...], str], columns: Sequence[str]
) -> str:
    """A template that gives the SQL, with a Jinja expression in place of each of these tables.

    The log's `columns` are read in a subquery. With --empty or --sample, dbt may put an alias of
    its own after the log, which ours could not follow.
    """
    names = [dialect.render(dialect.identifier(column)) for column in columns]
    # * would leave out hidden columns, but Spark takes amount and Amount for one name given twice.
    listed = ", ".join(names) if len({name.lower() for name in names}) == len(names) else "*"
    log = dialect.render(dialect.table(DBT_LOG))
    sql = sql.replace(log, f"(SELECT {listed} FROM {log})")
    # Users' text must not open a Jinja block, and Jinja reads a carriage return as a line feed.
    text = re.sub(r"\{(?=[{%#\r])|\r", lambda found: f"{{{{ {found[0]!r} }}}}", sql)
    for table, expression in relations.items():
        text = text.replace(dialect.render(dialect.table(table)), f"{{{{ {expression} }}}}")
    return text


def dbt_model(
    dialect: Dialect,
    request: Request,
    level: str,
    relations: Mapping[tuple[str, ...], str] | None = None,
) -> str:
    table = request.population.table
    marked = replace(request.population, table=replace(table, name=DBT_LOG))
    # BigQuery can neither partition nor cluster a table that is made from sorted rows.
    text = _text(dialect, replace(request, population=marked), level, None, ordered=False)
    relations = relations or {DBT_LOG: dbt_reference(table.name)}
    return as_jinja(dialect, text, relations, read_columns(request.population)) + "\n"
