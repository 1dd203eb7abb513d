"""A log file as a plain event table in a DuckDB file."""

from rconsql.commands import Command

_HELP = """Store LOG as a plain event table in the DuckDB file DATABASE.

\b
Example:
  rconsql load orders.xes orders.duckdb
  rconsql measure events rules.rcon --db orders.duckdb
"""

COMMANDS = [
    Command(
        __name__,
        "load",
        "Store a log as a table in a DuckDB file.",
        "Work in a database",
        _HELP,
        place=2,
        needs_numpy=False,
    ),
]
