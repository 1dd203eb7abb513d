from datetime import UTC, datetime

import pytest

from rconsql.errors import RconsqlError
from rconsql.limits import MAX_FORMULA_DEPTH, MAX_RULE_LENGTH, MAX_RULES, MAX_SPEC_LINES
from rconsql.logic.conditions import Attribute, Value, different, operation, same
from rconsql.logic.formulas import END, START, Activity, Bound, Condition, Placeholder, apply
from rconsql.logic.parsing import parse_condition, parse_pattern
from rconsql.logic.printing import specification_text
from rconsql.logic.rule_files import parse_specification
from rconsql.logic.rules import Constraint, Reactive
from rconsql.logic.templates import find_template

a, b, c = map(Activity, "abc")
x, y = Attribute("x"), Attribute("y")
SECOND = 1_000_000


def body(text):
    [rule] = parse_specification(text, "r.rcon").rules
    return rule.body


def refusal(text):
    with pytest.raises(RconsqlError) as caught:
        parse_specification(text, "r.rcon")
    return str(caught.value)


@pytest.mark.parametrize("operator", ["!", "X", "WX", "Y", "WY", "F", "G", "O", "H"])
def test_prefix_operators(operator):
    assert body(f"a => {operator} b") == Reactive(a, apply(operator, b))
    assert body(f"{operator}(b)") == Reactive(START, apply(operator, b))


@pytest.mark.parametrize("operator", ["&", "|", "->", "<->", "U", "S", "W", "R"])
def test_infix_operators(operator):
    assert body(f"a {operator} (b) => end") == Reactive(apply(operator, a, b), END)


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("!a U b", "(!a) U b"),
        ("F a U G b", "(F a) U (G b)"),
        ("a U b S c", "a U (b S c)"),
        ("a & b U c", "a & (b U c)"),
        ("a | b & c", "a | (b & c)"),
        ("a -> b | c", "a -> (b | c)"),
        ("a -> b -> c", "a -> (b -> c)"),
        ("a <-> b -> c", "a <-> (b -> c)"),
        ("a -> b => c", "(a -> b) => c"),
        ("{x OR y AND NOT z}", "{x OR (y AND (NOT z))}"),
        ("{NOT x = 1}", "{NOT (x = 1)}"),
        ("{x - 1 - 2 * y / 3 > 0}", "{((x - 1) - ((2 * y) / 3)) > 0}"),
        ("{x BETWEEN 1 AND 2 AND y}", "{(x BETWEEN 1 AND 2) AND y}"),
    ],
)
def test_precedence(text, meaning):
    assert body(text) == body(meaning)


@pytest.mark.parametrize(
    ("text", "low", "high"),
    [
        ("0, 1h", 0, 3600 * SECOND),
        ("500ms,1.5 m", SECOND // 2, 90 * SECOND),
        ("5min, 1w", 300 * SECOND, 7 * 86400 * SECOND),
        ("2d, inf", 2 * 86400 * SECOND, None),
    ],
)
def test_time_bounds(text, low, high):
    assert body(f"F[{text}] a").target == apply("F", a, bound=Bound(low, high))
    assert body(f"a S[{text}] b").target == apply("S", a, b, bound=Bound(low, high))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x <> -1.5", operation("!=", x, Value(-1.5))),
        ("x == 'O''Brien # 1'", operation("=", x, Value("O'Brien # 1"))),
        ("x = 9007199254740993123", operation("=", x, Value(9007199254740993123))),
        ("x", operation("=", x, Value(True))),
        ("x not in (1, y)", operation("NOT", operation("IN", x, Value(1), y))),
        ("x Like 'a%'", operation("LIKE", x, Value("a%"))),
        ("x IS NOT NULL", operation("NOT", operation("IS NULL", x))),
        ('"in" > order', operation(">", Attribute("in"), Attribute("order"))),
        ("T.x > A.x", operation(">", x, Attribute("x", of_activation=True))),
        ("same org:group or different x", operation("OR", same("org:group"), different("x"))),
        (
            "x < TIMESTAMP '2024-01-31 10:00+05:00'",
            operation("<", x, Value(datetime(2024, 1, 31, 5, tzinfo=UTC))),
        ),
    ],
)
def test_conditions(text, expected):
    assert body(f"{{{text}}}").target == Condition(expected)
    assert parse_condition(text, "--where") == parse_condition(f" {{{text}}} ", "") == expected


def test_names_sections_comments_and_places():
    text = '# note\r\nResponse(a, b)  # why\n\n[old age]\n"a rule": Fa => "F" # \n'
    first, second = parse_specification(text, "r.rcon").rules
    assert (first.name, first.section, first.place) == (None, None, "r.rcon, line 2")
    assert (second.name, second.section, second.place) == ("a rule", "old age", "r.rcon, line 5")
    assert second.body == Reactive(Activity("Fa"), Activity("F"))


@pytest.mark.parametrize(
    "text",
    ['Response(a, "b c")', 'Init("#")', "Init(end)", "Choice(U, Fa)", "F(a)", "Absence2( 007 )"],
)
def test_the_shortcut_for_plain_constraints_agrees_with_the_grammar(text):
    assert body(text) == body(f"{text} # A comment sends the line through the grammar.")


def test_templates_take_formulas_and_any_spelling():
    expected = Constraint(find_template("ChainResponse"), (a, apply("|", b, c)))
    assert body("chain response(a, b | c)") == body("Chain-Response (a, b | c)") == expected


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("Response(a, b & {same x})", "Response(a, b) where {same x}"),
        ("Precedence(a & {x > A.x}, b)", "Precedence(a, b) where {x > A.x}"),
        ("Response(a & {A.x > 5}, b)", "Response(a & {x > 5}, b)"),
        ("Precedence(a, b & {A.x > 5})", "Precedence(a, b & {x > 5})"),
    ],
)
def test_correlations_on_parameters(text, meaning):
    assert body(text) == body(meaning)


def test_placeholders_belong_to_patterns():
    assert parse_pattern("Response(a, ?x)", "").body.parameters == (a, Placeholder("x"))
    assert "only `discover`" in refusal("Response(a, ?x)")


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        ("a =>", 5, "an activity"),
        ("a => (b", 8, "')', but found the end of the line"),
        ("a => b => c", 8, "found '=>'"),
        ("ER Registration => F b", 4, "found 'Registration'. Quote an activity"),
        ("a => F Pay Supplier", 12, "found 'Supplier'"),
        ("a and b", 3, "write & for and"),
        ("a => Response(a, b)", 14, "A template is a whole rule"),
        ('a => "b', 6, "both straight"),
        ("a => \u201cb\u201d", 6, "both straight"),
        ('a => ""', 6, "cannot be empty"),
        ('a => "c:\\dir"', 6, "unknown escape"),
        ('a => "\\ud800"', 6, "unknown escape"),
        ("Respnse(a, b)", 1, "Did you mean 'Response'?"),
        ("Response(a)", 1, "takes 2 parameters"),
        ("Init(a) where {same x}", 1, "no target event"),
        ("Response(a & {same x}, b)", 1, "with itself"),
        ("F[0, 5] a", 6, "no duration"),
        ("F[0, 5mins] a", 6, "no duration"),
        ("F[2h, 1h] a", 3, "ends before it starts"),
        ("F[0, 9999999d] a", 6, "10,000 years"),
        ("WX[0, 1h] a", 1, "takes no time bound"),
        ("{x = NULL}", 6, "IS NULL"),
        ("{x > 1e999}", 6, "too large"),
        ("{x > DATE 'soon'}", 6, "unreadable time"),
        ("{upper(x) = 'A'}", 2, "unknown function 'upper'"),
        ("{x IN (SELECT y)}", 15, "found 'y'"),
    ],
)
def test_errors_give_line_column_and_cause(text, column, words):
    message = refusal(f"Init(a)\n{text}")
    assert message.startswith(f"r.rcon, line 2, column {column}: ")
    assert words in message


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("# nothing\n", "has no rules"),
        ("Init(a)\n[empty]", "line 2: the sub-specification 'empty' has no rules"),
        ("n: Init(a)\nn: Init(b)", "line 2: the name 'n' is taken"),
        ("[specification]\nInit(a)", "that of the whole"),
        ('Init("a\0")', "NUL"),
        ('Init("\ud800")', "surrogate"),
    ],
    ids=ascii,
)
def test_other_refusals(text, words):
    assert words in refusal(text)


NESTINGS = {
    "prefix": lambda n: "F " * n + "a",
    "brackets": lambda n: "(a U[0, 1h] " * n + "a" + ")" * n,
    "left": lambda n: "a" + " <-> a" * n,
    "condition": lambda n: "{" + "NOT (" * n + "x" + ")" * n + "}",
    "sum": lambda n: "Response(a, b & {x" + " + x" * n + " > A.x})",
}


@pytest.mark.parametrize("nest", NESTINGS.values(), ids=NESTINGS)
def test_nesting_works_up_to_the_limit(nest):
    deep = parse_specification(nest(MAX_FORMULA_DEPTH - 5), "")
    assert parse_specification(specification_text(deep), "") == deep
    for depth in (MAX_FORMULA_DEPTH + 1, 11_000):
        assert f"deeper than {MAX_FORMULA_DEPTH} levels" in refusal(nest(depth))


def test_a_wide_formula_is_not_deep():
    assert len(body(" | ".join(["a"] * 3000)).target.operands) == 3000


def test_limits_on_size():
    assert "longer than" in refusal(f"Init({'a' * MAX_RULE_LENGTH})")
    assert f"more than {MAX_RULES:,} rules" in refusal("a\n" * (MAX_RULES + 1))
    assert f"more than {MAX_SPEC_LINES:,} lines" in refusal("a" + "\n" * (MAX_SPEC_LINES + 1))
