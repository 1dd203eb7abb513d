from tests.support.pages import browser, report_extra, visit  # noqa: F401
