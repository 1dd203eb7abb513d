"""Each stage of reading a log opens with an example, which tests/manual/test_doctests.py runs."""

import warnings
from importlib import import_module
from pathlib import Path

import pytest

from rconsql import logs
from rconsql.logs.columns.layout import ROW, plan_layout
from rconsql.logs.context import ReadContext
from rconsql.logs.formats.detection import read_format
from rconsql.logs.options import ReadOptions
from rconsql.logs.reading import read_log
from rconsql.logs.source import LogFile, TextFile

_FOLDERS = Path(logs.__file__).parent.glob("*/__init__.py")
STAGES = ["source", *sorted(path.parent.name for path in _FOLDERS)]


class Example:
    def __init__(self, connection, cleanup):
        self.connection, self.cleanup = connection, cleanup

    def show_text(self, name, content):
        Path(name).write_bytes(content)
        print(*TextFile(LogFile(Path(name), self._context())).lines(), sep="", end="")

    def show_raw_table(self, *lines):
        context = self._context()
        raw = read_format(LogFile(_saved(lines), context), context)
        columns = ", ".join(f'{column.sql} AS "{name}"' for name, column in raw.columns.items())
        self._show(f"SELECT {columns} FROM {raw.relation}")

    def show_names(self, header, attributes):
        layout = plan_layout(header, self._context(attributes), ReadOptions())
        for column, name in layout.names.items():
            print(column, "->", name)

    def show_events(self, *lines, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            read_log(self.connection, _saved(lines), ReadOptions(**options), None, "events")
        for warning in caught:
            print(warning.message)
        self._show(f"SELECT * EXCLUDE ({ROW}) FROM events")

    def show_files(self, **texts):
        for name, text in texts.items():
            Path(f"{name}.csv").write_text(text + "\n")
        read_log(self.connection, "*.csv", ReadOptions(), None, "events")
        self._show(f"SELECT * EXCLUDE ({ROW}) FROM events")

    def _context(self, attributes=None):
        return ReadContext(self.connection, "log.csv", ReadOptions(), attributes, self.cleanup)

    def _show(self, query):
        result = self.connection.execute(query)
        print(*(column[0] for column in result.description), sep=" | ")
        for row in result.fetchall():
            print(*map(repr, row), sep=" | ")


def _saved(lines):
    path = Path("log.csv")
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
    return path


@pytest.mark.parametrize("stage", STAGES)
def test_each_stage_opens_with_an_example(stage):
    assert ">>> " in import_module(f"rconsql.logs.{stage}").__doc__
