"""The measures of a specification on a log."""

from rconsql.commands import Command

_HELP = """Measure each rule of SPEC on LOG, and the specification as a whole.

LOG is an XES, MXML, CSV, Excel, Parquet, JSON Lines, OCEL or text file, a folder of them or
a pattern in quotes, or with --db a table.

SPEC is a .rcon, .decl, .json, MINERful .csv or Declare Maps .xml file, or a rule in quotes.

A confidence below a gate ends with the exit status 1.

\b
Examples:
  rconsql measure orders.xes rules.rcon
  rconsql measure orders.csv rules.rcon --measures all -o measures.csv
  rconsql measure orders.csv rules.rcon --level violations --as-of now
  rconsql measure events rules.rcon --db postgresql:///shop --by region
"""

COMMANDS = [
    Command(
        __name__,
        "measure",
        "Measure each rule, and the whole specification.",
        "Measure",
        _HELP,
        place=1,
        prints="table",
        needs_numpy=False,
    ),
]
