"""One file among many, and the attributes that its path gives to its events."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from urllib.parse import unquote

from rconsql.engines.duckdb_syntax import sql_text
from rconsql.errors import RconsqlError
from rconsql.files.sets import FileSet
from rconsql.logs.columns.layout import FILE
from rconsql.logs.raw_table import RawTable
from rconsql.options.naming import option

SOURCE_FILE = "source_file"

_NO_VALUE = ("", "__HIVE_DEFAULT_PARTITION__", "NULL")


@dataclass(frozen=True)
class Member:
    index: int
    path: Path
    name: str
    """Its `source_file`."""
    partitions: Mapping[str, str | None]
    """The folder year=2024 gives {"year": "2024"}."""


@dataclass(frozen=True)
class Part:
    """Files of one layout. The relation has the column FILE, and ROW starts anew in each file."""

    raw: RawTable
    sizes: Mapping[int, int]
    """By the index of each file, a number above that of its last row."""
    source: str
    """What messages call its first file."""
    heading: bytes = b""
    """The first line of a file of text."""


def members_of(files: FileSet) -> list[Member]:
    _refuse_table_formats(files)
    # In lake/year=2024/*.parquet, the year is a partition although it is above the pattern.
    above = list(takewhile(lambda folder: "=" in folder, reversed(files.root.parts)))[::-1]
    members = []
    for index, path in enumerate(files.paths):
        name = os.fsencode(files.name_of(path)).decode(errors="replace")
        pairs = (folder.partition("=") for folder in [*above, *name.split("/")[:-1]])
        partitions = {
            unquote(key): None if value in _NO_VALUE else unquote(value).replace("\0", " ")
            for key, mark, value in pairs
            if key and mark
        }
        members.append(Member(index, path, name, partitions))
    return members


def by_file(values: Sequence[str | None], index: str = FILE) -> str:
    """SQL for the one of `values` that belongs to a row's file."""
    texts = ", ".join("NULL" if value is None else sql_text(value) for value in values)
    return f"([{texts}]::VARCHAR[])[{index} + 1]"


def _refuse_table_formats(files: FileSet) -> None:
    """Their folders keep deleted and replaced rows, which only their own logs tell apart."""
    # A link may lead into such a table, and a table's files may be links.
    spellings = [*map(os.path.abspath, files.paths), *map(os.path.realpath, files.paths)]
    parents = {parent for path in spellings for parent in Path(path).parents}
    for folder in sorted(parents):
        marks = {
            "Delta Lake": os.path.isdir(folder / "_delta_log"),
            "Hudi": os.path.isdir(folder / ".hoodie"),
            "Iceberg": os.path.isdir(folder / "metadata")
            and any((folder / "metadata").glob("*.metadata.json*")),
        }
        if kind := next((kind for kind, is_marked in marks.items() if is_marked), None):
            raise RconsqlError(
                f"{folder}: this is a table of {kind}, whose files also hold deleted and replaced "
                f"rows. Query it through its engine with {option('db')}, or export it as Parquet."
            )
