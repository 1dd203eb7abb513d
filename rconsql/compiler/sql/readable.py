"""Makes printed SQL readable: telling names and comments, no unused columns, and a tidy layout.

Users' text becomes part of names and comments only in a form that can do no harm:

>>> identifier_part('"Send invoice" | {amount >= 1000}')
'send_invoice_or_amount_ge_1000'
>>> comment_text("a */ b")
'a * / b'
"""

import re
import unicodedata
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from sqlglot import exp

_LONGEST_PART = 40
"""With a prefix and a suffix, a name stays within PostgreSQL's 63 bytes."""
_LONGEST_COMMENT = 300
_WORDS = {"|": "or", "&": "and", "!": "not", "!=": "ne", "<": "lt", "<=": "le", ">": "gt"}
_WORDS |= {">=": "ge", "=>": "then", "->": "implies", "<->": "iff"}

# When sqlglot lays a statement out, it turns this into a line break, even within users' text.
_LINE_BREAK_MARK = "__SQLGLOT__LB"


def identifier_part(text: str) -> str:
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    plain = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain)
    tokens = re.findall(r"[A-Za-z0-9]+|<->|[-=]>|[<>!]=?|[|&]", plain)
    part = "_".join(_WORDS.get(token, token.lower()) for token in tokens)
    if not part or len(part) > _LONGEST_PART or not plain.isascii():
        # What is cut off lives on in a checksum, which no other rule can change.
        checksum = zlib.crc32(text.encode(errors="replace")) % 16**4
        part = f"{part[: _LONGEST_PART - 5].rstrip('_')}_{checksum:04x}".lstrip("_")
    return part if part[0].isalpha() else f"n{part}"


def comment_text(words: str) -> str:
    """The words, unable to end the comment, to act on a terminal or to be a variable of Spark."""
    if len(words) > _LONGEST_COMMENT:
        words = words[:_LONGEST_COMMENT] + "..."
    shown = "".join(character if character.isprintable() else " " for character in words)
    return shown.replace("*/", "* /").replace("/*", "/ *").replace("${", "$ {")


class Names:
    """Hands out each name once. A second `labels` becomes `labels_2`."""

    def __init__(self) -> None:
        self._taken: set[str] = set()
        self._asked: Counter[str] = Counter()

    def reserve(self, name: str) -> None:
        self._taken.add(name.lower())

    def unique(self, wanted: str) -> str:
        name = wanted
        while name in self._taken:
            self._asked[wanted] += 1
            name = f"{wanted}_{self._asked[wanted] + 1}"
        self._taken.add(name)
        return name


def _branches(query: exp.Expr) -> Iterator[exp.Expr]:
    if isinstance(query, exp.Union):
        yield from _branches(query.this)
        yield from _branches(query.expression)
    else:
        yield query


def drop_unused_columns(result: exp.Select, steps_from_last: Sequence[exp.CTE]) -> None:
    """Drops what no later step reads, so that a stage may offer more than is needed."""
    read: dict[str, set[str]] = defaultdict(set)

    def note_reads(query: exp.Expr, passed_on: set[str]) -> None:
        names = {column.name for column in query.find_all(exp.Column)}
        if any(column.is_star for column in query.expressions):
            names |= passed_on
        for table in query.find_all(exp.Table):
            read[table.name] |= names

    note_reads(result, set())
    for step in steps_from_last:
        for branch in _branches(step.this):
            kept = [
                c for c in branch.expressions if c.is_star or c.alias_or_name in read[step.alias]
            ]
            branch.set("expressions", kept or branch.expressions)
            note_reads(branch, read[step.alias])


def _give_windows_a_line_each(tree: exp.Expr) -> None:
    """sqlglot leaves a space before each name. The NUL lets `laid_out` find and remove it."""
    for select in tree.find_all(exp.Select):
        if len(windows := select.args.get("windows") or ()) > 1:
            select.set("windows", sorted(windows, key=lambda window: window.name))
            for window in windows:
                window.set("this", exp.Var(this=f"\0\n  {window.name}"))


def _give_counts_a_line_each(tree: exp.Expr, dialect: str) -> None:
    """In an array with a count for each rule, a long name would spread one over seven lines."""
    for array in list(tree.find_all(exp.Array)):
        counts = array.expressions
        if all(isinstance(each, exp.Anonymous) and not each.comments for each in counts):
            array.set("expressions", [exp.Var(this=each.sql(dialect)) for each in counts])


def laid_out(tree: exp.Expr, dialect: str) -> str:
    """The statement in sqlglot's layout, mended so that lists read as lists."""
    if any(_LINE_BREAK_MARK in leaf.name for leaf in tree.find_all(exp.Literal, exp.Identifier)):
        return tree.sql(dialect, copy=False)
    _give_windows_a_line_each(tree)
    _give_counts_a_line_each(tree, dialect)
    return tree.sql(dialect, copy=False, pretty=True, max_text_width=100).replace(" \0\n", "\n")
