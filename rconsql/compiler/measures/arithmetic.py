"""Measure formulas as expression trees, with the signs that each part can take.

Knowing the signs, the SQL guards only the divisions and logarithms that can go wrong. They are
worked out for each of the 15 ways in which some cells can be empty.
"""

import ast
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from itertools import product
from math import inf, isnan, log

from rconsql.compiler.measures.catalogue import (
    AMOUNT_SUMS,
    BUILT_IN,
    INTERVALS,
    WAIT_FIGURES,
    WEIGHTED_CONFIDENCE,
    Measure,
)
from rconsql.errors import RconsqlError, did_you_mean

Signs = frozenset[float]
"""Some of -inf, -1, 0, 1 and inf, where -1 and 1 stand for any finite number of that sign."""

_PATTERNS = [pattern for pattern in product((0, 1), repeat=4) if any(pattern)]
_CELLS_OF = {
    **{"p11": (0,), "p10": (1,), "p01": (2,), "p00": (3,)},
    **{"pA": (0, 1), "qA": (2, 3), "pT": (0, 2), "qT": (1, 3)},
    **{"activated_traces": (0, 1), "violated_traces": (1,), "violations": (1,)},
    **{"activations": (0, 1), "pending": (3,)},
    **{"n": (0, 1, 2, 3), "traces": (0, 1, 2, 3)},
    **{end.name: (0,) if end.name.endswith("low") else (0, 1) for end in INTERVALS},
    **{each.name: (0, 1) for each in (*AMOUNT_SUMS, *WAIT_FIGURES, WEIGHTED_CONFIDENCE)},
}
_FURTHER_SIGNS = {
    **{each.name: {0.0} for each in (BUILT_IN["pending"], *WAIT_FIGURES, WEIGHTED_CONFIDENCE)},
    **{each.name: {0.0, -1.0} for each in AMOUNT_SUMS},
}
"""These need not be above 0 where their cells are."""
_BINARY = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}
_ARITY = {"sqrt": 1, "ln": 1, "log2": 1, "abs": 1, "max": 2, "min": 2}
_LONGEST_FORMULA = 1000
_HIGHEST_POWER = 8


@dataclass(frozen=True, eq=False)
class Calculation:
    """A variable or a number (no operands), an operator or a function. Equal ones are one."""

    operator: str | float
    operands: tuple["Calculation", ...]
    signs: tuple[Signs, ...]

    def can_be(self, *signs: float) -> bool:
        return any(not possible.isdisjoint(signs) for possible in self.signs)

    def can_pair(self, other: "Calculation", test: Callable[[float, float], bool]) -> bool:
        """Whether this part and the other can take signs that pass the test at the same time."""
        together = zip(self.signs, other.signs, strict=True)
        return any(test(a, b) for ours, theirs in together for a in ours for b in theirs)


def _sum(a: float, b: float) -> Iterable[float]:
    return (-1, 0, 1) if a == -b and abs(a) == 1 else (a + b if a != b else a,)


def _logarithm(a: float) -> Iterable[float]:
    return () if a < 0 else (-1, 0, 1) if a == 1 else (inf if a else -inf,)


_RESULTS: dict[str, Callable[..., Iterable[float]]] = {
    "+": _sum,
    "-": lambda a, b: _sum(a, -b),
    "*": lambda a, b: (a * b,),
    "/": lambda a, b: (a / b if b else a * inf,),
    "sqrt": lambda a: () if a < 0 else (a,),
    "ln": _logarithm,
    "abs": lambda a: (abs(a),),
    "max": lambda a, b: (max(a, b),),
    "min": lambda a, b: (min(a, b),),
}


@cache
def _result_signs(operator: str, operands: tuple[Signs, ...]) -> Signs:
    results = (r for signs in product(*operands) for r in _RESULTS[operator](*signs))
    return frozenset(result for result in results if not isnan(result))


@cache
def _calculation(operator: str | float, *operands: Calculation) -> Calculation:
    if not isinstance(operator, str):
        signs = [frozenset([float(operator > 0)])] * len(_PATTERNS)
    elif not operands:
        cells = _CELLS_OF[operator]
        signs = [frozenset([float(any(pattern[c] for c in cells))]) for pattern in _PATTERNS]
        signs = [each.union(_FURTHER_SIGNS.get(operator, ())) for each in signs]
    else:
        together = zip(*(operand.signs for operand in operands), strict=True)
        signs = [_result_signs(operator, each) for each in together]
    return Calculation(operator, operands, tuple(signs))


class _FormulaError(Exception):
    pass


def _variable(name: str) -> Calculation:
    if name in _CELLS_OF:
        return _calculation(name)
    if name == "c" or name in BUILT_IN:
        return parse_measure(BUILT_IN["confidence" if name == "c" else name])
    raise _FormulaError(f"{name!r} is unknown.{did_you_mean(name, [*_CELLS_OF, *BUILT_IN])}")


def _convert(node: ast.expr) -> Calculation:
    match node:
        case ast.Name(name):
            return _variable(name)
        case ast.Constant(int() | float() as number) if number == 0 or 1e-15 <= number <= 1e15:
            return _calculation(float(number))
        case ast.UnaryOp(ast.USub(), operand):
            return _calculation("-", _calculation(0.0), _convert(operand))
        case ast.BinOp(base, ast.Pow(), ast.Constant(int(power))) if 0 < power <= _HIGHEST_POWER:
            result = factor = _convert(base)
            for _ in range(power - 1):
                result = _calculation("*", result, factor)
            return result
        case ast.BinOp(left, operator, right) if type(operator) in _BINARY:
            return _calculation(_BINARY[type(operator)], _convert(left), _convert(right))
        case ast.Call(ast.Name("log2"), [argument], []):
            return _calculation("/", _calculation("ln", _convert(argument)), _calculation(log(2)))
        case ast.Call(ast.Name(function), arguments, []) if _ARITY.get(function) == len(arguments):
            return _calculation(function, *map(_convert, arguments))
    raise _FormulaError(f"{ast.unparse(node)!r} is not allowed.")


def parse_measure(measure: Measure) -> Calculation:
    try:
        if len(measure.formula) > _LONGEST_FORMULA:
            raise _FormulaError(f"it is longer than {_LONGEST_FORMULA:,} characters.")
        return _convert(ast.parse(measure.formula.replace("^", "**"), mode="eval").body)
    except (SyntaxError, ValueError, _FormulaError) as error:
        cause = str(error) if isinstance(error, _FormulaError) else "it is not arithmetic."
        raise RconsqlError(
            f"in the formula of the measure {measure.name!r}, {cause} Use p11, p10, p01, p00, pA, "
            f"pT, qA, qT, n, built-in measures, numbers, + - * /, ^ with a power from 1 to "
            f"{_HIGHEST_POWER}, and {', '.join(_ARITY)}."
        ) from None


def variables(measures: Iterable[Measure]) -> set[str]:
    pending, seen = [parse_measure(measure) for measure in measures], set()
    while pending:
        if (part := pending.pop()) not in seen:
            seen.add(part)
            pending.extend(part.operands)
    return {part.operator for part in seen if isinstance(part.operator, str) and not part.operands}
