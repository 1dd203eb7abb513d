"""No test runs the benchmarks, so this keeps them from falling behind the source."""

import subprocess
import sys

from tests.conftest import ROOT

CHECK = """
import ast, importlib, inspect, pkgutil, types

OURS = ("rconsql", "datasets")

def used(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            yield node.value.id, node.attr
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "patch.object":
            yield ast.unparse(node.args[0]), node.args[1].value

for each in pkgutil.iter_modules(["benchmarks"], "benchmarks."):
    module = importlib.import_module(each.name)
    for owner, name in used(ast.parse(inspect.getsource(module))):
        found = vars(module).get(owner)
        if isinstance(found, types.ModuleType) and found.__name__.startswith(OURS):
            getattr(found, name)
    print(each.name)
"""


def test_each_benchmark_imports_and_uses_names_that_exist():
    done = subprocess.run([sys.executable, "-c", CHECK], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "benchmarks.strategies" in done.stdout.split()
