"""The report, as a browser with no network shows it."""

import json
from datetime import datetime, timedelta
from itertools import permutations

import duckdb
import pyarrow as pa
import pytest

import rconsql
from tests.support.pages import MARKUP, ORDERS, log_of


@pytest.fixture(scope="module")
def orders(tmp_path_factory):
    file = tmp_path_factory.mktemp("report") / "orders.html"
    rconsql.report(*ORDERS, file)
    return file


@pytest.fixture
def reported(visit, tmp_path):
    def reported(log, spec, **options):
        rconsql.report(log, spec, tmp_path / "page.html", **options)
        return visit(tmp_path / "page.html")

    return reported


def texts(page, selector):
    return [" ".join(text.split()) for text in page.locator(selector).all_text_contents()]


def rule_names(page):
    return texts(page, "#rules .title > span:first-child")


def sort_by(page, header):
    page.locator("#rules").get_by_role("button", name=header).click()


def test_the_figures_are_those_of_measure_and_explain(visit, orders):
    page, rows = visit(orders), rconsql.explain(*ORDERS).to_pylist()
    whole, *_ = rconsql.measure(*ORDERS, measures="confidence,counts").to_pylist()
    rules, cases = ([row for row in rows if row["kind"] == kind] for kind in ("rule", "case"))
    confidence, share = whole["confidence"], 1 - whole["violations"] / whole["activations"]
    assert texts(page, ".figures dt + dd") == [f"{confidence:.1%}", f"{share:.1%}", "80.2%", "7"]
    rules.sort(key=lambda rule: not rule["violations"])
    assert rule_names(page) == [rule["name"] for rule in rules]
    assert texts(page, "#rules tbody td:last-child")[0] == f"+{rules[0]['gain'] * 100:.2f}"
    assert 'AtMostOne("Send invoice")' in texts(page, "#rules code")
    assert texts(page, "#sections .name") == ["fulfilment", "billing", "controls"]
    assert texts(page, "#cases .name")[0] == cases[0]["name"]
    story = rconsql.explain(*ORDERS, cases[0]["name"]).to_pylist()
    marked = texts(page, "#cases tbody tr:first-child .violating")
    assert marked == [event["activity"] for event in story if event["violated"]]


def test_the_charts_have_a_mark_for_each_month_and_rule(visit, orders):
    page = visit(orders)
    months = rconsql.drift(*ORDERS, period="month").to_pylist()[:12]
    assert [tip for tip in texts(page, "#time svg title") if tip.startswith("specification")] == [
        f"specification: {row['confidence']:.1%} (from 1 {row['period']:%b %Y}, "
        f"{row['traces']} cases)"
        for row in months
    ]
    assert "clearest low is in July 2025" in texts(page, "#time .note")[0]
    dots = [dot.bounding_box() for dot in page.locator("#comparison .mark-symbol path").all()]
    assert len(dots) == 9
    assert all(dot["width"] > 4 for dot in dots)
    assert dots[0]["x"] + 100 < dots[-1]["x"]


def test_rules_sort_and_search(visit, orders):
    page = visit(orders)
    sort_by(page, "Confidence")
    assert rule_names(page)[:2] == ["four_eyes", "approved_before_shipping"]
    sort_by(page, "Confidence")
    assert rule_names(page)[-1] == "four_eyes"
    sort_by(page, "Violating events")
    assert texts(page, "#rules td:nth-child(5)")[:7] == ["34", "26", "18", "17", "12", "9", "4"]
    sort_by(page, "Rule")
    assert rule_names(page)[0] == "approved_before_shipping"
    page.get_by_role("searchbox").fill("BILLING response")
    assert rule_names(page) == ["invoiced", "paid_in_30_days"]
    page.get_by_role("searchbox").fill("no such thing")
    assert texts(page, "[role=status]") == ["No rule matches"]


def test_the_page_shows_without_scripts_and_fits_a_phone_and_paper(visit, orders):
    page = visit(orders, java_script_enabled=False)
    assert len(rule_names(page)) == 9
    assert page.locator("figure svg").count() == 2
    for media, width in (("screen", 390), ("print", 688)):
        page = visit(orders, viewport={"width": width, "height": 800})
        page.emulate_media(media=media)
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_the_page_names_no_folder(orders):
    assert str(ORDERS[0].parent) not in orders.read_text(encoding="utf-8")


def test_users_text_stays_text(reported):
    quoted = json.dumps(MARKUP)
    log = log_of([[MARKUP]] + [[MARKUP, "b"]] * 11, 1, case_id=[MARKUP, *"abcdefghijk"])
    spec = f"[{quoted}]\n{quoted}: Response({quoted}, b)\nconstructor: Init({quoted})"
    page = reported(log, spec, title=MARKUP + "\udcff")
    assert page.title() == MARKUP + "\ufffd"
    for place in ("#sections .name", "#rules .name", ".tag", "#cases .name", "td .violating"):
        assert texts(page, place)[0] == MARKUP
    assert page.locator("td .violating").get_attribute("title") == MARKUP
    assert any(tip.startswith(f"[{MARKUP}]") for tip in texts(page, "#time svg title"))
    assert any(tip.startswith(MARKUP) for tip in texts(page, "#comparison svg title"))
    assert page.locator("script").count() == 1
    page.get_by_role("searchbox").fill("constructor")
    assert rule_names(page) == ["constructor"]


def test_3200_rules_are_paged_and_all_can_be_found(reported):
    activities = [f"a{number}" for number in range(58)]
    rules = [f"Response({a}, {b})" for a, b in permutations(activities, 2)][:3200]
    page = reported(log_of([activities[:2]] * 2 + [["other"]]), "\n".join(rules))
    assert texts(page, "[role=status]") == ["20 of 3,200 rules"]
    assert page.locator("#comparison .mark-rect path").count() == 2
    page.get_by_role("button", name="Show more").click()
    assert len(rule_names(page)) == 100
    for first in ("0%", "100%"):  # The rules that never apply come last both ways.
        sort_by(page, "Confidence")
        assert texts(page, "#rules td:nth-child(2) b")[0] == first
    page.get_by_role("searchbox").fill(rules[-1])
    assert rule_names(page) == [rules[-1]]


def test_a_log_without_times_has_windows_in_its_own_order(reported):
    page = reported(log_of(["ab"] * 10 + ["a"] * 2), "Response(a, b)")
    assert texts(page, "#time h2") == ["Confidence along the log"]
    assert "specification: 0% (window 3, 2 cases)" in texts(page, "#time svg title")


def test_cases_without_a_time_are_counted_apart(reported):
    log = log_of(["a"] * 80, 0.0625)
    times = pa.array([None, *log["timestamp"].to_pylist()[1:]])
    with duckdb.connect() as connection:
        connection.from_arrow(log.set_column(2, "timestamp", times)).create("events")
        page = reported("events", "End(a)", db=connection)
    assert "Left out: 1 case without a time" in texts(page, "#time .note")[0]


def test_a_specification_that_never_applies(reported):
    page = reported(log_of(["ab"] * 12, 1), "Response(z, b)")
    assert "the confidence is undefined" in texts(page, ".reading")[0]
    assert page.locator("svg").count() == 0


def test_one_case_without_a_violation(reported):
    page = reported(log_of(["ab"], 1), "Response(a, b)")
    assert texts(page, ".figures dt + dd") == ["100%", "100%", "100%", "0"]
    assert texts(page, "#cases .note") == ["No case violates a rule."]
    assert "too few cases" in texts(page, "#time .note")[0]


def test_a_long_case_shows_its_violations_and_what_their_rules_name(reported):
    trace = "s" + "x" * 20 + "a" + "x" * 20 + "b" + "x" * 20 + "c" * 30 + "e"
    page = reported(log_of([trace]), "NotResponse(a, b)\nResponse(c, z)")
    assert "".join(texts(page, "#cases td .event")) == "sxaxbx" + "c" * 7 + "e"
    assert texts(page, "#cases .gap") == [*["19 events"] * 3, "23 events, 23 violating"]


def test_confidence_is_not_passed_off_as_a_share(reported):
    page = reported(log_of(["a", *["abxxxxxxx"] * 3]), "Response(a, b)")
    assert texts(page, ".figures dt + dd")[:2] == ["25.0%", "75.0%"]
    assert texts(page, ".reading") == [
        "Of 4 events to which a rule applies, 1 violates one, in 1 case."
    ]
    assert texts(page, "#rules td")[2:6] == ["75.0%", "4", "1", "1of 4"]


def test_a_rule_opens_to_its_cases(reported):
    page = reported(log_of(["ab", "aa", *["a"] * 13]), "Response(a, b)\nInit(a)")
    assert page.locator("#rules details").count() == 1
    assert not page.locator("#rules details p").is_visible()
    page.locator("#rules summary").click()
    assert page.locator("#rules details p").is_visible()
    [listed] = texts(page, "#rules details p")
    assert listed.startswith("Violated in 1 (2 times), ") and listed.endswith("and 2 more cases.")
    assert len(set(texts(page, "#rules .id")) - {"0"}) == 12


def test_equal_worst_cases_share_a_row(reported):
    page = reported(log_of(["ax"] * 15 + ["ay"] * 2 + ["ab"] * 3), "Response(a, b)")
    assert texts(page, "#cases .name") == ["0", "15"]
    assert texts(page, "#cases td:nth-child(3)") == ["15", "2"]
    assert texts(page, "#cases td:last-child")[0] == "+45.00"  # From 3 of 20 to 3 of 5.


def test_deadlines_say_how_late_and_leave_out_what_is_pending(reported):
    start = datetime(2024, 1, 1)
    rows = [(f"c{hours}", "a", start) for hours in range(1, 13)]
    rows += [(f"c{hours}", "b", start + timedelta(hours=hours)) for hours in range(1, 12)]
    rows.append(("new", "a", start + timedelta(hours=11)))
    log = pa.table(list(zip(*rows, strict=True)), ["case_id", "activity", "timestamp"])
    page = reported(log, "soon: a => F[0, 1h] b", as_of="2024-01-01 11:30")
    expected = ["soon", "1 h", "1", "1", "1", "10", "5 h", "9 h", "10 hcase c11"]
    assert texts(page, "#deadlines td") == expected
    assert texts(page, ".figures dt + dd")[-1] == "1"
    assert "as of 1 Jan 2024, 11:30 UTC" in texts(page, ".legend")[0]


def test_a_planted_cause_is_named_and_its_value_stays_text(reported):
    sites = [MARKUP, "north", "south"] * 30
    log = log_of(["a", "ab", "ab"] * 30, site=sites)
    page = reported(log, "Response(a, b)")
    condition = rconsql.causes(log, "Response(a, b)")["condition"][0].as_py()
    assert texts(page, "#causes td")[1:5] == [condition, "30", "100%", "0%"]
    assert "<script>" in condition and page.locator("script").count() == 1


def test_a_change_is_dated_and_marked_in_the_chart(reported):
    page = reported(log_of(["ab"] * 60 + ["ac"] * 60, 1), "Response(a, b)\nInit(a)")
    when = "1 Around 1 Mar 2024, after 60 cases"
    assert texts(page, "#changes td") == [when, "Response(a, b)", "100%", "0%", "p < 0.001"]
    line = page.locator("#time .mark-rule.role-mark line").bounding_box()["x"]
    dots = [dot.bounding_box() for dot in page.locator("#time .mark-symbol path").all()]
    high, low = min(dot["y"] for dot in dots), max(dot["y"] for dot in dots)
    assert all(dot["x"] < line for dot in dots if dot["y"] == high)
    assert all(dot["x"] > line for dot in dots if dot["y"] == low)


def test_a_tiny_log_gets_sentences_in_place_of_statistics(reported):
    page = reported(log_of(["a", "ab"], 1, site=["x", "y"]), "Response(a, b)")
    assert texts(page, "#causes .note")[0].startswith("No rule has enough cases")
    assert "too few cases to look for a change" in texts(page, "#changes .note")[0]
    assert page.locator("#causes table, #changes table").count() == 0


def test_a_case_too_long_to_trace_is_still_listed(reported, monkeypatch):
    monkeypatch.setattr("rconsql.commands.report.cases._MOST_VERDICTS", 3)
    page = reported(log_of(["aaaa"]), "Response(a, b)")
    assert texts(page, "#cases td span.note") == ["4 events, too many to trace here."]


def test_a_table_in_a_database_with_a_selection(reported, tmp_path):
    database = tmp_path / "orders.duckdb"
    rconsql.load(ORDERS[0], database)
    spec, where = 'Precedence("Check stock", Ship)', "region = 'West'"
    page = reported("events", spec, db=database, where=where)
    [whole, _] = rconsql.measure(ORDERS[0], spec, where=where).to_pylist()
    assert texts(page, ".lead dt + dd") == [f"{whole['confidence']:.1%}"]
    assert f"{whole['traces']} cases in events where {where}" in texts(page, ".sources")[0]
    assert page.locator("figure svg").count() == 1
    assert texts(page, "#rules .id")
