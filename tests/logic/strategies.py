"""Random rules, in the form that the parser gives them."""

from hypothesis import strategies as st

from rconsql.logic import templates
from rconsql.logic.conditions import ARITHMETIC, Attribute, Value, operation
from rconsql.logic.durations import LONGEST_BOUND
from rconsql.logic.formulas import Activity, Bound, Condition, Constant, apply
from rconsql.logic.rules import Constraint, Reactive, Rule

COMPARISONS = ("=", "!=", "<", "<=", ">", ">=")
AWKWARD = [
    *("F", "WX", "U", "S", "R", "end", "true", "where", "inf", "Response", "Fa", "007", "?x"),
    *("and", "NOT", "null", "same", "A", "T", "A.x", "date", "org:group", "# no", "a => b"),
    *("O'Brien\"; --", "a\\b", "\\u0041", "=1+1", "[bold]", "{{ x }}", "Prüfung", "e\u0301", " a "),
]


def texts(excluded="\0", min_size=1):
    characters = st.characters(codec="utf-8", exclude_characters=excluded)
    return st.sampled_from(AWKWARD) | st.text(characters, min_size=min_size, max_size=6)


names = texts() | st.sampled_from(["a\nb", "\r", "\t", "\u2028"])
values = st.builds(
    Value,
    st.booleans()
    | st.integers(-(2**63) + 1, 2**63 - 1)
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.datetimes()
    | texts("\0\r\n", 0),
)
durations = st.integers(0, LONGEST_BOUND) | st.sampled_from([0, 1_000, 90_000_000, 86_400_000_000])
bounds = st.none() | st.one_of(
    st.builds(Bound, durations, st.none()),
    st.tuples(durations, durations).map(lambda ends: Bound(*sorted(ends))),
)
any_template = st.sampled_from(
    [*templates.ALL, "Existence", "Existence3", "Absence1", "Absence2", "AtMost2", "Exactly2"]
).map(templates.find_template)


def _operations(operators, operands, least, most):
    return st.builds(
        lambda operator, parts: operation(operator, *parts),
        st.sampled_from(operators),
        st.lists(operands, min_size=least, max_size=most),
    )


def connected(tests):
    return st.recursive(
        tests,
        lambda inner: _operations(["AND", "OR"], inner, 2, 3) | _operations(["NOT"], inner, 1, 1),
        max_leaves=4,
    )


def _conditions(of_activation):
    attributes = st.builds(Attribute, texts("\0\r\n"), of_activation)
    terms = st.recursive(
        attributes | values, lambda inner: _operations(ARITHMETIC, inner, 2, 2), max_leaves=3
    )
    return connected(
        _operations(COMPARISONS, terms, 2, 2)
        | _operations(["IN"], terms, 2, 4)
        | _operations(["BETWEEN"], terms, 3, 3)
        | _operations(["IS NULL"], terms, 1, 1)
        | st.builds(operation, st.just("LIKE"), terms, st.builds(Value, texts("\0\r\n", 0)))
    )


def _compounds(inner):
    def compound(operators, least, most, bound):
        return st.builds(
            lambda operator, parts, bound: apply(operator, *parts, bound=bound),
            st.sampled_from(operators),
            st.lists(inner, min_size=least, max_size=most),
            bound,
        )

    return st.one_of(
        compound(["!", "WX", "WY"], 1, 1, st.none()),
        compound(list("XYFGOH"), 1, 1, bounds),
        compound(["U", "S"], 2, 2, bounds),
        compound(["W", "R", "->", "<->"], 2, 2, st.none()),
        compound(["&", "|"], 2, 3, st.none()),
    )


def _formulas(conditions):
    constants = st.sampled_from(["true", "false", "start", "end"]).map(Constant)
    atoms = st.builds(Activity, names) | constants | st.builds(Condition, conditions)
    return st.recursive(atoms, _compounds, max_leaves=6)


correlations = _conditions(st.booleans())
formulas = _formulas(correlations)
_parameters = st.builds(Activity, names) | _formulas(_conditions(st.just(False)))


@st.composite
def constraints(draw, parameters=_parameters, bounds=bounds, links=correlations):
    template = draw(any_template)
    link = draw(st.none() | links) if template.family in templates.RELATIONS else None
    chosen = tuple(draw(parameters) for _ in range(template.arity))
    return Constraint(template, chosen, draw(bounds), link)


rules = st.builds(
    Rule,
    st.builds(Reactive, formulas, formulas) | constraints(),
    st.none() | names,
    st.none() | names,
)
