"""One HTML page. `overview` gathers what it says, and `page` writes it."""

from rconsql.commands import Command

_HELP = """Write one HTML page on how well LOG follows SPEC. It opens offline.

\b
Example:
  rconsql report orders.xes rules.rcon -o report.html
"""

COMMANDS = [
    Command(
        __name__,
        "report",
        "Write an HTML page with charts.",
        "Measure",
        _HELP,
        place=3,
    ),
]
