"""All that decides a case's rows, apart from its events and the as-of time."""

import json
from collections.abc import Mapping
from hashlib import sha256

from rconsql.analysis.opening.holidays import country_holidays
from rconsql.compiler.events.calendar import Holidays
from rconsql.compiler.events.population import Population
from rconsql.compiler.pipeline import Request
from rconsql.compiler.statements.incremental import FORMAT, typed_columns
from rconsql.errors import RconsqlError
from rconsql.logic.conditions import Expression
from rconsql.logic.formulas import Condition
from rconsql.logic.printing import formula_text, rule_text

Settings = Mapping[str, str]
"""A digest of each, under the name that a message calls it."""

COLUMNS = "the log's columns"

# A run lists a country's holidays only for the years of its log, which grow.
_COMPARED_YEARS = range(1990, 2060)


def check_level(level: str) -> None:
    if level not in ("trace", "violations"):
        raise RconsqlError(
            f"--incremental replaces the rows of single cases, and the level {level!r} does not "
            "suit that. Give --level trace or --level violations, and roll the rows up in a query."
        )


def settings_of(request: Request, level: str, log: tuple[str, ...], loaded: str) -> Settings:
    """These digests are stored, so a change to their text needs a new FORMAT."""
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
