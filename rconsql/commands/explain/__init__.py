"""The rules and the cases that cost a specification most."""

from rconsql.commands import Command

_HELP = """Rank rules and cases by how much the confidence of SPEC would rise without each.

\b
Examples:
  rconsql explain orders.xes rules.rcon
  rconsql explain orders.xes rules.rcon --case 1042
"""

COMMANDS = [
    Command(
        __name__,
        "explain",
        "Find the rules and cases that cost most.",
        "Measure",
        _HELP,
        place=2,
        prints="table",
        needs_numpy=False,
    ),
]
