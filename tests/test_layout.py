"""What the linters do not check of the package's shape."""

import ast
import configparser
import inspect
from collections import Counter
from graphlib import TopologicalSorter
from typing import get_args

import pytest
from support import ROOT

import bushfire_pyomo as bp
from bushfire_pyomo.case.settings import ForecastName, ModelName, SecurityName
from bushfire_pyomo.dispatch.strategy import MODELS, SECURITY_RULES
from bushfire_pyomo.forecast.tracker import FORECASTS

SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for path in (ROOT / "bushfire_pyomo").rglob("*.py")
}


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_no_files_import_each_other_even_inside_functions():
    graph = {name: set(imported_by(path)) & SOURCES.keys() for name, path in SOURCES.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(SOURCES)


def test_the_wheel_lists_every_package():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    packages = {name.removesuffix(".__init__") for name in SOURCES if name.endswith(".__init__")}
    assert set(setup["options"]["packages"].split()) == packages | {"bushfire_pyomo.cases"}


def test_no_folder_has_more_than_18_modules():
    assert max(Counter(path.parent for path in SOURCES.values()).values()) <= 18


def test_each_class_has_its_own_name_and_says_what_it_is():
    trees = {name: ast.parse(path.read_text(encoding="utf-8")) for name, path in SOURCES.items()}
    classes = [node for tree in trees.values() for node in ast.walk(tree) if isinstance(node, ast.ClassDef)]
    assert [name for name, count in Counter(node.name for node in classes).items() if count > 1] == []
    named = trees | {node.name: node for node in classes}
    assert [name for name, node in named.items() if not ast.get_docstring(node)] == []


def test_the_case_file_names_each_model_security_rule_and_forecast():
    for names, table in ((ModelName, MODELS), (SecurityName, SECURITY_RULES), (ForecastName, FORECASTS)):
        assert set(get_args(names)) == set(table)


PUBLIC = [getattr(bp, name) for name in bp.__all__ if name.islower()]
PUBLIC += [bp.Planner, bp.FireMap, bp.Results, bp.Planner.observe, bp.Planner.plan]


@pytest.mark.parametrize("item", PUBLIC, ids=lambda item: item.__qualname__)
def test_help_explains_each_argument_and_the_result(item):
    text, signature = inspect.getdoc(item), inspect.signature(item)
    assert [name for name in signature.parameters if name != "self" and f"{name}: " not in text] == []
    assert "Returns:" in text or signature.return_annotation is None
