"""Columns of text in which only some values are the numbers, truths or dates that a rule needs."""

from collections.abc import Iterable, Set

from rconsql.compiler.events.conditions import Reading
from rconsql.compiler.events.population import Population
from rconsql.compiler.statements.checks import Probe, TextOfKind
from rconsql.engines.engine import Engine
from rconsql.errors import warn
from rconsql.messages.phrases import shown
from rconsql.opening.binding import USES, fitting_text, misfit


def text_probes(population: Population, readings: Iterable[Reading]) -> list[TextOfKind]:
    """What `warn_of_mixed_text` needs to know."""
    tests = dict.fromkeys(fitting_text(population, reading) for reading in readings)
    return [test._replace(fits=fits) for test in tests for fits in (True, False)]


def warn_of_mixed_text(
    engine: Engine, population: Population, probes: list[TextOfKind], met: Set[Probe], title: str
) -> None:
    """Warn where only some of a column's values are what a condition takes them for."""
    for test in probes:
        if test.fits and met >= {test, test._replace(fits=False)}:
            use, fate = USES[test.kind]
            warn(
                f"{title}: {test.column!r} is used as {use}, and its values that are not, such as "
                f"{shown(misfit(engine, population, test))}, {fate}. Mend them in the log."
            )
