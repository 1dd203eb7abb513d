"""Measures over time."""

from rconsql.commands import Command

_HELP = """Measure SPEC on windows of the traces of LOG, or on calendar periods.

\b
Examples:
  rconsql drift orders.xes rules.rcon --period month --plot drift.png
  rconsql drift orders.xes rules.rcon --window 50 --normalize --summary
"""

COMMANDS = [
    Command(
        __name__,
        "drift",
        "Follow the measures over time.",
        "Find where and when",
        _HELP,
        place=4,
        prints="table or chart",
        needs_numpy=False,
    ),
]
