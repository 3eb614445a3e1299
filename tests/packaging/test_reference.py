import re

from make_reference import anchor, reference


def test_the_reference_covers_every_algorithm_and_parameter(provider):
    page = reference(provider)
    sections = {part.split("`")[1]: part for part in page.split("\n### ")[1:]}
    for algorithm in provider.algorithms():
        for parameter in algorithm.parameterDefinitions():
            name = parameter.name()
            assert name == "VERBOSE_LOG" or f"| `{name}`" in sections[algorithm.id()]
    assert "| `DENSITY` | number, default 2670 |" in sections["isogal:bougueranomaly"]
    assert "0: GRS80; 1: WGS 84" in sections["isogal:bougueranomaly"]
    headings = [anchor(title) for title in re.findall(r"^#+ (.*)", page, re.MULTILINE)]
    assert all(headings.count(link) == 1 for link in re.findall(r"\]\(#(.*?)\)", page))
    rows = [line for part in sections.values() for line in part.splitlines() if line[:1] == "|"]
    assert {len(re.findall(r"(?<!\\)\|", row)) for row in rows} == {4}
