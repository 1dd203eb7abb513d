import shutil
from datetime import datetime, timedelta
from importlib.util import find_spec

import pyarrow as pa
import pytest

from tests.conftest import ROOT, require

ORDERS = (ROOT / "datasets" / "orders.csv", ROOT / "datasets" / "orders.rcon")
MARKUP = "<script>alert(1)</script><!--{{ 7*7 }}\"'&amp;"
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


def log_of(traces, days_apart=None, **columns):
    """A case for each trace. Each further column has one value a case."""
    rows = []
    for at, trace in enumerate(traces):
        for position, activity in enumerate(trace):
            row = {"case_id": str(at), "activity": activity}
            if days_apart is not None:
                row["timestamp"] = datetime(2024, 1, 1) + timedelta(at * days_apart, position)
            rows.append(row | {name: values[at] for name, values in columns.items()})
    return pa.Table.from_pylist(rows)


@pytest.fixture(scope="session", autouse=True)
def report_extra():
    require(find_spec("altair") and find_spec("vl_convert"), "the report extra is not installed")


# Playwright keeps an event loop running, which must not outlive these tests.
@pytest.fixture(scope="package")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    require(chromium and find_spec("playwright"), "Chromium or Playwright is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, args=_QUIET)
        yield launched
        launched.close()


@pytest.fixture
def visit(browser):
    """Opens a file offline. The test fails if it asks for more, logs an error or opens a dialog."""
    contexts, trouble = [], []

    def visit(file, **options):
        def only_the_file(route):
            if route.request.url == file.as_uri():
                route.continue_()
            else:
                trouble.append(f"requested {route.request.url}")
                route.abort()

        context = browser.new_context(offline=True, **options)
        contexts.append(context)
        context.route("**/*", only_the_file)
        page = context.new_page()
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on("dialog", lambda dialog: (trouble.append("a dialog"), dialog.dismiss()))
        page.goto(file.as_uri())
        return page

    yield visit
    for context in contexts:
        context.close()
    assert trouble == []
