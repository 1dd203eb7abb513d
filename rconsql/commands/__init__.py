"""One folder for each command. Its `__init__.py` lists COMMANDS, and imports nothing heavy.

    function.py   its options, and the function that takes them and an `Output`
    statement.py  its SQL
    terminal.py   its result as text for people
    chart.py      its result as a picture

The folders are found by their presence. `functions.py` makes a Python function of each command,
and cli/ a click command.
"""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from typing import Any, Literal, NamedTuple, get_args

Section = Literal["Measure", "Find where and when", "Make rules", "Work in a database", "Look up"]
"""The headings of `rconsql --help`, with the common ones first."""


class Command(NamedTuple):
    folder: str
    """The `__name__` of its package."""
    name: str
    summary: str
    section: Section
    help: str
    """For `--help`. The function's docstring is the help in Python."""
    place: int = 99
    """Its order within the section."""
    prints: Literal["table", "table or chart", "text"] | None = None
    """This decides whether the command line offers --format, --top, -o and --plot."""
    python_name: str | None = None
    """The name of its function, if that is not its own."""
    is_in_python: bool = True
    needs_numpy: bool = True
    """If not, the command line starts sooner without numpy. See cli/shortcuts.py."""

    @property
    def function_name(self) -> str:
        return self.python_name or self.name

    @property
    def function(self) -> Callable[..., Any]:
        """It is imported on first use, so that `rconsql --help` loads no engine."""
        module = import_module(f"{self.folder}.function")
        found: Callable[..., Any] = getattr(module, self.function_name)
        return found

    @property
    def options(self) -> Any:
        """The class of its options."""
        return self.function.__annotations__["options"]


@cache
def all_commands() -> dict[str, Command]:
    """By name, in the order of `--help`."""
    folders = (each.name for each in iter_modules(__path__, f"{__name__}.") if each.ispkg)
    found = [command for folder in folders for command in import_module(folder).COMMANDS]
    found.sort(key=lambda each: (get_args(Section).index(each.section), each.place))
    return {each.name: each for each in found}
