"""The project's own source: as syntax trees, and as a copy that a test may change."""

import ast
import os
import shutil
import subprocess
import sys
from functools import cache

from tests.conftest import ROOT


@cache
def trees(folder="rconsql"):
    """Each module of a folder, by its path from the top of the project."""
    files = sorted((ROOT / folder).rglob("*.py"))
    return {file.relative_to(ROOT): ast.parse(file.read_text("utf-8")) for file in files}


def literals(tree):
    """The nodes of all strings, and of the fixed parts of f-strings. Docstrings are left out."""
    nodes = list(ast.walk(tree))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    texts = (n for n in nodes if isinstance(n, ast.Constant) and isinstance(n.value, str))
    return [node for node in texts if node not in docstrings]


def calls(tree, name):
    """The calls of a function, by its bare name or as a member of a module."""
    found = (node for node in ast.walk(tree) if isinstance(node, ast.Call))
    return [c for c in found if name in (getattr(c.func, "id", ""), getattr(c.func, "attr", ""))]


class ScratchCopy:
    """A copy of the package, for following a recipe of docs/contributing.md."""

    def __init__(self, folder):
        self.folder, self.package = folder, folder / "rconsql"
        shutil.copytree(ROOT / "rconsql", self.package)

    def _run(self, *arguments):
        # The working folder comes first on the path, before the installed package.
        return subprocess.run(
            [sys.executable, *map(str, arguments)],
            cwd=self.folder,
            env=os.environ | {"COLUMNS": "80"},
            capture_output=True,
            text=True,
        )

    def shell(self, *arguments):
        """The exit status of `rconsql ...`, and all that it prints, with single spaces."""
        done = self._run("-m", "rconsql", *arguments)
        return done.returncode, " ".join(f"{done.stdout} {done.stderr}".split())

    def python(self, *expressions):
        """What each gives, as text: its value, or the message of its RconsqlError."""
        done = self._run("-c", _EVALUATE, *expressions)
        assert done.returncode == 0, done.stderr
        return ast.literal_eval(done.stdout)


_EVALUATE = """
import inspect, sys, rconsql
def evaluated(expression):
    try:
        return str(eval(expression))
    except rconsql.RconsqlError as error:
        return str(error)
print(ascii([evaluated(expression) for expression in sys.argv[1:]]))
"""
