"""What lies where, and what may import what, beyond the contracts that `make lint` checks."""

import ast
import re
import tomllib

import pytest

from rconsql.commands import all_commands
from tests.conftest import ROOT
from tests.support.source import calls, literals, trees

_CONTRACTS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]
[LAYERS] = [each["layers"] for each in _CONTRACTS["contracts"] if each["type"] == "layers"]
DEPTHS = {name: depth for depth, layer in enumerate(LAYERS) for name in layer.split(" | ")}


def imported_packages(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("tests", {"benchmarks"}),
        ("benchmarks", {"tests"}),
        ("datasets", {"tests", "benchmarks"}),
        ("rconsql", {"tests", "benchmarks", "datasets"}),
    ],
)
def test_tests_and_benchmarks_share_only_datasets_which_is_not_shipped(folder, forbidden):
    modules = trees(folder)
    assert modules
    assert not [path for path, tree in modules.items() if forbidden & set(imported_packages(tree))]


def test_at_most_five_modules_lie_loose():
    loose = [path.name for path in trees() if len(path.parts) == 2]
    assert "__init__.py" in loose and len(loose) <= 5, loose


def upward_names(tree, layer):
    """The texts by which `import_module` could reach a layer that `import` may not.

    A name may travel through variables, so every text counts, wherever it stands.
    """
    allowed = {name for name, depth in DEPTHS.items() if depth > DEPTHS[layer]} | {layer}
    for node in literals(tree):
        # An f-string that goes on after "rconsql." could name any layer.
        found = re.fullmatch(r"rconsql\.(\w*)[\w.]*", node.value)
        if found and found[1] in {"", *DEPTHS} - allowed:
            yield node.value
    for call in calls(tree, "import_module") + calls(tree, "__import__"):
        name = ast.unparse(call.args[0])
        is_relative = len(call.args) > 1 or call.keywords
        if is_relative or name == "'rconsql'" or re.search(r"__(package|name)__[.\[]", name):
            yield name


def test_import_module_never_imports_upward():
    found = [
        (str(path), name)
        for path, tree in trees().items()
        if (layer := path.parts[1].removesuffix(".py")) != "__init__"
        for name in upward_names(tree, layer)
    ]
    assert not found
    assert all(each.folder.startswith("rconsql.commands.") for each in all_commands().values())


@pytest.mark.parametrize(
    ("code", "is_upward"),
    [
        ("import_module('rconsql.cli.main')", True),
        ("import_module('rconsql.specs')", True),
        ("name = 'rconsql.commands.drift'", True),
        ("import_module(f'rconsql.{name}')", True),
        ("importlib.import_module('..cli', __package__)", True),
        ("import_module(__package__.rpartition('.')[0] + '.cli')", True),
        ("import_module('rconsql')", True),
        ("import_module('rconsql.logic.rules')", False),
        ("import_module(f'{__package__}.{name}')", False),
    ],
)
def test_what_counts_as_upward_from_logs(code, is_upward):
    assert any(upward_names(ast.parse(code), "logs")) == is_upward
