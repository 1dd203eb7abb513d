import pytest

from rconsql.errors import RconsqlError
from rconsql.logic.parsing import parse_pattern
from rconsql.logic.printing import body_text
from rconsql.logic.templates import STANDARD, find_template


@pytest.mark.parametrize(
    ("name", "family", "count", "arity"),
    [
        ("not_co-EXISTENCE", "NotCoExistence", 0, 2),
        ("Exclusive Choice", "ExclusiveChoice", 0, 2),
        ("Participation", "AtLeast", 1, 1),
        ("Existence 3", "AtLeast", 3, 1),
        ("AtMostOne", "AtMost", 1, 1),
        ("Absence3", "AtMost", 2, 1),
        ("Absence1", "Absence", 0, 1),
        ("ExactlyOne", "Exactly", 1, 1),
    ],
)
def test_lookup(name, family, count, arity):
    template = find_template(name)
    assert (template.family, template.count, template.arity) == (family, count, arity)


@pytest.mark.parametrize("name", ["", "Absence0", "Existence0", "Response2", "AtLeast"])
def test_unknown_names_are_refused(name):
    with pytest.raises(RconsqlError, match="unknown template"):
        find_template(name)


def test_there_are_18_standard_templates():
    assert len({find_template(name).family for name in STANDARD}) == 18


@pytest.mark.parametrize(
    ("constraint", "rule"),
    [
        ("End(a)", "start => F (a & end)"),
        ("Absence2(a)", "a => !X F a & !Y O a"),
        ("RespondedExistence(a, b)", "a => F b | O b"),
        ("AlternatePrecedence(a, b)", "b => Y (!b S a)"),
        ("NotChainPrecedence(a, b)", "b => !Y a"),
        ("Succession(a, b)", "a | b => (a | b) & (a -> F b) & (b -> O a)"),
        ("Response[0, 1h](a, b) where {same x}", "a => F[0, 1h] (b & {same x})"),
    ],
)
def test_expansion(constraint, rule):
    assert body_text(parse_pattern(constraint, "").body.expand()) == rule
