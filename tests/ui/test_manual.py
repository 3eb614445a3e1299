import re

import pytest
from qgis.PyQt.QtCore import QPoint, QUrl
from qgis.PyQt.QtWidgets import QDialogButtonBox, QLabel

from isogal.ui.manual import DOCS, HelpWindow, anchor, page_url, search


@pytest.fixture
def manual(qgis_app):
    window = HelpWindow(None)
    window.show()
    yield window
    window.close()


def first_lines(window):
    cursor = window.browser.cursorForPosition(QPoint(10, 8))
    return cursor.block().text() + cursor.block().next().text()


def test_every_link_to_a_heading_has_one():
    for page in DOCS.rglob("*.md"):
        for target, name in re.findall(r"\]\(([^)#:]*)#([^)]+)\)", page.read_text("utf-8")):
            text = (page.parent / target if target else page).read_text("utf-8")
            assert name in map(anchor, re.findall(r"^#+ (.*)", text, re.MULTILINE)), (page, name)


def test_the_index_of_algorithms_leads_to_each(manual, provider):
    manual.browser.anchorClicked.emit(QUrl("algorithms.md"))
    title = provider.algorithm("mgthg").displayName()
    manual.browser.anchorClicked.emit(QUrl(f"#{anchor(title)}"))
    assert title in first_lines(manual)
    for _ in range(2):
        manual.back.click()
    assert not manual.back.isEnabled() and "Isogal" in first_lines(manual)


def test_search_puts_headings_first_and_leads_there(manual):
    page, heading, _ = search("TERRAIN correction")[0]
    assert "terrain correction" in heading.lower() and not search("terrain zzzz")
    manual.show_results("terrain correction")
    assert heading in manual.browser.toPlainText()
    manual.browser.anchorClicked.emit(page_url(page, heading))
    assert heading in first_lines(manual)


@pytest.mark.parametrize("key", ["bougueranomaly", "bouguermap"])
def test_a_dialog_says_that_fields_are_found_and_opens_its_page(
    provider, qgis_iface, monkeypatch, key
):
    for module in ("AlgorithmDialog", "wrappers", "ParametersPanel"):
        monkeypatch.setattr(f"processing.gui.{module}.iface", None, raising=False)
    monkeypatch.setattr("processing.tools.dataobjects.iface", None)
    algorithm = provider.algorithm(key).create()
    title, dialog = algorithm.displayName(), algorithm.createCustomParametersWidget(None)
    label = dialog.mainWidget().wrappers["GRAVITY_FIELD"].wrappedLabel()
    assert isinstance(label, QLabel) and label.text().endswith("[found automatically]")
    dialog.buttonBox().button(QDialogButtonBox.StandardButton.Help).click()
    assert title in first_lines(dialog.findChild(HelpWindow))
    dialog.close()
