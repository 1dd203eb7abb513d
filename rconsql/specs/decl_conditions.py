"""Reads the condition language of .decl files."""

import math
import re
from functools import lru_cache
from importlib.resources import files

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedToken, v_args

from rconsql.errors import RconsqlError
from rconsql.logic import conditions
from rconsql.logic.conditions import Attribute, Expression, Value, operation, parse_number
from rconsql.logic.depth import check_depth
from rconsql.logic.formulas import Condition
from rconsql.specs.translation import EventNames

_CANONICAL_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,17})(\.[0-9]+)?")
_ANY_NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
# A value needs no quotes, so an attribute, arithmetic, a connective or a comment could pass for
# text, and would then never match.
_NOT_A_VALUE = re.compile(r"(?<![\w.])[AT]\.\w|\|\||\A[0-9.]+ +[-+*/] +[0-9.]+\Z|&&|(?<!\S)#(?!\S)")
_SPELLINGS = {"<>": "!=", "==": "=", "IS": "=", "IS_NOT": "!="}


def _value(token: Token, is_ordered: bool) -> Expression:
    """`007` is a code where it is tested for equality, and a number where its size matters."""
    text = str(token)
    if token.type == "QUOTED":
        return Value(text[1:-1])
    if text.lower() in ("true", "false"):
        return Value(text.lower() == "true")
    if _CANONICAL_NUMBER.fullmatch(text):
        return Value(parse_number(text))
    if is_ordered and _ANY_NUMBER.fullmatch(text) and math.isfinite(float(text)):
        return Value(parse_number(text))
    if _NOT_A_VALUE.search(text):
        raise RconsqlError(
            f"{text[:80]!r} is not one value. Join tests with `and` or `or`, and put a comment on "
            "a line of its own. Arithmetic needs a .rcon file. If it is a value, quote it."
        )
    return Value(text)


@v_args(inline=True)
class _Builder(Transformer[Token, Expression]):
    """One method for each named production of decl_conditions.lark."""

    def __init__(self, events: EventNames) -> None:
        super().__init__()
        self._activating = events.activating

    def _operand(self, token: Token, is_ordered: bool = False) -> Expression:
        if token.type != "ATTRIBUTE":
            return _value(token, is_ordered)
        event, _, key = token.partition(".")
        return Attribute(key, of_activation=event.upper() in self._activating)

    def any_of(self, *operands: Expression) -> Expression:
        return operation("OR", *operands)

    def all_of(self, *operands: Expression) -> Expression:
        return operation("AND", *operands)

    def comparison(self, left: Token, token: Token, right: Token) -> Expression:
        operator = _SPELLINGS.get(token.type) or _SPELLINGS.get(token, str(token))
        is_ordered = operator not in ("=", "!=")
        event, _, key = right.partition(".")
        if right.type == "VALUE" and event.isidentifier() and key == left.partition(".")[2]:
            raise RconsqlError(
                f"{right[:80]!r} names no event. Write A. for the activating event and T. for "
                "the target. If it is a value, quote it."
            )
        return operation(operator, *(self._operand(side, is_ordered) for side in (left, right)))

    def member(self, subject: Token, negation: Token | None, *items: Token) -> Expression:
        test = operation("IN", *map(self._operand, (subject, *items)))
        return operation("NOT", test) if negation else test

    def same(self, key: Token) -> Expression:
        return conditions.same(str(key))

    def different(self, key: Token) -> Expression:
        return conditions.different(str(key))

    def negated(self, negation: Token, test: Expression) -> Expression:
        return operation("NOT", test)


@lru_cache(maxsize=64)
def _parser(events: EventNames) -> Lark:
    grammar = files("rconsql.specs").joinpath("decl_conditions.lark").read_text(encoding="utf-8")
    grammar += f"PREFIX: /({'|'.join(sorted(events.activating | events.target))})\\./i\n"
    return Lark(grammar, parser="lalr", start="any_of", transformer=_Builder(events))


def parse_field(text: str, field: str, place: str, events: EventNames) -> Expression:
    """The condition, with `A.key` of the activating event and `T.key` plain."""
    try:
        expression: Expression = _parser(events).parse(text)  # type: ignore[assignment]
    except (UnexpectedCharacters, UnexpectedToken) as error:
        at_end = isinstance(error, UnexpectedToken) and error.token.type == "$END"
        where = "its end" if at_end else repr(text[error.pos_in_stream :][:40])
        raise RconsqlError(
            f"{place}: cannot read the {field} condition at {where}. Join tests such as "
            "A.amount > 5, T.group is X, A.kind in (a, b) or same key with `and` and `or`."
        ) from None
    except RconsqlError as error:
        raise RconsqlError(f"{place}: {error}") from None
    check_depth(Condition(expression), place)
    return expression
