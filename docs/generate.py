"""Writes the two reference pages, and the functions' types. Run it after a change to an option."""

import inspect
import re
import textwrap
from collections import defaultdict
from pathlib import Path

import click

import rconsql
from rconsql.cli.commands import GROUPS, help_rows
from rconsql.cli.main import cli
from rconsql.commands import all_commands
from rconsql.commands.functions import description_in_python, type_text
from rconsql.commands.plot import plot
from rconsql.opening.options import LogOptions
from rconsql.options.declaring import Parameter, parameters_of

FOLDER = Path(__file__).resolve().parent
NOTE = "<!-- `make reference` writes this page from the code. Do not edit it. -->"
LEAST_SHARED = 5
"""An option of so many commands is described once, at the end of the page."""

Row = tuple[str, ...]
Entry = tuple[str, dict[str, list[Row]]]
"""The text about a command or a function, and the rows of its options under their headings."""


def table(header: Row, rows: list[Row]) -> str:
    lines = [header, ("---",) * len(header), *rows]
    escaped = [[cell.replace("|", r"\|") for cell in line] for line in lines]
    return "\n".join(f"| {' | '.join(line)} |" for line in escaped)


def anchor(heading: str) -> str:
    return f"[{heading}](#{heading.lower().replace(' ', '-')})"


def page(title: str, opening: str, header: Row, entries: dict[str, Entry]) -> str:
    takers = defaultdict(list)
    for name, (_, groups) in entries.items():
        for group, rows in groups.items():
            for row in rows:
                takers[group, row].append(name)
    shared = {key: names for key, names in takers.items() if len(names) >= LEAST_SHARED}
    parts = [NOTE, f"# {title}", opening, ", ".join(map(anchor, entries))]
    for name, (text, groups) in entries.items():
        keys = [(group, row) for group, rows in groups.items() for row in rows]
        parts += [f"## {name}", text]
        if own := [row for group, row in keys if (group, row) not in shared]:
            parts.append(table(header, own))
        if further := dict.fromkeys(group for group, row in keys if (group, row) in shared):
            parts.append(f"Shared: {', '.join(map(anchor, further))}.")
    parts += [
        "## Shared options",
        'A command under "Except for" lacks the option, or describes its own form of it above.',
    ]
    for group in GROUPS:
        rows = {row: names for (each, row), names in shared.items() if each == group}
        everyone = [name for name in entries if any(name in names for names in rows.values())]
        marked = [
            (*row, ", ".join(name for name in everyone if name not in names))
            for row, names in rows.items()
        ]
        if marked:
            parts += [f"### {group}", f"For {', '.join(everyone)}."]
            parts.append(table((*header, "Except for"), marked))
    return "\n\n".join(parts) + "\n"


def command_entry(name: str, command: click.Command) -> Entry:
    ctx = click.Context(command, help_option_names=[])
    prose, _, examples = inspect.cleandoc(command.help).partition("\b")
    usage = " ".join(["rconsql", name, *command.collect_usage_pieces(ctx)])
    shown = re.sub(r"(?m)^(?=.)", "    ", examples.strip("\n"))
    groups = {
        group: [(f"`{flag}`", text) for flag, text in rows]
        for group, rows in help_rows(command, ctx).items()
    }
    return f"    {usage}\n\n{prose.strip()}\n\n{shown}".rstrip(), groups


FUNCTIONS = {
    each.function_name: each.function for each in all_commands().values() if each.is_in_python
} | {"plot": plot}
STUB_HEAD = """# `make reference` writes this file for type checkers. Do not edit it.

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from os import PathLike
from typing import Literal, TypedDict, Unpack

from pyarrow import Table

from rconsql.commands.plot import Plot
from rconsql.errors import RconsqlError as RconsqlError
from rconsql.errors import RconsqlWarning as RconsqlWarning
from rconsql.errors import ThresholdError as ThresholdError
from rconsql.opening.options import ArrowStream, Connectable, Connection, DataFrame, SparkSession

__version__: str
"""


def parameter_row(options: type, parameter: Parameter) -> Row:
    types = [f"`{each!r}`" for each in parameter.choices] or [
        f"`{type_text(each)}`" for each in parameter.value_types
    ]
    default = "required" if parameter.is_required else f"`{parameter.default!r}`"
    return (
        f"`{parameter.name}`",
        ", ".join(types),
        default,
        description_in_python(options, parameter),
    )


def shared_keywords(options: type) -> dict[str, Parameter]:
    """Those of every command that judges a log. A signature has them as `**options`."""
    shared = parameters_of(LogOptions) if issubclass(options, LogOptions) else {}
    return {name: each for name, each in shared.items() if name not in ("log", "case")}


def signature_parts(name: str, typed: bool) -> tuple[list[str], str]:
    """The function's parameters, and the type of its result."""
    signature = inspect.signature(getattr(rconsql, name))
    shared, parts = shared_keywords(FUNCTIONS[name].__annotations__["options"]), []
    for each in signature.parameters.values():
        if each.name in shared:
            continue
        if each.kind is each.KEYWORD_ONLY and "*" not in parts:
            parts.append("*")
        text = f"{each.name}: {type_text(each.annotation)}" if typed else each.name
        if each.default is not each.empty:
            text += f"{' = ' if typed else '='}{each.default!r}"
        parts.append(text)
    if shared:
        parts.append("**options: Unpack[_LogOptions]" if typed else "**options")
    return parts, type_text(signature.return_annotation)


def function_entry(name: str) -> Entry:
    options = FUNCTIONS[name].__annotations__["options"]
    parts, returned = signature_parts(name, typed=False)
    call = f"{name}({', '.join(parts)}) -> {returned}"
    groups = defaultdict(list)
    for each in parameters_of(options).values():
        groups[each.option.group].append(parameter_row(options, each))
    ordered = {group: groups[group] for group in GROUPS}
    lines = textwrap.fill(call, 96, initial_indent="    rconsql.", subsequent_indent=" " * 8)
    return f"{lines}\n\n{inspect.getdoc(FUNCTIONS[name])}", ordered


def stub() -> str:
    lines = [STUB_HEAD, "class _LogOptions(TypedDict, total=False):"]
    lines += [f"    {n}: {type_text(each.type)}" for n, each in shared_keywords(LogOptions).items()]
    for name in sorted(FUNCTIONS):
        parts, returned = signature_parts(name, typed=True)
        lines += ["", f"def {name}(", *(f"    {part}," for part in parts), f") -> {returned}: ..."]
    return "\n".join(lines) + "\n"


def pages() -> dict[Path, str]:
    return {
        FOLDER / "command-reference.md": page(
            "Command reference",
            "Every command and option, as in `--help`. [Commands](commands.md) has the results.",
            ("Option", "Meaning"),
            {name: command_entry(name, command) for name, command in cli.commands.items()},
        ),
        FOLDER / "python-reference.md": page(
            "Python reference",
            "Every function and keyword. [Python](python.md) has an example, and the errors.",
            ("Argument", "Takes", "Default", "Meaning"),
            {name: function_entry(name) for name in sorted(FUNCTIONS)},
        ),
        FOLDER.parent / "rconsql" / "__init__.pyi": stub(),
    }


if __name__ == "__main__":
    for file, text in pages().items():
        file.write_text(text, encoding="utf-8", newline="\n")
