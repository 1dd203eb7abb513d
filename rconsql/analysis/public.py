"""What every public function does around its own work."""

import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from functools import partial, wraps
from typing import Any, TypeVar, cast

from rconsql.arguments import checked_arguments
from rconsql.config import read_config, with_config
from rconsql.declarations import REQUIRED, Parameter
from rconsql.errors import admit_arguments, spelling_messages
from rconsql.files import guarding_inputs
from rconsql.logic.depth import deep_recursion
from rconsql.spelling import with_keywords

Function = TypeVar("Function", bound=Callable[..., Any])


def public(function: Function) -> Function:
    """Read `config`, check the arguments, name keywords in messages, and fill in `help()`."""
    parameters, written = with_config(function), inspect.signature(function)

    @wraps(function)
    def call(*positional: Any, **keywords: Any) -> Any:
        bound = written.bind_partial(*positional, **keywords).arguments
        given = bound.pop("options", {}) | bound
        spell = partial(with_keywords, parameters=parameters, arguments=given.values())
        with spelling_messages(spell), deep_recursion(), guarding_inputs():
            admit_arguments(given.items())
            if "config" in parameters and (file := given.pop("config", None)) is not None:
                settings = read_config(file, function.__name__)
                given = {name: settings[name] for name in settings if name in parameters} | given
            return function(**checked_arguments(parameters, given))

    call.__doc__ = f"{inspect.getdoc(function)}\n\n{_described(parameters)}"
    call.__signature__ = _spelled_out(written, parameters)  # type: ignore[attr-defined]
    return cast(Function, call)


def _spelled_out(
    written: inspect.Signature, parameters: Mapping[str, Parameter]
) -> inspect.Signature:
    """The signature with plain types, and with each keyword in place of `**options`."""
    kinds = {name: each.kind for name, each in written.parameters.items()}
    return written.replace(
        parameters=[
            inspect.Parameter(
                name,
                kinds.get(name, inspect.Parameter.KEYWORD_ONLY),
                default=parameter.default,
                annotation=parameter.type,
            )
            for name, parameter in parameters.items()
        ]
    )


def _described(parameters: Mapping[str, Parameter]) -> str:
    """The docstring's list of parameters, in NumPy's style."""
    lines = ["Parameters", "----------"]
    for name, parameter in parameters.items():
        default = "" if parameter.default is REQUIRED else f", default {parameter.default!r}"
        description = with_keywords(parameter.option.description, parameters)
        lines.append(f"{name} : {_type_text(parameter.type)}{default}")
        lines += textwrap.wrap(description, 92, initial_indent="    ", subsequent_indent="    ")
    return "\n".join(lines)


def _type_text(annotation: Any) -> str:
    """Without the names of modules: `Iterable[str]`, not `collections.abc.Iterable[str]`."""
    text = re.sub(r"\b(\w+\.)+(?=\w)", "", inspect.formatannotation(annotation))
    return re.sub(r"^Optional\[(.*)\]$", r"\1 | None", text)
