"""A command's flags, derived from the declarations of the Python function that it calls."""

import os
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, get_origin

import click

import rconsql
from rconsql.arguments import checked_arguments
from rconsql.config import read_config, with_config
from rconsql.declarations import REQUIRED, Parameter, parameters_of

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
_CONFIGURED = "rconsql.configured"


class _MaybeFile(click.types.StringParamType):
    """The shell completes it as a file. It is not checked, as it may be a rule or a table."""

    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> "list[CompletionItem]":
        return click.Path().shell_complete(ctx, param, incomplete)


MAYBE_FILE = _MaybeFile()


class _Flag(click.Option):
    def __init__(self, parameter: Parameter, **settings: Any) -> None:
        option, types = parameter.option, parameter.value_types
        self.group = option.group
        settings |= {"metavar": option.metavar, "multiple": option.repeats}
        if parameter.default is REQUIRED:
            settings["required"] = True
        elif types == (bool,):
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
            settings["type"] = MAYBE_FILE
        names = [name for name in (option.short_flag, parameter.flag, parameter.name) if name]
        super().__init__(names, help=_help(parameter), **settings)


def _help(parameter: Parameter) -> str:
    sentences = [parameter.option.description]
    if choices := [choice if choice[0].isalpha() else repr(choice) for choice in parameter.choices]:
        sentences.append(f"One of {', '.join(choices[:-1])} or {choices[-1]}.")
    if parameter.default not in (REQUIRED, None) and parameter.type is not bool:
        sentences.append(f"By default {parameter.default}.")
    if parameter.option.repeats:
        sentences.append("Repeatable.")
    return " ".join(sentences)


class Command(click.Command):
    """Has a flag for each option of the public `function`, besides what it declares itself.

    The callback gets only those of the function's options that the user gave, as flags or in
    the file of --config. The function is imported when the flags are first needed, so that
    `rconsql --help` loads no engine.
    """

    def __init__(self, *, function: str, params: list[click.Parameter], **settings: Any) -> None:
        super().__init__(**settings)
        del self.params  # click has set it, which hides the property below.
        self._function, self._own = function, params
        for each in params:
            if isinstance(each, click.Argument) or each.metavar == "FILE":
                each.type = MAYBE_FILE

    @cached_property
    def params(self) -> list[click.Parameter]:  # type: ignore[override]
        declared = with_config(getattr(rconsql, self._function))
        taken = {"config", *(each.name for each in self._own)}
        flags = [_Flag(p) for name, p in declared.items() if name not in taken]
        if "config" in declared:
            flags.append(_Flag(declared["config"], is_eager=True, callback=self._configure))
        return [*flags, *self._own]

    def _configure(self, ctx: click.Context, _: click.Parameter, file: str | None) -> str | None:
        """This runs before click reads the other flags, so the file can give a required one."""
        if file is not None and not ctx.resilient_parsing:  # The shell is only completing.
            settings = read_config(file, self._function)
            if "format" in settings:
                settings["output_format"] = settings.pop("format")
            ctx.meta[_CONFIGURED] = settings
            ctx.default_map = {
                str(flag.name): settings[str(flag.name)]
                for flag in self.params
                if flag.name in settings and (flag.required or flag in self._own)
            }
        return file

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.allow_extra_args = True  # click's own refusal names no remedy.
        if (extra := super().parse_args(ctx, args)) and not ctx.resilient_parsing:
            ctx.fail(
                f"One argument too many: {extra[0]!r}. Put quotes around a rule, and around a "
                "pattern such as 'logs/*.csv', so that the shell leaves it whole."
            )
        return extra

    def invoke(self, ctx: click.Context) -> Any:
        configured = ctx.meta.get(_CONFIGURED, {})
        for name in (str(flag.name) for flag in self.params if isinstance(flag, _Flag)):
            if ctx.get_parameter_source(name) is click.core.ParameterSource.DEFAULT:
                del ctx.params[name]
                if name in configured:
                    ctx.params[name] = configured[name]
        ctx.params.pop("config", None)
        is_stored = ctx.params.get("output") not in (None, "-") or "into" in ctx.params
        format_source = ctx.get_parameter_source("output_format")
        if is_stored and format_source is click.core.ParameterSource.DEFAULT_MAP:
            ctx.params["output_format"] = None  # The file's format is that of standard output.
        return super().invoke(ctx)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, rows in help_rows(self, ctx).items():
            with formatter.section(title):
                formatter.write_dl(rows, col_max=26)


def help_rows(command: click.Command, ctx: click.Context) -> dict[str, list[tuple[str, str]]]:
    """Each flag with its description, under its heading."""
    groups: dict[str, list[tuple[str, str]]] = {title: [] for title in GROUPS}
    for flag in command.get_params(ctx):
        if isinstance(flag, click.Option) and (row := flag.get_help_record(ctx)):
            # What the Python function does not declare is about printing its result, or is --help.
            undeclared = "Output" if flag.expose_value else "Options"
            groups[getattr(flag, "group", undeclared)].append(row)
    return {title: rows for title, rows in groups.items() if rows}


def command(function: str, summary: str) -> Callable[[Callable[..., None]], Command]:
    """A decorator for the command that calls `rconsql.<function>`."""

    def decorate(callback: Any) -> Command:
        own = list(reversed(callback.__click_params__))
        return Command(
            name=callback.__name__,
            callback=callback,
            help=callback.__doc__,
            short_help=summary,
            function=function,
            params=own,
        )

    return decorate


def all_arguments(function: Callable[..., Any], **given: Any) -> dict[str, Any]:
    """Checked, and with the defaults, for a command that calls what lies beneath `function`."""
    parameters = parameters_of(function)
    defaults = {name: parameter.default for name, parameter in parameters.items()}
    return defaults | checked_arguments(parameters, given)
