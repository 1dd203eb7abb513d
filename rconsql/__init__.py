"""How well does an event log follow a set of temporal rules? The answer, computed in SQL.

The names in `__all__` are the public interface. Everything in the subpackages may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rconsql.errors import RconsqlError, RconsqlWarning, ThresholdError

# Python binds a subpackage's name on its first import only. Doing that import here lets the
# function `report` keep the name, whatever is imported later.
from rconsql.report import plot, report

if TYPE_CHECKING:
    from rconsql.analysis.convert import convert
    from rconsql.analysis.discover import discover, sweep
    from rconsql.analysis.drift import drift
    from rconsql.analysis.explain import explain
    from rconsql.analysis.load import load
    from rconsql.analysis.measure import measure
    from rconsql.analysis.sql import to_sql

__version__ = "0.1.0"

__all__ = [
    "RconsqlError",
    "RconsqlWarning",
    "ThresholdError",
    "convert",
    "discover",
    "drift",
    "explain",
    "load",
    "measure",
    "plot",
    "report",
    "sweep",
    "to_sql",
]

_MODULES = {"sweep": "discover", "to_sql": "sql"}


def __getattr__(name: str) -> Any:
    """Import a function on first use, so that `rconsql --help` loads no engine."""
    if name not in __all__:
        raise AttributeError(f"module 'rconsql' has no attribute {name!r}")
    return getattr(import_module(f"rconsql.analysis.{_MODULES.get(name, name)}"), name)


def __dir__() -> list[str]:
    return __all__
