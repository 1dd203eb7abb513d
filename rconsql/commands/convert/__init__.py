"""A specification from one file format to another."""

from rconsql.commands import Command

_HELP = """Write SPEC as OUTPUT: a .rcon, .decl or (Janus) .json file.

\b
Example:
  rconsql convert model.decl rules.rcon
"""

COMMANDS = [
    Command(
        __name__,
        "convert",
        "Write a specification in another format.",
        "Make rules",
        _HELP,
        place=3,
        needs_numpy=False,
    ),
]
