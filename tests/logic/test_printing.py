import pytest
from hypothesis import given, settings

from rconsql.logic.printing import rule_title, specification_text
from rconsql.logic.rule_files import parse_specification
from rconsql.logic.rules import Specification
from tests.logic.strategies import rules


@settings(max_examples=300)
@given(rules)
def test_a_printed_rule_parses_to_itself(rule):
    assert parse_specification(specification_text(Specification((rule,))), "").rules == (rule,)


@pytest.mark.parametrize(
    "text",
    [
        'Response("ER Triage", b | c)\n',
        "a & O {Age >= 70} => F[0, 90m] (b | !c)\n",
        "Response[0, 2d](a, b) where {different org:resource AND x + y - 1 > A.x}\n",
        'Init("end")\n\n[one]\nfirst: Init(a)\n\n["two words"]\nInit(a)\n',
    ],
)
def test_tidy_text_prints_as_written(text):
    assert specification_text(parse_specification(text, "")) == text


def test_a_title_is_the_name_or_else_the_text():
    parsed = parse_specification("n: Init(a)\nresponse( d,e )", "").rules
    assert list(map(rule_title, parsed)) == ["n", "Response(d, e)"]
