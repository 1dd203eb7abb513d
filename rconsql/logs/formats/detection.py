"""Tells a file's format. Each is a row of FORMATS and a module with `read(file) -> RawTable`."""

import re
from importlib import import_module
from typing import NamedTuple

from rconsql.logs.context import ReadContext
from rconsql.logs.formats.object_lists import one_case_a_row
from rconsql.logs.formats.text_table import find_table_start
from rconsql.logs.raw_table import RawTable
from rconsql.logs.source import LogFile
from rconsql.options.naming import option


class LogFormat(NamedTuple):
    module: str
    """Imported only when a log needs it."""
    extensions: tuple[str, ...]
    signature: tuple[bytes, ...] = ()
    """How every such file starts, if it is binary."""
    opening: str | None = None
    """A pattern for how such a file starts, if it is text."""


_OCEL_OPENING = (
    r'(?s)\s*(\{\s*"(events|objects)"\s*:\s*\['
    r'|\{.*"(objectTypes|eventTypes|ocel:global-log|ocel:events|ocel:objects)"\s*:'
    r"|<.*<([\w.-]+:)?(object-types|event-types|objects|events)[\s/>]"
    r"""|<.*\s(key=.(ocel:)?object-types|scope=.object)["'])"""
)

FORMATS = {
    # OCEL comes first, because its XML starts as XES does, and its JSON as JSON Lines.
    "ocel": LogFormat(
        "ocel", (".jsonocel", ".xmlocel", ".sqlite"), (b"SQLite format 3\0",), _OCEL_OPENING
    ),
    "xes": LogFormat("xes", (".xes",), opening=r"(?s)\s*(?=<).*?<([\w.-]+:)?log[\s>]"),
    "mxml": LogFormat("mxml", (".mxml",), opening=r"(?s)\s*(?=<).*?<([\w.-]+:)?WorkflowLog[\s>]"),
    "csv": LogFormat("delimited", (".csv", ".tsv", ".tab", ".psv")),
    "excel": LogFormat(
        "workbook", (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"), (b"PK\3\4", b"\xd0\xcf\x11\xe0")
    ),
    "parquet": LogFormat("parquet", (".parquet", ".pq"), (b"PAR1",)),
    "jsonl": LogFormat("json_lines", (".jsonl", ".ndjson"), opening=r'\s*\{\s*"'),
    "text": LogFormat("trace_lines", (".txt",)),
}

EXTENSIONS = {extension for known in FORMATS.values() for extension in known.extensions}

_HTML = re.compile(
    r"(?is)\s*(<\?xml[^>]*>\s*)?(<!--.{0,2000}?-->\s*)?<(!doctype\s+html|html|head|body)\b"
)
# How bzip2, xz, zstd, 7z, RAR and gzip start.
_ARCHIVES = (b"BZh91AY", b"\xfd7zXZ\0", b"(\xb5/\xfd", b"7z\xbc\xaf", b"Rar!\x1a", b"\x1f\x8b")


def read_format(source: object, context: ReadContext) -> RawTable:
    """`source` is a LogFile or a frame."""
    if isinstance(source, LogFile):
        reader = import_module(f"{__package__}.{FORMATS[detect(source)].module}")
        raw: RawTable = reader.read(source)
    else:
        from rconsql.logs.formats.frames import read_frame

        raw = read_frame(source, context)
    if not context.has_row(raw.relation):
        raise context.empty()
    return one_case_a_row(context, raw)


def detect(file: LogFile) -> str:
    context, head = file.context, file.rough_head
    if not head.strip() and file.is_all_head:
        raise context.error("the file is empty. Check the export.")
    if _HTML.match(head):
        raise context.error(
            "this is an HTML page, not a log. If it was downloaded, fetch the file itself."
        )
    if file.head[8:12] == b"DUCK" and b"\0" in file.head[:20]:
        raise context.error(
            f"this is a DuckDB file. Give it to {option('db')}, and name its table as the log: "
            "rconsql measure events SPEC --db FILE."
        )
    if file.head.startswith(_ARCHIVES):
        raise context.error("this is a compressed archive. Unpack it first.")
    chosen = context.options.log_format
    # OCEL as a table is read by the reader of its own format.
    is_ocel_table = chosen == "ocel" and (
        file.extension in FORMATS["jsonl"].extensions
        or not head.lstrip().startswith(("<", "{", "SQLite"))
    )
    if chosen is not None and not is_ocel_table:
        return chosen

    for name, known in FORMATS.items():
        if file.head.startswith(known.signature):
            return name
    named = next((name for name in FORMATS if file.extension in FORMATS[name].extensions), None)
    # The content outranks the name: a browser saves log.xes as log.xes.txt.
    opened = [
        name for name, known in FORMATS.items() if known.opening and re.match(known.opening, head)
    ]
    if opened and named not in opened:
        return opened[0]
    # Spreadsheets save tables as .txt, and web applications serve them as .xls.
    if named in (None, "text", "excel") and find_table_start(head, context).roles >= 2:
        return "csv"
    if named is not None:
        return named
    raise context.error(
        f"cannot tell the format of this file. Name it with {option('log_format')}: "
        f"{', '.join(FORMATS)}."
    )
