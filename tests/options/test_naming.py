"""Messages name options through `option`, so each reader gets the spelling that works for them."""

import ast
import re

import pytest

from rconsql.cli.output import FLAGS
from rconsql.commands import all_commands
from rconsql.commands.measure.options import MeasureOptions
from rconsql.commands.running import reader_of
from rconsql.options.declaring import parameters_of
from rconsql.options.naming import addressing, option, with_options
from tests.support.source import calls, literals, trees


def parameters():
    kinds = [each.options for each in all_commands().values()] + list(FLAGS.values())
    return [each for kind in kinds for each in parameters_of(kind).values()]


def addressed(options, is_python):
    return addressing(reader_of(options, is_python))


@pytest.mark.parametrize(
    ("command", "arguments", "flag", "keyword"),
    [
        ("measure", ["into"], "--into", "`into`"),
        ("measure", ["replace"], "--replace", "replace=True"),
        ("measure", ["with_"], "--with", "`with_`"),
        (
            "measure",
            ["date_order", "day-first"],
            "--date-order day-first",
            "date_order='day-first'",
        ),
        ("measure", ["order", "timestamp"], "--order timestamp", "order='timestamp'"),
        ("measure", ["null_values", "'NA,-'"], "--null-values 'NA,-'", "null_values='NA,-'"),
        ("measure", ["decimal", "."], "--decimal .", "decimal='.'"),
        ("measure", ["decimal", ","], "--decimal ,", "decimal=','"),
        ("measure", ["dbt"], "--dbt", "--dbt"),
        ("discover", ["prune"], "--no-prune", "prune=False"),
        ("explain", ["case"], "--case-column", "`case_column`"),
    ],
)
def test_a_flag_in_the_shell_is_a_keyword_in_python(command, arguments, flag, keyword):
    for is_python, expected in ((False, flag), (True, keyword)):
        with addressed(all_commands()[command].options, is_python):
            assert option(*arguments) == expected


@pytest.mark.parametrize(
    ("written", "spelled"),
    [
        ("Add $replace, or give $into a name.", "Add replace=True, or give `into` a name."),
        ("At $level=violations, show more.", "At level='violations', show more."),
        ("Let $into replace it.", "Let `into` replace it."),
        ("A case's value for $by isn't known.", "A case's value for `by` isn't known."),
        ("No 'a --by b', \"it's --db\", x--by, --bye or --x.", None),
        ("Run this: rconsql measure events SPEC --db FILE.", None),
    ],
)
def test_text_that_was_written_beforehand(written, spelled):
    with addressed(MeasureOptions, is_python=True):
        assert with_options(written) == (spelled or written)


def test_the_source_names_only_options_that_exist():
    by_call, by_dollar = set(), set()
    for path, tree in trees().items():
        for call in calls(tree, "option"):
            if call.args and isinstance(call.args[0], ast.Constant):
                by_call.add((call.args[0].value, f"{path}:{call.lineno}"))
        for node in literals(tree):
            # This passes over SQL's SYSTEM$TYPEOF, lark's $END and a pattern's \$.
            names = re.findall(r"(?<!\\)\$([a-z]\w*)", node.value)
            by_dollar.update((name, f"{path}:{node.lineno}") for name in names)
    assert "into" in dict(by_call) and "into" in dict(by_dollar)
    fields = {each.field for each in parameters()}
    assert not [(name, place) for name, place in by_call | by_dollar if name not in fields]


# Text that only a shell shows, or that becomes a comment in printed SQL.
_FOR_THE_SHELL = re.compile(
    r"""rconsql/(cli/.*
    | commands/\w+/(__init__|terminal)\.py | present/views\.py | commands/reference/.*
    | commands/sql/(statement|incremental_dbt)\.py)""",
    re.VERBOSE,
)
# The other texts that may hold a flag.
_RIGHT_AS_FLAGS = {
    # Whole command lines, which a reader in Python would type in a shell too.
    "rconsql measure events SPEC --db FILE",
    "rconsql sql --dbt --incremental",
    "`rconsql COMMAND --help`",
    # What `load` prints in a shell.
    " SPEC --db ",
    "rconsql sql SPEC --table ",
    " --order position",
    # Python has no such options, and never gets this message.
    "Drop it, or -o and --format.",
    # A comment in printed SQL.
    "it must have been given this --timezone too.",
}
# These are keys that tables of earlier releases hold. A message translates them.
_STORED_KEYS = "rconsql/commands/measure/incremental/settings.py"


def test_no_message_spells_a_flag_by_hand():
    found = []
    for path, tree in trees().items():
        if _FOR_THE_SHELL.fullmatch(path.as_posix()):
            continue
        for node in literals(tree):
            text = node.value
            if text == "--no-" or (path.as_posix() == _STORED_KEYS and " " not in text):
                continue
            for allowed in _RIGHT_AS_FLAGS:
                text = text.replace(allowed, "")
            if re.search(r"(?<![\w!-])--[a-z]", text):
                found.append(f"{path}:{node.lineno}: {node.value}")
    assert not found, "Write {option('name')} in a message, and $name in a description."
