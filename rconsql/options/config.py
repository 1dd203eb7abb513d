"""`--config FILE`: options that a team keeps in a TOML file.

    timezone = "Europe/Rome"    # For every command that has this option.

    [drift]
    period = "month"            # For one command, and before the keys above.

The whole file is checked whichever command reads it, so a slip shows at once.
"""

import os
import re
from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, get_origin

from rconsql.errors import RconsqlError, did_you_mean
from rconsql.files import PathLike
from rconsql.files.decoding import read_text
from rconsql.limits import MAX_KEY_PARTS, MAX_VALUE_BYTES
from rconsql.messages import shown
from rconsql.options.addresses import admit_arguments, is_address
from rconsql.options.declaring import Option, Options, Parameter
from rconsql.options.naming import option

Parameters = Mapping[str, Parameter]

# A file that serves many runs must not decide what they read, or what they write over.
_NAMED_IN_THE_CALL = ("log", "spec", "database", "output", "plot", "config")
_COUNTRY = r"[A-Za-z]{2,3}(-\w+)?"
# For a key such as a.a.a, tomllib needs memory that grows with the square of its parts.
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_LONG_KEY = re.compile(rf"(?:\.{_KEY_PART}){{{MAX_KEY_PARTS}}}")
_BACKSLASH = (
    "Between double quotes a backslash starts an escape. "
    r"Put a Windows path in single quotes, as in 'C:\data\holidays.txt'."
)
# How TOML writes a value of each declared type, and the types that tomllib reads it as.
_FORMS: dict[Any, tuple[str, tuple[type, ...]]] = {
    bool: ("true or false", (bool,)),
    int: ("a whole number", (int,)),
    float: ("a number", (int, float)),
    str: ("text in quotes", (str,)),
    Literal: ("text in quotes", (str,)),
    Iterable: ("a list", (list,)),
    Mapping: ("a table", (dict,)),
}


class Configurable(Options):
    config: Annotated[
        PathLike | None,
        Option("A TOML file of options. Those given here win over it.", "FILE", watched=False),
    ] = None


def read_config(file: object, command: str, commands: Mapping[str, Parameters]) -> dict[str, Any]:
    """The file's options for one of the `commands`, by their keywords."""
    if not isinstance(file, str | os.PathLike):
        raise RconsqlError(f"{option('config')} is the path of a TOML file. Give one.")
    path = Path(file)
    document = _parsed(path)
    # `[measure]` is a command's table, and `measure = "trace_confidence"` is an option.
    is_option = {"measure": isinstance(document.get("measure"), str)}
    tables = {n: document.pop(n) for n in commands if n in document and not is_option.get(n)}
    # Where two commands declare a key, either declaration serves to check it.
    anywhere = {name: each for options in commands.values() for name, each in options.items()}
    anywhere["case"] = commands["measure"]["case"]
    shared = _settings(document, anywhere, path, other_names=commands)
    if "replace" in shared:
        raise RconsqlError(f"{path}: say what 'replace' is for. Put it under [measure] or [load].")
    own = {}
    for name, table in tables.items():
        if not isinstance(table, dict):
            raise RconsqlError(f"{path}: {name!r} is a command. Put its options under [{name}].")
        own[name] = _settings(table, commands[name], path, f" under [{name}]")
    # A shared key means one field everywhere. So `case` is the `case_column` of `explain`.
    applying = {
        each.name: shared[key]
        for each in commands[command].values()
        for key in (each.field, each.name)
        if key in shared and anywhere[key].field == each.field
    }
    return applying | own.get(command, {})


def _parsed(path: Path) -> dict[str, Any]:
    text = read_text(path, "file of options", MAX_VALUE_BYTES, f"Check {option('config')}.")
    if long_key := _LONG_KEY.search(keys := re.sub(r"(?m)^[ \t]*#.*", "", text)):
        line = keys.count("\n", 0, long_key.start()) + 1
        raise RconsqlError(
            f"{path}, line {line}: a key has more than {MAX_KEY_PARTS} parts, which is the limit. "
            "Write one option a line, as in timezone = 'Europe/Rome'."
        )
    import tomllib

    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        if re.search(r"(?i)unescaped '\\'|hex value|escaped character", str(error)):
            remedy = _BACKSLASH
        elif re.search(r"overwrite|twice|[Dd]uplicate", str(error)):
            remedy = "Write each option once."
        else:
            remedy = "Write each as in timezone = 'Europe/Rome', with text in straight quotes."
        raise RconsqlError(f"{path} is not valid TOML: {error}. {remedy}") from None


def _settings(
    table: Mapping[str, Any],
    parameters: Parameters,
    path: Path,
    under: str = "",
    other_names: Iterable[str] = (),
) -> dict[str, Any]:
    by_flag = {each.flag[2:].replace("-", "_"): each for each in parameters.values()}
    settings: dict[str, Any] = {}
    for key, value in table.items():
        name, place = key.lstrip("-").replace("-", "_"), f"{path}: {shown(key)}{under}"
        admit_arguments([("", key), (name, value)])
        if name in _NAMED_IN_THE_CALL:
            raise RconsqlError(f"{place} cannot be set in a file. Give it with each command.")
        parameter = parameters.get(name) or by_flag.get(name)
        if parameter is None:
            known = [k.replace("_", "-") if "-" in key else k for k in by_flag]
            raise RconsqlError(
                f"{place} is no option.{did_you_mean(key, [*known, *other_names])} "
                "`rconsql COMMAND --help` lists them."
            )
        if parameter.name in settings:
            raise RconsqlError(f"{place} is set twice, in two spellings. Keep one.")
        value = _checked(parameter, value, place)
        if os.PathLike[str] in parameter.value_types and isinstance(value, str):
            if re.search("[\b\t\n\f\r]", value):  # "C:\temp" is valid TOML, and holds a tab.
                raise RconsqlError(f"{place} is {shown(value)}. {_BACKSLASH}")
            value = _beside(path, parameter, value)
        # `no-prune = true` is `prune = false`.
        settings[parameter.name] = not value if name == f"no_{parameter.name}" else value
    return settings


def _checked(parameter: Parameter, value: Any, place: str) -> Any:
    declared = (get_origin(each) or each for each in parameter.value_types)
    forms = dict(_FORMS[each] for each in declared if each in _FORMS)
    if isinstance(value, date):
        value = value.isoformat()
    elif isinstance(value, list):
        value = [each.isoformat() if isinstance(each, date) else each for each in value]
    if not any(type(value) in types for types in forms.values()):
        raise RconsqlError(f"{place} has the wrong type. Write {' or '.join(forms)}.")
    if isinstance(value, dict) and Mapping[str, str] in parameter.value_types:
        value = [f"{name} = {formula}" for name, formula in value.items()]
    return parameter.checked(value, place)


def _beside(config: Path, parameter: Parameter, value: str) -> str:
    """A path is relative to the file. An address or a country is no path."""
    path = config.parent / os.path.expanduser(value)
    is_country = parameter.name == "holidays" and re.fullmatch(_COUNTRY, value)
    return value if is_address(value) or (is_country and not path.is_file()) else str(path)
