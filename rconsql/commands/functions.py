"""Turns any command into a Python function, with a signature and a help that name each option."""

import inspect
import re
import textwrap
from collections.abc import Callable
from functools import wraps
from typing import Any

from rconsql.commands import Command
from rconsql.commands.running import configured, one_run, reader_of
from rconsql.messages import counted
from rconsql.options.declaring import Options, Parameter, parameters_of, parse
from rconsql.options.naming import addressing, with_options
from rconsql.present.output import Output


def python_function(work: Callable[..., Any], command: Command | None = None) -> Callable[..., Any]:
    """`work` takes its options and an `Output`. Only a `command` can have a --config."""
    kind = work.__annotations__["options"]
    parameters, signature = parameters_of(kind), _signature(kind, work.__annotations__["return"])
    positional = [each.name for each in parameters.values() if each.field in kind.positional]

    def by_keywords(**options: Any) -> Any:
        with one_run(kind, options, is_python=True):
            if command and "config" in parameters:
                settings = configured(command, options.get("config"))
                options = {n: settings[n] for n in settings if n in parameters} | options
            if missing := [n for n in parameters if parameters[n].is_required and n not in options]:
                raise _missing_arguments(work.__name__, missing)
            return work(parse(kind, options), Output())

    @wraps(by_keywords)
    def function(*arguments: Any, **keywords: Any) -> Any:
        by_place = {name: keywords.pop(name) for name in positional if name in keywords}
        return by_keywords(**signature.bind_partial(*arguments, **by_place).arguments, **keywords)

    function.__name__ = function.__qualname__ = work.__name__
    function.__module__ = "rconsql"
    function.__doc__ = f"{inspect.getdoc(work)}\n\n{_described(kind)}"
    function.__signature__ = signature  # type: ignore[attr-defined]
    return function


def _missing_arguments(function: str, names: list[str]) -> TypeError:
    """In Python's own words. Binding the signature would refuse what a --config file may give."""
    *others, last = map(repr, names)
    listed = f"{', '.join(others)}{',' if len(others) > 1 else ''} and {last}" if others else last
    count = counted(len(names), "required positional argument")
    return TypeError(f"{function}() missing {count}: {listed}")


def _signature(options: type[Options], returned: Any) -> inspect.Signature:
    def of(each: Parameter) -> inspect.Parameter:
        is_positional = each.field in options.positional
        return inspect.Parameter(
            each.name,
            inspect.Parameter.POSITIONAL_OR_KEYWORD
            if is_positional
            else inspect.Parameter.KEYWORD_ONLY,
            default=inspect.Parameter.empty if each.is_required else each.default,
            annotation=each.type,
        )

    return inspect.Signature(
        list(map(of, parameters_of(options).values())), return_annotation=returned
    )


def description_in_python(options: type[Options], parameter: Parameter) -> str:
    with addressing(reader_of(options, is_python=True)):
        return with_options(parameter.option.description)


def _described(options: type[Options]) -> str:
    """The docstring's list of parameters, in NumPy's style."""
    lines = ["Parameters", "----------"]
    for name, parameter in parameters_of(options).items():
        default = "" if parameter.is_required else f", default {parameter.default!r}"
        description = description_in_python(options, parameter)
        lines.append(f"{name} : {type_text(parameter.type)}{default}")
        lines += textwrap.wrap(description, 92, initial_indent="    ", subsequent_indent="    ")
    return "\n".join(lines)


def type_text(annotation: Any) -> str:
    """Without the names of modules: `Iterable[str]`, not `collections.abc.Iterable[str]`."""
    text = re.sub(r"\b(\w+\.)+(?=\w)", "", inspect.formatannotation(annotation))
    return re.sub(r"^Optional\[(.*)\]$", r"\1 | None", text)
