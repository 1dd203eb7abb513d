"""Sorts correlations into the kinds that window functions can decide without a join."""

from typing import NamedTuple

from rconsql.compiler.graph import Search
from rconsql.logic.conditions import Attribute, Expression, Operation, attributes_in

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


class Links(NamedTuple):
    same: tuple[str, ...]
    """Attributes that the two events share: a window partitions by them."""
    different: tuple[str, ...]
    ordered: tuple[Operation, ...]
    """Comparisons with the goal's side on the left and the anchor's on the right."""
    other: tuple[Expression, ...]


def _sides(expression: Expression) -> set[bool]:
    return {attribute.of_activation for attribute in attributes_in(expression)}


def _shared_key(link: Operation) -> str | None:
    left, right = link.operands
    if isinstance(left, Attribute) and right == Attribute(left.name, not left.of_activation):
        return left.name
    return None


def sort_links(links: tuple[Expression, ...]) -> Links:
    keys: dict[str, list[str]] = {"=": [], "!=": []}
    ordered, other = [], []
    for link in links:
        assert isinstance(link, Operation)
        sides = [_sides(operand) for operand in link.operands]
        if link.operator in keys and (key := _shared_key(link)):
            keys[link.operator].append(key)
        elif link.operator in _MIRRORED and sides == [{False}, {True}]:
            ordered.append(link)
        elif link.operator in _MIRRORED and sides == [{True}, {False}]:
            ordered.append(Operation(_MIRRORED[link.operator], link.operands[::-1]))
        else:
            other.append(link)
    return Links(tuple(keys["="]), tuple(keys["!="]), tuple(ordered), tuple(other))


def windows_can_decide(search: Search, unhindered: bool) -> bool:
    """`unhindered` says that nothing has to hold on the way to the goal."""
    links = sort_links(search.links)
    if links.other or len(links.different) + len(links.ordered) > 1:
        return False
    if links.ordered:
        return unhindered and search.bound is None
    return not links.different or search.bound is None or search.bound.low == 0
