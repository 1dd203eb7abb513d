"""The cases to measure: which table they are in, which of them count, and how they are grouped."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from rconsql.compiler.events.calendar import Calendar
from rconsql.compiler.events.conditions import TypedValue
from rconsql.compiler.events.event_table import CASE_ID, POSITION, ColumnKind, EventTable
from rconsql.compiler.planning.open_cases import OpenCases
from rconsql.compiler.planning.plan import Circumstances
from rconsql.compiler.sql.tree import Sql
from rconsql.logic.conditions import Attribute, Expression, attributes_in

MATCH = "match."
"""In `--with match.resource`, it stands for the other event that a violation is about."""
OF_EVERY_MATCH = {"position": POSITION, "case_id": CASE_ID}


@dataclass(frozen=True)
class Population:
    table: EventTable
    attributes: Mapping[str, str] = field(default_factory=dict)
    """The table's column behind each name in the rules, in `by` and in `where`."""
    by: tuple[str, ...] = ()
    where: Expression | None = None
    only_cases: tuple[str, ...] = ()
    """If any are given, the ids of the only cases that count."""
    chronological: bool = True
    """Whether time never runs backwards within a case, and missing times come last."""
    activities: frozenset[str] | None = None
    """If known, all that occur. Rules about the others then need no SQL."""
    activity_shares: Mapping[str, float] | None = None
    """If known, about which share of the events each activity has. Only speed depends on it."""
    by_conditions: Mapping[str, Expression] = field(default_factory=dict)
    """The condition behind each name in `by` that is not an attribute's."""
    by_event: tuple[str, ...] = ()
    """Attributes that group the events, where `by` groups whole cases."""
    calendar: Calendar = field(default_factory=Calendar)
    open_cases: OpenCases | None = None
    """None if every case is closed."""
    active_since: int | None = None
    """If given, only the cases count that have an event from this microsecond on."""
    listed_in: tuple[str, ...] | None = None
    """If given, only the cases count that this table has in its `case_id`."""
    passes: int = 1
    """In so many parts the cases are counted, if the engine cannot sort them all at once."""
    in_pass: int | None = None
    """If given, only the cases of this pass count. The first is 0."""

    @property
    def circumstances(self) -> Circumstances:
        column = self.table.activity
        is_text = self.kind(column) in ("text", None)
        names = {name for name, own in self.attributes.items() if is_text and own == column}
        return Circumstances(self.chronological, self.activities, self.open_cases, names)

    @property
    def case_expressions(self) -> list[Expression]:
        """What `by` and `where` evaluate for each case."""
        by = [self.by_conditions.get(name, Attribute(name)) for name in self.by]
        return [*by, self.where] if self.where else by

    @property
    def grouping(self) -> list[str]:
        """The attributes that `by` names, itself or in its conditions."""
        by = (self.by_conditions.get(name, Attribute(name)) for name in self.by)
        return list(dict.fromkeys(a.name for each in by for a in attributes_in(each)))

    @property
    def selecting(self) -> list[str]:
        """The attributes that `where` names."""
        return list(dict.fromkeys(a.name for a in attributes_in(self.where))) if self.where else []

    def of_match(self, name: str) -> str | None:
        """`resource` for `match.resource`, unless the log has an attribute of that whole name."""
        is_own = name in self.attributes or not name.startswith(MATCH)
        return None if is_own else name.removeprefix(MATCH)

    def kind(self, column: str) -> ColumnKind | None:
        if self.table.columns is None:
            return "time" if column == self.table.timestamp else None
        return self.table.columns.get(column)

    def typed(self, attribute: Attribute, sql: Sql) -> TypedValue:
        """The attribute with its type, where `sql` gives its value."""
        name = self.attributes[attribute.name]
        in_utc = name in self.table.utc_columns
        return TypedValue(sql, self.kind(name), self.table.numbers.get(name), in_utc=in_utc)
