import json
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rconsql.errors import RconsqlError, RconsqlWarning
from rconsql.limits import MAX_RULE_LENGTH
from rconsql.logic.conditions import Attribute, Value, all_of, operation
from rconsql.logic.formulas import Activity, Bound, Condition, any_of, apply
from rconsql.logic.rules import Constraint, Rule, Specification
from rconsql.logic.templates import RELATIONS, find_template
from rconsql.specs.formats import check_writable, write_specification
from rconsql.specs.reading import read_specification
from tests.logic import strategies
from tests.logic.strategies import COMPARISONS


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("written")


def rewritten(specification, path):
    write_specification(specification, path)
    return read_specification(path)


def meanings(specification):
    """The rules apart from which alias of a template they use."""
    return [(rule.name, rule.body.expand()) for rule in specification.rules]


@given(strategies.rules)
def test_rcon_reads_back(folder, rule):
    assert rewritten(Specification((rule,)), folder / "r.rcon").rules == (rule,)


activities = st.builds(Activity, strategies.names)
branched = st.lists(activities, min_size=1, max_size=3).map(any_of)


@given(strategies.constraints(branched, st.none(), st.none()), st.none() | strategies.names)
def test_json_reads_back(folder, constraint, name):
    specification = Specification((Rule(constraint, name),))
    assert meanings(rewritten(specification, folder / "r.json")) == meanings(specification)


@st.composite
def decl_constraints(draw, names, keys, values):
    def condition(right):
        left = st.builds(Attribute, keys)
        tests = st.builds(operation, st.sampled_from(COMPARISONS), left, right)
        either = st.lists(tests, min_size=2, max_size=2).map(lambda two: operation("OR", *two))
        return st.lists(tests | either, min_size=1, max_size=2).map(all_of)

    plain = st.builds(Activity, names)
    narrowed = st.builds(apply, st.just("&"), plain, st.builds(Condition, condition(values)))
    links = condition(st.builds(Attribute, keys, st.just(True)))
    bounds = st.none() | st.builds(Bound, st.integers(0, 10**6), st.integers(10**6, 10**12))
    constraint = draw(strategies.constraints(plain | narrowed, bounds, links))
    if constraint.template.family not in RELATIONS:
        return replace(constraint, parameters=constraint.parameters[:1] * constraint.template.arity)
    return constraint


@given(
    decl_constraints(
        st.sampled_from(["a", "ER Triage", "O'Brien (x)", "activity", "a: b", "# 1"]),
        st.sampled_from(["x", "org:group", "Case Type"]),
        st.sampled_from([1, -2.5, 1e-9, True, "?", "two words", "A"]).map(Value),
    )
)
def test_decl_reads_back(folder, constraint):
    specification = Specification((Rule(constraint),))
    assert meanings(rewritten(specification, folder / "r.decl")) == meanings(specification)


@given(strategies.names, strategies.texts(), strategies.values)
def test_decl_refuses_the_words_that_would_not_read_back(folder, name, key, value):
    for words in ((name, "x", Value(1)), ("a", key, Value(1)), ("a", "x", value)):
        test = operation("=", Attribute(words[1]), words[2])
        body = Constraint(find_template("Init"), (apply("&", Activity(words[0]), Condition(test)),))
        specification = Specification((Rule(body),))
        try:
            write_specification(specification, folder / "r.decl")
        except RconsqlError as error:
            assert ".decl cannot say" in str(error)
        else:
            assert read_specification(folder / "r.decl") == specification


def test_json_uses_the_names_of_janus(folder):
    rules = read_specification(["Existence(a)", "Absence2(a)", "Absence3(a)", "coexistence(a, b)"])
    write_specification(rules, folder / "r.json")
    document = json.loads((folder / "r.json").read_text())
    names = [constraint["template"] for constraint in document["constraints"]]
    assert names == ["Participation", "AtMostOne", "AtMost2", "CoExistence"]
    assert document["tasks"] == ["a", "b"]


@pytest.mark.parametrize(
    ("rcon", "decl"),
    [
        ("AtMostOne(a)", "Absence2[a] | |"),
        ("Participation(a)", "Existence[a] | |"),
        ("AtLeast2[0, 2h](a)", "Existence2[a] | |0,2,h"),
        ("ExactlyOne(a)", "Exactly1[a] | |"),
        ("NotCoExistence(a, b)", "Not Co-Existence[a, b] | | |"),
        (
            "ChainPrecedence(a & {x = 'u'}, b & {y})",
            "Chain Precedence[a, b] |A.y is true |T.x is u |",
        ),
        ("Response(a, b) where {same r AND x > 1}", "Response[a, b] | |T.x > 1 and same r |"),
        ("Init(a & {x NOT BETWEEN 1 AND 2})", "Init[a] |A.x < 1 or A.x > 2 |"),
        ("Init(a & {NOT (1 < x OR y IN (1, 'b'))})", "Init[a] |A.x <= 1 and A.y not in (1, b) |"),
    ],
)
def test_decl_spelling(folder, rcon, decl):
    write_specification(read_specification(rcon), folder / "r.decl")
    lines = (folder / "r.decl").read_text().splitlines()
    assert (lines[0], lines[-1]) == ("activity a", decl)


def test_decl_warns_that_it_drops_names(folder):
    with pytest.warns(RconsqlWarning, match="1 dropped"):
        write_specification(read_specification("n: Init(a)"), folder / "r.decl")


@pytest.mark.parametrize(
    ("extension", "rule", "words"),
    [
        (".json", "a => F b", "not a template"),
        (".json", "[s]\nInit(a)", "sub-specification 's'"),
        (".json", "Init(a & {x > 1})", "a condition"),
        (".json", "Response(a, b) where {same x}", "a condition"),
        (".json", "Response[0, 1h](a, b)", "a time bound"),
        (".json", "Init(!a)", "a formula as a parameter"),
        (".decl", "a => F b", "not a template"),
        (".decl", "[s]\nInit(a)", "sub-specification 's'"),
        (".decl", "Init(a | b)", "one activity"),
        (".decl", 'Init("a, b")', "a comma"),
        (".decl", 'Init("a|b")', "a bar"),
        (".decl", "AtMost0(a)", "AtMost0"),
        (".decl", "Init(a & {x LIKE 'a%'})", "LIKE"),
        (".decl", "Init(a & {x + 1 > 2})", "arithmetic"),
        (".decl", "Init(a & {x = '5'})", "without quotes"),
        (".decl", "Choice(a & {x > 1}, b)", "two sides"),
        (".decl", "Response[1h, inf](a, b)", "upper end"),
        (".decl", "Succession(a, b) where {x > 1}", "two-way"),
    ],
)
def test_a_refusal_names_the_rule_and_keeps_the_old_file(tmp_path, extension, rule, words):
    path = tmp_path / f"r{extension}"
    path.write_text("old")
    with pytest.raises(RconsqlError, match=r"line \d: cannot write the rule") as caught:
        write_specification(read_specification(f"Init(z)\n{rule}"), path)
    assert rule.splitlines()[-1] in str(caught.value)
    assert words in str(caught.value).partition("cannot say")[2]
    assert path.read_text() == "old"


def test_rcon_refuses_a_rule_too_long_to_read_back(folder):
    body = Constraint(find_template("Init"), (Activity("a" * MAX_RULE_LENGTH),))
    with pytest.raises(RconsqlError, match="a rule of more than"):
        write_specification(Specification((Rule(body),)), folder / "r.rcon")


@pytest.mark.parametrize("name", ["rules", "rules.txt", "rules.csv", "rules.xml"])
def test_only_some_formats_are_written(name):
    with pytest.raises(RconsqlError, match=r"\.decl, \.json, \.rcon"):
        check_writable(name)


@pytest.mark.parametrize("extension", [".rcon", ".decl"])
@pytest.mark.parametrize("name", ["sepsis_data.decl", "minerful_uni.json", "declare_map.xml"])
def test_public_models_convert(shared, folder, name, extension):
    model = read_specification(shared / "specs" / name)
    assert meanings(rewritten(model, folder / f"r{extension}")) == meanings(model)
