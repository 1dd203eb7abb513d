from functools import partial
from itertools import combinations, permutations, product
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rconsql
from rconsql import RconsqlError
from rconsql.commands.discover.redundancy import prune
from rconsql.commands.discover.screening import trace_confidences
from rconsql.compiler.measures.catalogue import BUILT_IN
from rconsql.compiler.pipeline import Request
from rconsql.compiler.statements.levels import rule_measures
from rconsql.logic.candidates import candidates, patterns, plain_templates
from rconsql.logic.printing import rule_title
from rconsql.logic.templates import ALL, find_template
from rconsql.opening.open_log import open_log
from rconsql.opening.options import LogOptions
from tests.support import naive
from tests.support.examples import as_table, log_of, logs, rules_of


def names(mined):
    return mined["name"].to_pylist()[1:]


def every_rule(log):
    activities = sorted({event["activity"] for trace in log.values() for event in trace})
    arities = {name: find_template(name).arity for name in ALL}
    calls = (
        f"{t}({', '.join(p)})" for t, n in arities.items() for p in permutations(activities, n)
    )
    return rules_of("\n".join(calls))


@settings(max_examples=8)
@given(logs(), st.sampled_from(["trace_confidence", "confidence"]), st.sampled_from([0, 0.5, 1]))
def test_mined_rules_are_the_activated_ones_that_pass(log, measure, threshold):
    options = {f"min_{measure}": threshold, "order": "seq"}
    mined = rconsql.discover(as_table(log), "all", prune=False, **options)
    measured = naive.rows(every_rule(log), log, "log")
    assert names(mined) == [
        name
        for (kind, name), row in measured.items()
        if kind == "rule" and row[measure] is not None and row[measure] >= threshold
    ]


@settings(max_examples=5)
@given(logs())
def test_sweep_equals_mining_at_each_threshold(log):
    table = as_table(log)
    rows = rconsql.sweep(table, order="seq").to_pylist()
    assert [row["threshold"] for row in rows] == [n / 20 for n in range(21)]
    for row in rows[::5]:
        mined = rconsql.discover(
            table, min_trace_confidence=row["threshold"], prune=False, order="seq"
        )
        assert row["rules"] == len(names(mined))
        assert row["confidence"] == pytest.approx(mined["confidence"][0].as_py())


POOL = candidates(patterns("all, AtLeast2, Exactly2, AtMost2"), "ab")


@settings(max_examples=300)
@given(st.lists(st.sampled_from(POOL), min_size=2, max_size=8, unique=True), logs(most=8))
def test_pruning_changes_no_verdict_on_any_log(rules, log):
    def verdicts(of, trace):
        return [
            target if activated else None
            for activated, target in naive.specification_labels(
                [naive.rule_labels(rule, trace) for rule in of], ""
            )
        ]

    kept = [rules[at] for at in prune(rules)]
    assert all(verdicts(kept, trace) == verdicts(rules, trace) for trace in log.values())


@pytest.mark.parametrize(
    ("given_rules", "kept"),
    [
        ("Response(a, b); ChainResponse(a, b)", "ChainResponse(a, b)"),
        ("CoExistence(a, b); CoExistence(b, a)", "CoExistence(a, b)"),
        ("RespondedExistence(b, a); Precedence(a, b)", "Precedence(a, b)"),
        ("Response(a, b); Precedence(a, b); Succession(a, b)", "Succession(a, b)"),
        ("NotSuccession(b, a); NotCoExistence(a, b)", "NotCoExistence(a, b)"),
        ("Choice(a, b); Participation(a); Init(a)", "Init(a)"),
        ("Absence(a); AtMostOne(a)", "Absence(a); AtMostOne(a)"),
    ],
)
def test_pruning(given_rules, kept):
    rules = rules_of(given_rules.replace("; ", "\n"))
    assert "; ".join(rule_title(rules[at]) for at in prune(rules)) == kept


@settings(max_examples=6)
@given(logs(most=10), st.sampled_from([0.6, 0.9, 1]))
def test_the_chosen_rules_reach_the_confidence_and_no_further_one_would(log, threshold):
    options = {
        "templates": "Init, Response, Participation",
        "min_trace_confidence": 0.3,
        "prune": False,
    }
    log["sure"] = log_of("a")["c0"]
    for trace in log.values():
        trace[0]["activity"] = "a"
    offered = names(rconsql.discover(as_table(log), order="seq", **options))
    chosen = names(
        rconsql.discover(as_table(log), order="seq", min_spec_confidence=threshold, **options)
    )

    def confidence(lines):
        return naive.rows(rules_of("\n".join(lines)), log, "log")["specification", "specification"][
            "confidence"
        ]

    assert confidence(chosen) >= threshold
    assert all(confidence([*chosen, other]) < threshold for other in set(offered) - set(chosen))


LOG = as_table(log_of(*["abc"] * 19, "acb"))


def test_a_value_exactly_on_the_threshold_passes():
    assert names(rconsql.discover(LOG, "ChainResponse")) == [
        "ChainResponse(a, b)",
        "ChainResponse(b, c)",
    ]
    assert len(names(rconsql.discover(LOG, "ChainResponse", min_confidence=0.95))) == 2
    assert len(names(rconsql.discover(LOG, "ChainResponse", min_support=0.95 / 3))) == 2


def test_a_question_with_placeholders():
    assert names(rconsql.discover(LOG, "Response(a, ?x)")) == ["Response(a, b)", "Response(a, c)"]
    assert names(rconsql.discover(LOG, "?x => X X ?y")) == ["a => X X c"]


def test_narrowed_activities():
    assert names(rconsql.discover(LOG, "Response", activities="a,c")) == ["Response(a, c)"]
    with pytest.raises(RconsqlError, match="has no activity 'z'"):
        rconsql.discover(LOG, activities=["a", "z"])


@pytest.mark.parametrize("extension", ["rcon", "json", "decl"])
def test_the_written_specification_measures_as_it_was_mined(extension, tmp_path):
    mined = rconsql.discover(LOG, output=tmp_path / f"mined.{extension}")
    again = rconsql.measure(LOG, tmp_path / f"mined.{extension}")
    assert again["confidence"] == mined["confidence"]


WIDE = as_table(log_of([f"a{n}" for n in range(300)], ["a7", "a9"], ["a9", "a8", "a7"]))


@pytest.mark.parametrize(
    "choice", [{"templates": "all"}, {"activities": [f"a{n}" for n in range(300)]}]
)
def test_too_many_candidates_are_refused(choice):
    with pytest.raises(RconsqlError, match=r"300 activities make .* Narrow them"):
        rconsql.discover(WIDE, **choice)


@pytest.mark.parametrize(
    "command", [rconsql.discover, rconsql.sweep, partial(rconsql.compare, by="case_id")]
)
def test_without_a_choice_the_rarest_of_too_many_activities_are_left_out(command, monkeypatch):
    for name in ("compare", "discover"):
        monkeypatch.setattr(f"rconsql.commands.{name}.function.MOST_ACTIVITIES", 3)
    with pytest.warns(
        rconsql.RconsqlWarning, match="297 rarest are left out. Choose others with .*activities"
    ):
        result = command(WIDE)
    assert result == command(WIDE, activities="a7,a8,a9")


@pytest.mark.parametrize(("seed", "fillers"), [(1, 0), (2, 0), (3, 60)])
def test_screening_gives_the_trace_confidence_of_every_candidate(seed, fillers):
    """With the fillers, the codes of the other activities lie in two words of a set."""
    random = Random(seed)
    traces = [random.choices("aabbcde"[seed // 2 :], k=random.randint(1, 7)) for _ in range(60)]
    traces += [*traces[:9], "abab", "ababcab", "z", ["y", *(f"A{n}" for n in range(fillers))]]
    wanted = patterns("all, AtLeast2, Exactly2, AtMost2, AtMost0")
    templates = plain_templates(wanted)
    with open_log(LogOptions(log=as_table(log_of(*traces)))) as log:
        activities = [each for each in log.activities if each != "e"]
        columns = log.fetch(trace_confidences, log.population, templates, activities).columns
        rules = candidates(wanted, "abcdyz")
        request = Request(rules, log.population, [BUILT_IN["trace_confidence"]])
        expected = log.fetch(rule_measures, request).column(0).to_pylist()
    screened = {
        (template, *pair[: template.arity]): value
        for template, column in zip(templates, columns, strict=True)
        for pair, value in zip(product(activities, repeat=2), column.to_pylist(), strict=True)
        if len(set(pair)) == template.arity
    }
    bodies = [rule.body for rule in rules]
    assert [screened[b.template, *(p.name for p in b.parameters)] for b in bodies] == expected


def test_the_whole_is_violated_where_any_of_many_awaited_activities_is_missing():
    """From 8 activities up, these searches of one specification are a single test on a set."""
    log = log_of("abcdefghi", "abcdefgh", "aabcdefghi", "bcadefghi", "abcdefghia", "ihgfedcba")
    text = "\n".join(
        f"{template}({a}, {b})"
        for template in ("Response", "AlternateResponse", "Precedence", "AlternatePrecedence")
        for a, b in combinations("abcdefghi", 2)
    )
    whole = rconsql.measure(as_table(log), text.splitlines(), measures="confidence").to_pylist()[0]
    expected = naive.rows(rules_of(text), log, "log")["specification", "specification"]
    assert whole["confidence"] == pytest.approx(expected["confidence"])


def test_screened_rules_must_pass_the_other_thresholds_too():
    table = as_table(log_of("abc", "abc", "abbbbc", "acb", "ca"))
    options = {"min_trace_confidence": 0.6, "min_support": 0.25, "prune": False}
    plain = rconsql.discover(table, "Response, Init", **options)
    assert plain == rconsql.discover(table, "Response(?a, ?b), Init(?a)", **options)
    assert (
        1
        < plain.num_rows
        < rconsql.discover(table, "Response, Init", **options | {"min_support": 0}).num_rows
    )


def test_nothing_mined_writes_nothing(tmp_path):
    with pytest.raises(RconsqlError, match="no rule passes"):
        rconsql.discover(LOG, "Absence", output=tmp_path / "mined.rcon")
    assert not list(tmp_path.iterdir())
