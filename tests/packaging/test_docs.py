"""The examples on the Python API page run, and the manual's links lead somewhere."""

import re

import checkout
import isogal.core

PAGE = (checkout.ROOT / "docs" / "python-api.md").read_text(encoding="utf-8")


def test_python_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    examples = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    assert len(examples) == 3
    for example in examples:
        exec(example, names)


def test_the_listed_entry_points_are_the_public_functions():
    listed = re.findall(r"`(\w+)`", PAGE.partition("| Function |")[2])
    public = {name for name in isogal.core.__all__ if name.islower()}
    assert set(listed) == public


def test_links_resolve():
    for page in [checkout.ROOT / "README.md", *(checkout.ROOT / "docs").rglob("*.md")]:
        for target in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
