"""Turns any command into a click command, with a flag or an argument for each of its options."""

import os
import re
from typing import TYPE_CHECKING, Any, get_origin

import click

from rconsql.cli.output import FLAGS, ChartFlags, ShellOutput
from rconsql.commands import Command
from rconsql.commands.running import configured, one_run, reader_of
from rconsql.opening.options import JudgingOptions
from rconsql.options.declaring import Parameter, parameters_of, parse
from rconsql.options.naming import addressing, with_options
from rconsql.present.output import ShownTimes

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem

# The headings of --help, with the common ones first. An option names its own as its `group`.
GROUPS = (
    "Options",
    "Output",
    "Open cases",
    "Time zone and calendar",
    "Gates",
    "Database",
    "Method",
    "Reading the log",
)


class _MaybeFile(click.types.StringParamType):
    """The shell completes it as a file. It is not checked, as it may be a rule or a table."""

    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> "list[CompletionItem]":
        return click.Path().shell_complete(ctx, param, incomplete)


class _Flag(click.Option):
    def __init__(self, parameter: Parameter) -> None:
        option, types = parameter.option, parameter.value_types
        self.group = option.group
        settings: dict[str, Any] = {"metavar": option.metavar, "multiple": option.repeats}
        if types == (bool,):
            settings |= {"is_flag": True, "flag_value": not parameter.default}
        elif types in ((int,), (float,)):
            settings["type"] = types[0]
        elif parameter.choices and option.checked:
            settings["type"] = click.Choice(parameter.choices)
        if choices := parameter.choices:
            settings["shell_complete"] = lambda _ctx, _flag, start: [
                choice for choice in choices if choice.startswith(start)
            ]
        elif any(get_origin(each) is os.PathLike for each in types):
            settings["type"] = _MaybeFile()
        names = [name for name in (option.short_flag, parameter.flag, parameter.name) if name]
        super().__init__(names, help=_help(parameter), **settings)


def _help(parameter: Parameter) -> str:
    sentences = [with_options(parameter.option.description)]
    if choices := [choice if choice[0].isalpha() else repr(choice) for choice in parameter.choices]:
        sentences.append(f"One of {', '.join(choices[:-1])} or {choices[-1]}.")
    if parameter.is_required:
        sentences.append(" [required]")
    elif parameter.default is not None and parameter.type is not bool:
        sentences.append(f"By default {parameter.default}.")
    if parameter.option.repeats:
        sentences.append("Repeatable.")
    return " ".join(sentences)


def _click_parameter(parameter: Parameter) -> click.Parameter:
    if parameter.option.is_argument:
        return click.Argument([parameter.name], required=parameter.is_required, type=_MaybeFile())
    return _Flag(parameter)


class ShellCommand(click.Command):
    def __init__(self, command: Command) -> None:
        self._command, self._own = command, parameters_of(command.options)
        printing = parameters_of(FLAGS[command.prints])
        # `discover` has an -o of its own, for the rules.
        self._printing = {name: each for name, each in printing.items() if name not in self._own}
        with addressing(reader_of(command.options, is_python=False)):
            params = list(map(_click_parameter, (self._own | self._printing).values()))
        super().__init__(command.name, params=params, help=command.help, short_help=command.summary)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.allow_extra_args = True  # click's own refusal names no remedy.
        if (extra := super().parse_args(ctx, args)) and not ctx.resilient_parsing:
            # The shell may have cut an address at each space in its password.
            address = re.match(r"(?s).+(@[\w.-]+[:/]\S*)", " ".join(extra))
            word = f"***{address[1]}" if address else extra[0]
            ctx.fail(
                f"One argument too many: {word!r}. Put quotes around a rule, and around a "
                "pattern such as 'logs/*.csv', so that the shell leaves it whole."
            )
        return extra

    def invoke(self, ctx: click.Context) -> None:
        command, default = self._command, click.core.ParameterSource.DEFAULT
        given = {
            n: value for n, value in ctx.params.items() if ctx.get_parameter_source(n) != default
        }
        with one_run(command.options, {}, is_python=False):
            settings = configured(command, given.get("config"))
            if given.get("output", "-") != "-" or "into" in settings | given:
                settings.pop("format", None)  # The file's format is that of standard output.
            settings |= given
            required = {name for name, each in self._own.items() if each.is_required}
            for each in self.params:  # click cannot know that the file may give a required one.
                if each.name in required - settings.keys():
                    raise click.MissingParameter(ctx=ctx, param=each)
            flags = parse(ChartFlags, {n: settings[n] for n in settings if n in self._printing})
            options = parse(command.options, {n: settings[n] for n in settings if n in self._own})
            times = ShownTimes(options if isinstance(options, JudgingOptions) else JudgingOptions())
            command.function(options, ShellOutput(flags, times, is_table=command.prints != "text"))

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, rows in help_rows(self, ctx).items():
            with formatter.section(title):
                formatter.write_dl(rows, col_max=26)


def help_rows(command: click.Command, ctx: click.Context) -> dict[str, list[tuple[str, str]]]:
    """Each flag with its description, under its heading."""
    groups: dict[str, list[tuple[str, str]]] = {title: [] for title in GROUPS}
    for flag in command.get_params(ctx):
        if isinstance(flag, click.Option) and (row := flag.get_help_record(ctx)):
            groups[getattr(flag, "group", "Options")].append(row)
    return {title: rows for title, rows in groups.items() if rows}
