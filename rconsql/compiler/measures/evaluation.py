"""Measures as SQL that raises on no engine.

0/0, 0 x infinity and the like are NULL. Any other division by zero, and ln 0, is infinite.
"""

from collections.abc import Sequence
from itertools import islice
from math import copysign, inf, isinf
from typing import NamedTuple

from rconsql.compiler.measures.arithmetic import Calculation, parse_measure, variables
from rconsql.compiler.measures.catalogue import Measure
from rconsql.compiler.measures.cells import column_of
from rconsql.compiler.sql import tree as q
from rconsql.compiler.sql.chain import Chain, Step
from rconsql.compiler.sql.layers import Layered, Layers, Naming, derived
from rconsql.compiler.sql.tree import Sql

_ROUNDING = 1e-14
"""Two values this close, relatively, are equal: what is left of their difference is rounding,
and would turn an undefined or infinite measure into a large wrong number."""

_LONGEST_INLINE = 100
"""In nodes of the syntax tree."""

_PART = Naming("{}", "DOUBLE", lambda: "part")


class Measured(NamedTuple):
    step: Step
    values: dict[Measure, Sql]
    """Each measure, as an expression over the step's columns. All are doubles."""


class _Evaluation:
    def __init__(self, chain: Chain) -> None:
        self._dialect = chain.dialect
        self._values: dict[Calculation, Layered] = {}
        self.layers = Layers(chain)

    def value(self, part: Calculation) -> Layered:
        if part not in self._values:
            self._values[part] = self._define(part)
        return self._values[part]

    def column(self, part: Calculation) -> Layered:
        """The value as something short enough to be written several times."""
        value = self.value(part)
        if part.operands:
            self._values[part] = self.layers.column(part, _PART, lambda: value)
        return self._values[part]

    def _short(self, part: Calculation) -> Layered:
        """The value, as a column if it is long: written out, (c^8)^8 would repeat c 64 times."""
        value = self.value(part)
        is_long = next(islice(value.sql.walk(), _LONGEST_INLINE, None), None) is not None
        return self.column(part) if is_long else value

    def _define(self, part: Calculation) -> Layered:
        operator, operands = part.operator, part.operands
        if not isinstance(operator, str):
            return Layered(q.double(operator) if operator % 1 else q.sql(int(operator)))
        if not operands:
            return Layered(q.sql(column_of(operator)))
        if len(operands) == 1:
            return self._function(operator, operands[0])
        if operator in ("max", "min"):
            a, b = map(self.column, operands)
            first = ">=" if operator == "max" else "<="
            # GREATEST skips a NULL on some engines and returns it on others.
            either = (q.op(a.sql, first, b.sql), a.sql), (q.op(b.sql, first, a.sql), b.sql)
            return derived(q.case(*either), a, b)
        return self._operation(operator, *operands)

    def _function(self, function: str, argument: Calculation) -> Layered:
        if function == "abs" or (function == "sqrt" and not argument.can_be(-1, -inf)):
            x = self.value(argument)
            return derived(q.call(function.upper(), x.sql), x)
        x = self.column(argument)
        if function == "sqrt":
            return derived(q.case((q.op(x.sql, ">=", 0), q.call("SQRT", x.sql))), x)
        return derived(
            q.case(
                (q.op(q.call("ABS", q.op(x.sql, "-", 1)), "<=", _ROUNDING), 0),
                (q.op(x.sql, ">", 0), q.call("LN", x.sql)),
                (q.op(x.sql, "=", 0), self._dialect.infinite(-1)),
            ),
            x,
        )

    def _operation(self, operator: str, left: Calculation, right: Calculation) -> Layered:
        undefined = left.can_pair(right, _UNDEFINED[operator])
        by_zero = operator == "/" and left.can_pair(right, lambda a, b: a != 0 and b == 0)
        cancels = operator == "-" and left.can_pair(right, lambda a, b: a == b and abs(a) == 1)
        of = self.column if undefined or by_zero or cancels else self._short
        first, second = of(left), of(right)
        a, b = first.sql, second.sql
        if a.is_number and b.is_number:
            a = q.double(a)
        divisor = q.call("NULLIF", b, 0) if operator == "/" and right.can_be(0) else b
        result = q.op(a, operator, divisor)
        if operator in "*/" and left.can_pair(right, _gives_minus_zero):
            result = q.op(result, "+", 0)
        guards: list[tuple[Sql, Sql]] = []
        if undefined:
            guards.append((self._undefined(operator, a, b), q.null()))
        if by_zero:
            infinite = [(q.op(a, ">", 0), self._dialect.infinite())]
            if left.can_be(-1, -inf):
                infinite.append((q.op(a, "<", 0), self._dialect.infinite(-1)))
            guards.append((q.op(b, "=", 0), q.case(*infinite)))
        if cancels:
            # Strictly less, which two infinities never are.
            gap, size = q.call("ABS", result), q.op(q.call("ABS", a), "*", _ROUNDING)
            guards.append((q.op(gap, "<", size), q.sql(0)))
        return derived(q.case(*guards, otherwise=result) if guards else result, first, second)

    def _undefined(self, operator: str, a: Sql, b: Sql) -> Sql:
        def infinite(x: Sql) -> Sql:
            return q.op(q.call("ABS", x), "=", self._dialect.infinite())

        if operator == "*":
            return q.or_(q.and_(infinite(a), q.op(b, "=", 0)), q.and_(q.op(a, "=", 0), infinite(b)))
        if operator == "/":
            return q.and_(infinite(a), infinite(b))
        return q.and_(infinite(a), infinite(b), q.op(a, "=" if operator == "-" else "!=", b))


_UNDEFINED = {
    "+": lambda a, b: isinf(a) and a == -b,
    "-": lambda a, b: isinf(a) and a == b,
    "*": lambda a, b: (isinf(a) and b == 0) or (a == 0 and isinf(b)),
    "/": lambda a, b: isinf(a) and isinf(b),
}


def _gives_minus_zero(a: float, b: float) -> bool:
    return (a == 0 and b < 0) or (a < 0 and b in (0, inf)) or b == -inf


def _normalized(chain: Chain, x: Sql, measure: Measure) -> Sql:
    """The value squeezed by x / (1 + |x|), with the measure's range then stretched to 0..1."""
    low, high = (
        copysign(1, e) if isinf(e) else e / (1 + abs(e)) for e in (measure.low, measure.high)
    )
    squeezed = q.case(
        (q.op(x, "=", chain.dialect.infinite()), 1),
        (q.op(x, "=", chain.dialect.infinite(-1)), -1),
        otherwise=q.op(x, "/", q.op(1, "+", q.call("ABS", x))),
    )
    return q.op(q.op(squeezed, "-", q.double(low)), "/", q.double(high - low))


def evaluate(
    chain: Chain, cells: Step, measures: Sequence[Measure], normalize: bool = False
) -> Measured:
    evaluation, values = _Evaluation(chain), {}
    for measure in measures:
        calculation = parse_measure(measure)
        if normalize:
            value = _normalized(chain, evaluation.column(calculation).sql, measure)
        else:
            value = evaluation.value(calculation).sql
        # A formula of numbers alone would be an integer or a decimal.
        values[measure] = q.double(value) if not variables([measure]) else value
    purpose = "parts of the measures that are tested before they are used"
    return Measured(evaluation.layers.stack(cells, "measure_parts", purpose), values)
