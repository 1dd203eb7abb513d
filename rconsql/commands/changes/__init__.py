"""The points at which a process changed. `finding.py` counts `blocks` and seeks `points`."""

from rconsql.commands import Command

_HELP = """Find the points in LOG at which rules of SPEC step up or down by more than
chance explains.

Without SPEC, the standard templates are tried on the log's activities.

\b
Examples:
  rconsql changes orders.xes
  rconsql changes orders.xes rules.rcon --plot changes.png
"""

COMMANDS = [
    Command(
        __name__,
        "changes",
        "Find when the process changed, and in which rules.",
        "Find where and when",
        _HELP,
        place=3,
        prints="table or chart",
    ),
]
