"""Shortens the start of our own process. A program that imports rconsql is left alone."""

import sys
from collections.abc import Sequence

_COMMANDS_WITH_NUMPY = {"causes", "changes", "report"}
# These can bring in a driver or a chart library, which may need numpy.
_FLAGS_WITH_NUMPY = {"--db", "--plot", "--config"}


def hide_unused_libraries(arguments: Sequence[str]) -> None:
    """pyarrow imports numpy and pandas wherever they are installed, and works as well without."""
    words = {argument.partition("=")[0] for argument in arguments}
    if words.isdisjoint(_COMMANDS_WITH_NUMPY | _FLAGS_WITH_NUMPY) and "numpy" not in sys.modules:
        # Python takes None here to mean that the module is not installed. Then pandas fails to
        # load, too. It is not hidden in this way, as pyarrow would take the None for the module.
        sys.modules["numpy"] = None  # type: ignore[assignment]
