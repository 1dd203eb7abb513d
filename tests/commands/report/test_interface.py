"""What is checked before the work starts, what is imported, and the small decisions."""

import subprocess
import sys
from datetime import date, timedelta

import pytest

import rconsql
from rconsql.commands.plot import check_plot_file
from rconsql.commands.report.timeline import choose_cut
from rconsql.present import wording


def test_report_is_the_function_and_loads_nothing_heavy():
    script = (
        "import sys, rconsql.commands.report, rconsql.cli.main, rconsql\n"
        "assert not {'duckdb', 'pyarrow', 'sqlglot', 'altair', 'jinja2'} & set(sys.modules)\n"
        "import rconsql.commands.plot\n"
        "assert not {'altair', 'jinja2'} & set(sys.modules)\n"
        "assert callable(rconsql.report) and callable(rconsql.plot)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("library", ["altair", "vl_convert"])
def test_a_missing_extra_is_named_before_the_log_is_read(library, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(rconsql.RconsqlError, match="a report needs the 'report' extra"):
        rconsql.report("absent.csv", "Init(a)", tmp_path / "page.html")
    with pytest.raises(rconsql.RconsqlError, match="a plot needs the 'report' extra"):
        check_plot_file(tmp_path / "plot.png")


def test_a_wrong_output_is_refused_before_the_log_is_read(tmp_path):
    for output, remedy in (
        (tmp_path / "page.pdf", r"Use \.html or \.htm"),
        (tmp_path / "absent" / "page.html", "Make it first"),
        (None, "Give the path"),
    ):
        with pytest.raises(rconsql.RconsqlError, match=remedy):
            rconsql.report("absent.csv", "Init(a)", output)
    with pytest.raises(rconsql.RconsqlError, match=r"Use \.png, \.svg or \.html"):
        check_plot_file("plot.jpg")


def test_a_failed_report_keeps_the_old_page(tmp_path):
    page = tmp_path / "page.html"
    page.write_text("old")
    with pytest.raises(rconsql.RconsqlError, match=r"absent\.csv"):
        rconsql.report("absent.csv", "Init(a)", page)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("days", "cases_a_day", "cut"),
    [
        (20, 50, "day"),
        (120, 5, "week"),
        (365, 1, "month"),
        (2000, 1, "quarter"),
        (5000, 1, "year"),
        (2, 700, 100),
        (30, 1, 5),
        (9, 1, None),
    ],
)
def test_the_time_chart_is_cut_to_suit_the_log(days, cases_a_day, cut):
    starts = {date(2020, 1, 1) + timedelta(day): cases_a_day for day in range(days)}
    assert choose_cut(starts, days * cases_a_day) == cut


def test_a_span_is_never_rounded_to_nothing():
    spans = [wording.span(seconds, "time") for seconds in (0.002, 59, 3600, 5820, 90_000, 9e6)]
    assert spans == ["0.002 s", "59 s", "1 h", "1 h 37 min", "1 d 1 h", "104 d"]
    assert [wording.span(n, "workdays") for n in (1, 2)] == ["1 workday", "2 workdays"]
    assert wording.span(1 / 31, "months") == "0.032 months"


def test_rounding_never_claims_all_or_none():
    shares = [wording.percent(share) for share in (0, 1e-6, 0.5, 0.99999, 1)]
    assert shares == ["0%", "<0.1%", "50.0%", ">99.9%", "100%"]
    changes = [wording.points(change) for change in (1e-16, 1e-6, 0.0199, -0.002)]
    assert changes == ["0", "≈0", "+1.99", "\N{MINUS SIGN}0.20"]
    assert wording.number(float("-inf")) == "\N{MINUS SIGN}∞"
