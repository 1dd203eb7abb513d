"""How well does an event log follow a set of temporal rules? The answer, computed in SQL.

The names in `__all__` are the public interface. Everything in the subpackages may change.
"""

from typing import Any

from rconsql.commands import all_commands
from rconsql.errors import RconsqlError, RconsqlWarning, ThresholdError
from rconsql.messages import VERSION

__version__ = VERSION

_COMMANDS = {each.function_name: each for each in all_commands().values() if each.is_in_python}
__all__ = ["RconsqlError", "RconsqlWarning", "ThresholdError"]
__all__ += sorted([*_COMMANDS, "plot"])


def __getattr__(name: str) -> Any:
    """Make a function on first use, so that `rconsql --help` loads no engine.

    Type checkers read the signatures in __init__.pyi, which `make reference` writes.
    """
    if name not in __all__:
        raise AttributeError(f"module 'rconsql' has no attribute {name!r}")
    from rconsql.commands.functions import python_function

    if name == "plot":
        from rconsql.commands.plot import plot

        return globals().setdefault(name, python_function(plot))
    return globals().setdefault(name, python_function(_COMMANDS[name].function, _COMMANDS[name]))


def __dir__() -> list[str]:
    return __all__
