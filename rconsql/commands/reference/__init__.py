"""The commands that list what there is."""

from rconsql.commands import Command

_TEMPLATES_HELP = """List the Declare templates, each with the rule that it stands for."""
_MEASURES_HELP = """List the measures, with their formulas and ranges."""

COMMANDS = [
    Command(
        __name__,
        "templates",
        "List the Declare templates.",
        "Look up",
        _TEMPLATES_HELP,
        place=1,
        is_in_python=False,
        needs_numpy=False,
    ),
    Command(
        __name__,
        "measures",
        "List the measures.",
        "Look up",
        _MEASURES_HELP,
        place=2,
        is_in_python=False,
        needs_numpy=False,
    ),
]
