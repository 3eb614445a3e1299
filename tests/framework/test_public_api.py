"""The flat namespace of the core, and the names that earlier versions released."""

import ast
import inspect
import os
import re
import subprocess
import sys
from collections import Counter
from importlib import import_module

import pytest

import checkout
import isogal.core

RELEASED = sorted((checkout.ROOT.parent / "shared" / "released").glob("*-python.txt"))


def test_every_released_name_takes_its_arguments_as_it_did():
    if not RELEASED:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("../shared/released is absent")
    for line in (line for path in RELEASED for line in path.read_text().split("\n") if line):
        module, name, arguments = re.fullmatch(r"([\w.]+)\.(\w+)(?:\((.*)\))?", line).groups()
        found = getattr(import_module(module), name)
        if module.startswith("isogal.core"):
            assert getattr(isogal.core, name) is found, line
        if arguments:
            old, now = arguments.split(", "), list(inspect.signature(found).parameters.values())
            assert [parameter.name for parameter in now[: len(old)]] == old, line
            assert all(added.default is not added.empty for added in now[len(old) :]), line


def test_each_public_function_documents_its_arguments_and_result():
    functions = [getattr(isogal.core, name) for name in isogal.core.__all__]
    lacking = []
    for function in filter(inspect.isfunction, functions):
        sections = re.split(r"\n(\w+)\n-+\n", inspect.getdoc(function))
        parts = dict(zip(sections[1::2], sections[2::2]))
        heads = " ".join(re.findall(r"^\S.*", parts.get("Parameters", ""), re.MULTILINE))
        wanted = {"Returns", *inspect.signature(function).parameters} - {"progress"}
        lacking += [(function, name) for name in wanted - {*parts, *re.findall(r"\w+", heads)}]
    assert not lacking


def test_importing_the_core_loads_nothing_yet():
    script = (
        "import sys, checkout; checkout.import_isogal(); import isogal.core\n"
        "assert 'numpy' not in sys.modules and 'Grid' in dir(isogal.core)\n"
        "from isogal.core import Grid, terrain_correction"
    )
    subprocess.run([sys.executable, "-c", script], cwd=checkout.ROOT / "scripts", check=True)


def test_a_class_name_has_one_meaning():
    folders = ("core", "algorithms", "ui", "cli")
    paths = [path for folder in folders for path in (checkout.ROOT / folder).rglob("*.py")]
    bodies = [ast.parse(path.read_text(encoding="utf-8")).body for path in paths]
    names = Counter(node.name for body in bodies for node in body if isinstance(node, ast.ClassDef))
    assert not [name for name, count in names.items() if count > 1 and name[0] != "_"]
