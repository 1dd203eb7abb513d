"""The files that a folder, a pattern or a list of paths stands for."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from rconsql.errors import RconsqlError
from rconsql.files import note_input, targets

# What file managers, editors and the writers of lakes leave beside the data. None holds events.
_CLUTTER = re.compile(
    r"(?i)(\._|~\$|\.~lock\.|(\.DS_Store|thumbs\.db|desktop\.ini)$"
    r"|_(SUCCESS|(common_)?metadata|(committed|started)_\w+)$"
    r"|(read_?me|licen[cs]e)(\.(md|rst|html?|pdf))?$)"
    r"|.*(\.(crc|md5|sha\d*)(sums?)?|_\$folder\$|(md5|sha\d*)sums(\.txt)?)$"
)
_CLUTTER_FOLDERS = ("__MACOSX", ".git")
# These may hold events, but seldom the log's: hidden copies, a writer's unfinished work, and notes.
_ASIDE = re.compile(
    r"(?i)\.|(_temporary|_tmp|_spark_metadata|_impala_insert_staging|(read_?me|licen[cs]e)\.txt)$"
)
_DATA_EXTENSIONS = {
    *("", ".xes", ".mxml", ".xml", ".csv", ".tsv", ".tab", ".psv", ".txt", ".zip"),
    *(".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".pq"),
    *(".jsonl", ".ndjson", ".json", ".jsonocel", ".xmlocel", ".sqlite"),
}


@dataclass(frozen=True)
class FileSet:
    root: Path
    """The folder that holds them all."""
    paths: Sequence[Path]
    """In natural order, where 2.csv comes before 10.csv. A list keeps its own order."""
    left_out: Sequence[Path]
    """The files that are not read, though they might hold events."""

    def name_of(self, path: Path) -> str:
        return Path(os.path.relpath(path, self.root)).as_posix()


def is_clutter(name: str, is_folder: bool) -> bool:
    return name in _CLUTTER_FOLDERS if is_folder else bool(_CLUTTER.match(name))


def is_aside(name: str) -> bool:
    return bool(_ASIDE.match(name))


def extension_of(name: str) -> str:
    return os.path.splitext(name.lower().removesuffix(".gz"))[1]


def is_file_set(log: object) -> bool:
    """A file that exists is itself, even if its name is `log[1].csv`."""
    if not isinstance(log, str | os.PathLike):
        return isinstance(log, list | tuple) and all(isinstance(e, str | os.PathLike) for e in log)
    text = os.fsdecode(log)
    return os.path.isdir(text) or (bool(re.search(r"[*?[]", text)) and not os.path.lexists(text))


def note_pattern(pattern: str) -> None:
    """Guard what a database reads by this path, folder or pattern."""
    path = Path(os.path.expanduser(pattern.removeprefix("file://")))
    for file in _search(path)[1].paths if is_file_set(path) else [path]:
        note_input(file)


def find_files(log: object) -> FileSet:
    """`log` is one for which `is_file_set` holds."""
    entries: Sequence[Any] = log if isinstance(log, list | tuple) else [log]
    if not entries:
        raise RconsqlError("the list of log files is empty. Give at least one path.")
    found = [_expand(entry) for entry in entries]
    # A file that is named twice, or reached through a link too, is read once.
    paths: dict[str, Path] = {}
    for path in (path for each in found for path in each.paths):
        paths.setdefault(os.path.realpath(path), path)
    left_out = [p for each in found for p in each.left_out if os.path.realpath(p) not in paths]
    try:
        root = Path(os.path.commonpath([os.path.abspath(each.root) for each in found]))
    except ValueError:
        raise RconsqlError("the log files are on several drives. Put them on one.") from None
    return FileSet(root, list(paths.values()), left_out)


def _expand(entry: str | os.PathLike[str]) -> FileSet:
    given = Path(os.fsdecode(entry))
    if not is_file_set(entry):
        if not os.path.exists(given):
            raise RconsqlError(f"{given}: no such file. Check the path.")
        return FileSet(given.parent, [given], [])
    root, search = _search(given)
    if not search.paths and root != given:
        raise RconsqlError(f"{given}: no such file, and none matches it as a pattern. Check it.")
    if not search.paths:
        raise RconsqlError(
            f"{given}: the folder holds no log file. Check the path, or choose files of an "
            f"unusual name with a pattern, such as {str(given / '*.log')!r}."
        )
    left_out = search.left_out - search.planned.keys()
    return FileSet(root, sorted(search.paths, key=_natural), sorted(left_out, key=_natural))


def _search(given: Path) -> "tuple[Path, _Search]":
    """The folder that the search starts from, and what it finds. No output may be among that."""
    root = next((folder for folder in (given, *given.parents) if os.path.isdir(folder)), Path())
    search = _Search()
    search.visit(root, given.parts[len(root.parts) :], aside=False)
    for path in search.paths & search.planned.keys():
        if path.exists():
            note_input(path)  # Its refusal says more: the file would be lost.
        raise RconsqlError(
            f"{search.planned[path]} would be read as a part of the log {given}. "
            "Write to another folder."
        )
    return root, search


class _Search:
    """One walk serves folders and patterns. Where a pattern ends at a folder, all of it counts."""

    def __init__(self) -> None:
        self.paths: set[Path] = set()
        self.left_out: set[Path] = set()
        self.planned: dict[Path, Path] = {}
        """The outputs that the walk would meet once they are written, by the path that it takes."""
        self._targets = {Path(os.path.realpath(target)): target for target in targets()}
        self._seen: set[object] = set()

    def visit(self, path: Path, pattern: tuple[str, ...], aside: bool) -> None:
        """Take what `pattern` matches below `path`."""
        if not os.path.isdir(path):
            if not pattern:
                self._take(path, aside)
            return
        state = (os.path.realpath(path), pattern, aside)
        if state in self._seen:  # A link may lead back up.
            return
        self._seen.add(state)
        if not pattern:
            self._visit_folder(path, aside)
        elif pattern[0] == "**":
            self.visit(path, pattern[1:], aside)
            for name in self._names(path):
                if os.path.isdir(path / name):
                    self.visit(path / name, pattern, aside or is_aside(name))
        else:
            self._visit_matches(path, pattern, aside)

    def _take(self, file: Path, aside: bool) -> None:
        if not aside:
            self.paths.add(file)
        elif extension_of(file.name) in _DATA_EXTENSIONS - {""} or file.name.startswith("part-"):
            self.left_out.add(file)

    def _visit_folder(self, folder: Path, aside: bool) -> None:
        for name in self._names(folder):
            path, is_left = folder / name, aside or is_aside(name)
            if os.path.isdir(path):
                self.visit(path, (), is_left)
            elif is_left or extension_of(name) in _DATA_EXTENSIONS:
                self._take(path, is_left)
            else:
                self.left_out.add(path)

    def _visit_matches(self, folder: Path, pattern: tuple[str, ...], aside: bool) -> None:
        part, rest = pattern[0], pattern[1:]
        if os.path.lexists(folder / part):
            self.visit(folder / part, rest, aside)
            return
        # `.old*` asks for what is hidden, and `*` does not.
        is_vague = part[0] in "*?["
        for name in self._names(folder):
            if fnmatch(name, part):
                self.visit(folder / name, rest, aside or (is_vague and is_aside(name)))

    def _names(self, folder: Path) -> list[str]:
        try:
            names = set(os.listdir(folder))
        except OSError as error:
            raise RconsqlError(
                f"{folder}: cannot list the folder ({error.strerror}). Check your rights to it."
            ) from None
        for real, target in self._targets.items():
            if str(real.parent) == os.path.realpath(folder):
                self.planned[folder / real.name] = target
                names.add(real.name)
        # `License` is clutter as a file, and may be a process as a folder.
        names = {name for name in names if not is_clutter(name, os.path.isdir(folder / name))}
        # A folder's own name comes before a link to it, since the first name is the one kept.
        return sorted(names, key=lambda name: (os.path.islink(folder / name), name))


def _natural(path: Path) -> tuple[list[str | int], str]:
    pieces = re.split(r"([0-9]+)", path.as_posix().casefold())
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)], str(path)
