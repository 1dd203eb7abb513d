"""The statement that measures a specification, for use without Python."""

from rconsql.commands import Command

_HELP = """Print one statement that measures SPEC where the log lives. Nothing is connected to.

The table's columns are taken to be case_id, activity and timestamp, unless you name others.

\b
Example:
  rconsql sql rules.rcon --table events --dialect postgres --view compliance
"""

COMMANDS = [
    Command(
        __name__,
        "sql",
        "Print the SQL, for a view or a dbt model.",
        "Work in a database",
        _HELP,
        place=1,
        prints="text",
        python_name="to_sql",
        needs_numpy=False,
    ),
]
