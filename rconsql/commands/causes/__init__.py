"""Which conditions on cases go with violations. `finding.py` calls the stages in order:

    attributes -> splits -> candidates -> selection

Each of the last three reads the sums of one statement in statement.py.
"""

from rconsql.commands import Command

_HELP = """Search the attributes of LOG for conditions under which SPEC is violated more often.

\b
Examples:
  rconsql causes orders.xes rules.rcon
  rconsql causes orders.xes rules.rcon --rule on_time --attributes site
"""

COMMANDS = [
    Command(
        __name__,
        "causes",
        "Find the kinds of case that violate more often.",
        "Find where and when",
        _HELP,
        place=1,
        prints="table",
    ),
]
