"""What the warnings share: how names that look alike are told apart, and how many are said."""

import unicodedata
from collections.abc import Collection, Iterable
from itertools import islice

from rconsql.errors import did_you_mean, warn
from rconsql.messages import shown

MOST_WARNINGS = 5
"""So many warnings of one kind are shown, and one more counts the rest."""


def warn_of_some(messages: Iterable[str], faults: int, lead: str, more: str) -> None:
    """The first messages, and then one such as "`lead` 12 more `more`." for the other faults."""
    for message in islice(messages, MOST_WARNINGS):
        warn(message)
    if faults > MOST_WARNINGS:
        warn(f"{lead} {faults - MOST_WARNINGS:,} more {more}.")


def skeleton(text: str) -> str:
    """The text without what a reader overlooks: spaces, letter case and Unicode form."""
    folded = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold())
    # Category Cf has the characters without width, such as the soft hyphen.
    return "".join(c for c in folded if not c.isspace() and unicodedata.category(c) != "Cf")


def spelled(text: str) -> str:
    """The text in quotes, with escapes if it would look like its usual Unicode form."""
    if unicodedata.is_normalized("NFC", text):
        return shown(text)
    return shown(text).encode("ascii", "backslashreplace").decode()


def nearest(text: str, known: Collection[str]) -> str:
    """A sentence, with a leading space, that offers the nearest known text; empty if none is."""
    wanted = skeleton(text)
    twin = next((each for each in known if skeleton(each) == wanted), None)
    return did_you_mean(text, known) if twin is None else f" Did you mean {spelled(twin)}?"
