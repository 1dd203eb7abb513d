"""The plots of results."""

import json
from html import unescape
from xml.etree import ElementTree

import polars
import pyarrow as pa
import pytest
from click.testing import CliRunner

import rconsql
from rconsql.cli.main import cli
from tests.support.pages import MARKUP, ORDERS, log_of


@pytest.fixture
def drawn(tmp_path):
    """The texts and the tooltips of a result's plot."""

    def drawn(result):
        rconsql.plot(result, tmp_path / "plot.svg")
        svg = ElementTree.parse(tmp_path / "plot.svg")
        texts = [text for label in svg.iterfind(".//{*}text") for text in label.itertext()]
        return texts, [tip.text for tip in svg.iterfind(".//{*}title")]

    return drawn


@pytest.fixture(scope="module")
def results():
    log = log_of(["ab", "ab", "a", "ba"] * 3, 10)
    return {
        "sweep": rconsql.sweep(log, "Response"),
        "drift": rconsql.drift(log, "Response(a, b)", period="month", measures="confidence"),
        "summary": rconsql.drift(log, "Response(a, b)", 3, summary=True),
    }


@pytest.mark.parametrize("kind", ["sweep", "drift", "summary"])
def test_each_kind_in_each_format(kind, results, tmp_path, visit):
    for name in ("plot.PNG", "plot.svg", "plot.html"):
        rconsql.plot(results[kind], tmp_path / name)
    assert (tmp_path / "plot.PNG").read_bytes().startswith(b"\x89PNG")
    marks = len(ElementTree.parse(tmp_path / "plot.svg").findall(".//{*}title"))
    assert marks >= results[kind].num_rows
    page = visit(tmp_path / "plot.html")
    assert page.locator("svg title").count() == marks
    assert page.locator("svg").bounding_box()["width"] > 500
    assert len(list(tmp_path.iterdir())) == 3


def test_sweep_shows_each_threshold(results, drawn):
    _, tips = drawn(results["sweep"])
    for row in results["sweep"].to_pylist():
        assert any(t.startswith(f"Threshold {row['threshold']:g}: {row['rules']} ") for t in tips)


def test_summary_keeps_the_ranking(results, drawn):
    texts, _ = drawn(results["summary"])
    measures = results["summary"]["measure"].to_pylist()
    assert [text for text in texts if text in measures] == measures
    assert "undefined" in texts


def test_groups_are_lines_and_each_subject_has_panels(drawn):
    result = rconsql.drift(*ORDERS, period="quarter", by="region", measures="confidence, lift")
    texts, tips = drawn(result)
    assert {"North", "West", "Jan 2025", "lift of [billing]", "Cases"} <= set(texts)
    assert sum(": " in tip for tip in tips) == 2 * result.num_rows


def test_of_many_rules_those_that_vary_most_are_drawn(drawn):
    steady = [f"steady_{number}: Init(a)" for number in range(12)]
    spec = "\n".join([*steady, "varying: Response(a, b)"])
    log = log_of(["ab", "ab", "a", "a"])
    result = rconsql.drift(log, spec, 2, rules=True, measures="confidence")
    texts, _ = drawn(result)
    assert {"specification", "varying", "Each point rests on 2 cases."} <= set(texts)
    assert any(text.startswith("3 of 14 drawn") for text in texts)
    assert [text for text in texts if text.startswith("steady")] == ["steady_0"]


@pytest.mark.parametrize("measures", ["", ", counts", ", confidence_low, confidence_high"])
def test_a_lasting_shift_is_drawn_before_rules_that_plunge_on_one_case(measures, drawn):
    traces = [["a", "b"] if at < 60 or at % 3 else ["a"] for at in range(120)]
    for rule in range(8):
        for window in range(6):
            traces[window * 20 + rule] += [f"r{rule}", *["z"] * (window != rule % 6)]
    spec = [*(f"Response(r{rule}, z)" for rule in range(8)), "shifted: Response(a, b)"]
    result = rconsql.drift(log_of(traces), spec, 20, rules=True, measures="confidence" + measures)
    texts, _ = drawn(result)
    assert texts[texts.index("specification") + 1] == "shifted"
    assert ("A band is a 95% interval." in texts) == ("low" in measures)


@pytest.mark.parametrize("more", ["counts", "confidence_low, confidence_high"])
def test_a_rule_that_many_cases_violate_comes_before_one_of_a_single_case(more, drawn):
    log, spec = log_of(["ab", "a"] * 50 + ["r"]), "rare: Response(r, b)\nweak: Response(a, b)"
    texts, _ = drawn(rconsql.measure(log, spec, measures=f"confidence, {more}"))
    assert texts.index("specification") < texts.index("weak") < texts.index("rare")


def test_of_many_groups_the_largest_are_drawn(drawn):
    log = log_of(["a"] * 11, shop=[*"abcdefghi", "z", "z"])
    texts, _ = drawn(rconsql.drift(log, "Init(a)", 5, by="shop", measures="confidence"))
    assert {"z", "The 8 largest of 10 groups."} <= set(texts)


def test_infinite_and_undefined_values_are_gaps(drawn):
    log = log_of(["aba", "ab", "b", "ba"])
    result = rconsql.drift(log, "Response(a, b)", 1, measures="sebag_schoenauer")
    assert result["sebag_schoenauer"].to_pylist() == [1, float("inf"), None, 0]
    texts, tips = drawn(result)
    assert "A gap is a value that is infinite or undefined." in texts
    assert tips == ["specification: 1 (window 1, 1 case)", "specification: 0 (window 4, 1 case)"]
    assert drawn(result.slice(1, 2))[1] == []


@pytest.mark.parametrize("summary", [False, True])
def test_users_text_stays_text(summary, drawn, visit, tmp_path):
    values = ["</script>", "__proto__", "constructor", "a\x01b", None, "a.b[0]\\"]
    log = log_of(["ab"] * 6, **{MARKUP: values})
    spec = f"{json.dumps(MARKUP)}: Response(a, b)"
    result = rconsql.drift(log, spec, 1, by=MARKUP, rules=True, measures="lift", summary=summary)
    shown = " ".join(drawn(result)[0])
    for value in ("</script>", "__proto__", "constructor", "a\ufffdb", "(none)", "a.b[0]\\"):
        assert value in shown
    assert summary or MARKUP in shown
    rconsql.plot(result, tmp_path / "plot.html")
    assert visit(tmp_path / "plot.html").locator("script").count() == 0


@pytest.mark.parametrize("column", ["period", "window", "measure"])
def test_a_group_may_be_named_like_a_column_of_the_result(column, drawn):
    log = log_of(["ab"] * 2, **{column: ["early", "late"]})
    texts, _ = drawn(rconsql.drift(log, "Init(a)", 1, by=column, measures="confidence"))
    assert {"early", "late"} <= set(texts)


@pytest.mark.parametrize(
    ("command", "options", "tip"),
    [
        ("measure", {}, "r: 50.0%"),
        ("measure", {"by": "site"}, "r, x: 100%"),
        ("measure", {"measures": "odds = p11 / p10"}, "r: 1"),
        ("measure", {"level": "trace"}, "20 cases from 0.95 to 1"),
        ("measure", {"level": "stats"}, "r: mean 0.5"),
        ("measure", {"level": "event"}, "r: 20 satisfied"),
        ("measure", {"level": "violations"}, "r: 20 violated"),
        ("drift", {"period": "year"}, "specification: 0.5 (from 1 Jan 2024, 40 cases)"),
        ("compare", {"by": "site"}, "r, x: 100% on 20 cases, against 0%; q < 0.001"),
        ("causes", {}, ", these cases: 100%"),
    ],
)
def test_a_chart_shows_itself_and_is_the_same_for_frames(command, options, tip):
    log = log_of(["ab", "ac"] * 20, 1, site=["x", "y"] * 20)
    result = getattr(rconsql, command)(log, "r: Response(a, b)", **options)
    chart = rconsql.plot(result)
    assert f"{tip}</title>" in unescape(chart._repr_mimebundle_()["image/svg+xml"])
    expected, frame = chart.to_altair().to_dict(), polars.from_arrow(result)
    for other in (result.to_pandas(), frame, frame.to_pandas().set_index("kind")):
        assert rconsql.plot(other).to_altair().to_dict(validate=False) == expected


def test_changes_are_lines_or_without_their_metadata_dots(drawn):
    result = rconsql.changes(
        log_of(["ab"] * 50 + ["ac"] * 50), "r: Response(a, b)", trace_order="log"
    )
    texts, tips = drawn(result)
    assert {"Change 1: after 50 cases, p < 0.001", "100% to 0%: r"} <= set(texts)
    assert (tips[0], tips[-1]) == ("100% in cases 1 to 3", "0% in case 100")
    assert drawn(result.to_pandas())[1] == ["r, before: 100%", "r, after: 0%"]
    assert "No change was found." in drawn(result.slice(0, 0))[0]


def test_other_tables_are_refused(results, tmp_path):
    for table, cause in (
        (pa.table({"confidence": [1.0]}), "not a result of sweep or drift"),
        (None, "not a result of sweep or drift"),
        (results["sweep"].slice(0, 0), "no rows"),
        (results["drift"].drop_columns("confidence"), "no measure"),
    ):
        with pytest.raises(rconsql.RconsqlError, match=cause):
            rconsql.plot(table, tmp_path / "plot.svg")
    assert not list(tmp_path.iterdir())


def test_the_command_line_draws_too(tmp_path):
    arguments = [*map(str, ORDERS), "--window", "100", "--plot", str(tmp_path / "drift.svg")]
    assert CliRunner().invoke(cli, ["drift", *arguments]).exit_code == 0
    assert "Each point rests on 100 cases." in (tmp_path / "drift.svg").read_text(encoding="utf-8")
