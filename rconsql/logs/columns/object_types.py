"""In OCEL as a table, the column `ocel:type:item` lists each event's objects of the type `item`."""

from collections.abc import Collection, Sequence

from rconsql.errors import RconsqlError, did_you_mean
from rconsql.logs.columns.roles import is_usual, listing
from rconsql.logs.context import ReadContext
from rconsql.messages.phrases import shown
from rconsql.options.naming import option

TYPE_PREFIX = "ocel:type:"


def is_object_column(name: str | None) -> bool:
    return name is not None and name.strip().casefold().startswith(TYPE_PREFIX)


def type_name(name: str) -> str:
    """The object type that a header or --case names, with the prefix or without."""
    return name.strip()[len(TYPE_PREFIX) :].strip() if is_object_column(name) else name.strip()


def matching_types(chosen: str | None, names: Collection[str]) -> list[str]:
    """The names that equal `chosen`, or else those that do but for letter case and the prefix."""
    if chosen is None:
        return []
    wanted = type_name(chosen)
    return (
        [name for name in names if name == chosen]
        or [name for name in names if name.casefold() == chosen.strip().casefold()]
        or [name for name in names if type_name(name) == wanted]
        or [name for name in names if type_name(name).casefold() == wanted.casefold()]
    )


def may_list_objects(key: str, chosen: str | None) -> bool:
    """For a format that keeps only some keys: whether `case_column` may ask for this one."""
    return is_object_column(key) or is_usual("case", key) or bool(matching_types(chosen, [key]))


def case_column(header: Sequence[str], context: ReadContext, chosen: str | None) -> str | None:
    """The column that --case means, where it names an object type. Otherwise `chosen` itself."""
    if alike := matching_types(chosen, header):
        return alike[0] if len(alike) == 1 else chosen
    types = [type_name(name) for name in header if is_object_column(name)]
    if types and (chosen is not None or not any(is_usual("case", name) for name in header)):
        raise no_such_type(context, chosen, types)
    return chosen


def no_links(context: ReadContext, case_type: str) -> RconsqlError:
    return context.error(
        f"no event has an object of the type {shown(type_name(case_type))}. Give {option('case')} "
        "another type."
    )


def no_such_type(context: ReadContext, chosen: str | None, types: Collection[str]) -> RconsqlError:
    cause = "this is an object-centric log."
    if chosen is not None:
        cause = f"no object has the type {chosen!r}.{did_you_mean(chosen, list(types))}"
    return context.error(
        f"{cause} Give {option('case')} the type whose objects are the cases: "
        f"{listing(sorted(types))}."
    )
