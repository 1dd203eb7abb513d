"""Mining rules from a log, at one threshold or at all of them."""

from rconsql.commands import Command

_DISCOVER_HELP = """Mine the rules that LOG follows, and measure them as a whole.

\b
Examples:
  rconsql discover orders.xes -o mined.rcon
  rconsql discover orders.xes --min-spec-confidence 0.95 -o mined.json
  rconsql discover orders.xes --templates 'Response("Check stock", ?x)'
"""
_SWEEP_HELP = """Count the rules mined from LOG at each trace confidence, and measure them
as a whole.

\b
Example:
  rconsql sweep orders.xes --plot sweep.png
"""

COMMANDS = [
    Command(
        __name__,
        "discover",
        "Mine Declare rules from a log.",
        "Make rules",
        _DISCOVER_HELP,
        place=1,
        prints="table",
        needs_numpy=False,
    ),
    Command(
        __name__,
        "sweep",
        "Mine at every threshold, and measure each result.",
        "Make rules",
        _SWEEP_HELP,
        place=2,
        prints="table or chart",
        needs_numpy=False,
    ),
]
