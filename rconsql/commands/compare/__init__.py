"""Whether groups of cases follow the rules differently."""

from rconsql.commands import Command

_HELP = """Test whether each group of the cases of LOG follows SPEC better or worse than the others.

Without SPEC, the standard templates are tried on the log's activities.

\b
Examples:
  rconsql compare orders.csv rules.rcon --by region
  rconsql compare orders.csv --by 'large = {amount > 500}' --plot large.png
"""

COMMANDS = [
    Command(
        __name__,
        "compare",
        "Test whether groups of cases differ.",
        "Find where and when",
        _HELP,
        place=2,
        prints="table or chart",
        needs_numpy=False,
    ),
]
