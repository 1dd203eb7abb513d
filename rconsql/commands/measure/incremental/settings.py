"""The settings with which a table was made, and the comment on it that keeps them."""

import json
from collections.abc import Iterable, Mapping
from hashlib import sha256
from uuid import uuid4

from rconsql.commands.measure.incremental.statement import FORMAT, typed_columns
from rconsql.commands.measure.options import MeasureOptions, ResultOptions
from rconsql.compiler.events.calendar import Holidays
from rconsql.compiler.events.population import Population
from rconsql.compiler.pipeline import Request
from rconsql.compiler.sql import tree as q
from rconsql.engines.engine import MARK, Engine, TableName, Transaction, state_of
from rconsql.errors import RconsqlError
from rconsql.logic.conditions import Expression
from rconsql.logic.formulas import Condition
from rconsql.logic.printing import formula_text, rule_text, settings_lines
from rconsql.opening.holidays import country_holidays
from rconsql.options.declaring import parameters_of
from rconsql.options.naming import option

Settings = Mapping[str, str]
"""A digest of each, under the name that a message calls it."""

COLUMNS = "the log's columns"

# A run lists a country's holidays only for the years of its log, which grow.
_COMPARED_YEARS = range(1990, 2060)


def settings_of(
    options: ResultOptions, request: Request, log: tuple[str, ...], loaded: str
) -> Settings:
    """All that decides a case's rows, apart from its events and the as-of time.

    Every option counts unless it says `watched=False`. One at its default adds nothing, so a table
    from before the option existed stays valid.
    """
    given = {
        each.flag: _digest(repr(getattr(options, each.field)))
        for each in parameters_of(type(options)).values()
        if each.option.watched and getattr(options, each.field) != each.default
    }
    if any(notes := list(map(settings_lines, request.rules))):
        given["the amounts or severities"] = _digest(notes)
    by_meaning = _by_meaning(request, options.level, log, loaded)
    return by_meaning | {flag: given[flag] for flag in given if flag not in by_meaning}


def _by_meaning(request: Request, level: str, log: tuple[str, ...], loaded: str) -> dict[str, str]:
    """The settings of format 1, which ignore spelling. A change to them needs a new FORMAT."""
    population, calendar = request.population, request.population.calendar
    cases = population.open_cases
    silence = cases.closed_after if cases else None
    settings = {
        "the log": log,
        COLUMNS: _columns(population, loaded),
        "the rules": [(rule.section, rule_text(rule)) for rule in request.rules],
        "--incremental": loaded,
        "--level": level,
        "--measures": [(m.name, m.formula) for m in request.measures] if level == "trace" else [],
        "--spec-target": request.conjunction,
        "--with": request.with_attributes,
        "--by": [(name, _text(population.by_conditions.get(name))) for name in population.by],
        "--by-event": population.by_event,
        "--where": _text(population.where),
        "whether cases may be open": cases is not None,
        "--closed-by": formula_text(cases.closed_by) if cases and cases.closed_by else None,
        "--closed-after": (silence.high, silence.clock) if silence else None,
        "--timezone": calendar.zone,
        "--work-week": calendar.week.text,
        "--holidays": _dates(calendar.holidays),
    }
    return {name: _digest(value) for name, value in settings.items()}


def stamp_of(settings: Settings) -> str:
    return f"format {FORMAT}, settings {_digest(dict(settings))}"


def types_of(population: Population, loaded: str, types: Mapping[str, str]) -> str:
    """A digest of the database's own `types`, since all times are alike to `_columns`.

    Text is read the same way, whatever its type and length.
    """
    columns = (c for c in typed_columns(population, loaded) if population.kind(c) != "text")
    return _digest({column: types[column] for column in columns})


def _columns(population: Population, loaded: str) -> object:
    """Their roles, and their types: a wider number would be cut to fit the stored column."""
    table = population.table
    roles = [table.case, table.activity, table.timestamp, *table.order]
    used = filter(None, (*roles, loaded, *population.attributes.values()))
    return roles, {column: (population.kind(column), table.numbers.get(column)) for column in used}


def _text(condition: Expression | None) -> str | None:
    return None if condition is None else formula_text(Condition(condition))


def _dates(holidays: Holidays | None) -> list[str]:
    if holidays and holidays.country:
        holidays = country_holidays(holidays.country, _COMPARED_YEARS)
    if holidays is None:
        return []
    return [*map(str, holidays.dates), *(f"{day} is worked" for day in holidays.worked)]


def _digest(value: object) -> str:
    return sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


_OUR_FORMAT = f"{MARK}{FORMAT}: "


def _refusal(cause: str) -> RconsqlError:
    return RconsqlError(
        f"{cause}. Add {option('replace')} to measure all cases anew, or give {option('into')} "
        "another name."
    )


def write_marks(
    engine: Engine, transaction: Transaction, target: TableName, settings: Settings, types: str
) -> None:
    # The id pairs the two tables, even if others with their names are renamed or restored.
    mark = _OUR_FORMAT + json.dumps({"id": uuid4().hex, "settings": dict(settings), "types": types})
    text = engine.dialect.render(q.text(mark))
    for table in (target, state_of(target)):
        transaction.execute(f"COMMENT ON TABLE {engine.quoted(table)} IS {text}")


def check_marks(
    transaction: Transaction, target: TableName, settings: Settings, types: str
) -> bool:
    """Refuse a table that a refresh with these settings and types of columns would leave wrong.

    Returns whether the table knows its types. One from an older release does not.
    """
    name, mark = ".".join(target), transaction.mark(target)
    if mark is None:
        raise _refusal(f"the table {name} exists, and {option('incremental')} did not make it")
    if not mark.startswith(_OUR_FORMAT):
        raise _refusal(f"the table {name} has the format of a later rconsql")
    if transaction.mark(state_of(target)) != mark:
        raise _refusal(
            f"the state of {name}, in {'.'.join(state_of(target))}, is gone or belongs to another "
            f"table"
        )
    stored = json.loads(mark.removeprefix(_OUR_FORMAT))
    changed = [
        setting
        for setting in {**stored["settings"], **settings}
        if stored["settings"].get(setting) != settings.get(setting)
        or (setting == COLUMNS and stored.get("types", types) != types)
    ]
    if changed:
        raise made_otherwise(target, changed)
    return "types" in stored


def made_otherwise(target: TableName, changed: Iterable[str]) -> RconsqlError:
    by_flag = {each.flag: option(each.field) for each in parameters_of(MeasureOptions).values()}
    changed = [by_flag.get(setting, setting) for setting in changed]
    return _refusal(
        f"the table {'.'.join(target)} was made with other settings. "
        f"What changed: {'; '.join(changed)}"
    )
