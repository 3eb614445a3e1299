"""The manual that comes with the plugin, in a window that needs no network."""

from __future__ import annotations

import re
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices, QTextCharFormat, QTextCursor, QTextDocument
from qgis.PyQt.QtWidgets import (
    QDialog,
    QHBoxLayout,
    QLineEdit,
    QPushButton,
    QTextBrowser,
    QVBoxLayout,
)

DOCS = Path(__file__).parents[1] / "docs"
_MOST_RESULTS = 40


def anchor(title: str) -> str:
    """The name by which a link finds a heading, as on the web."""
    return re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")


def page_url(page: str | Path, heading: str = "") -> Any:
    url = QUrl.fromLocalFile(str(DOCS / page))
    if heading:
        url.setFragment(anchor(heading))
    return url


def search(words: str) -> list[tuple[Path, str, str]]:
    """The page, heading and first matching line of the sections that have all the words."""
    wanted, found = words.lower().split(), []
    for page in sorted(DOCS.rglob("*.md")):
        for heading, text in _sections(page):
            if wanted and all(word in f"{heading} {text}".lower() for word in wanted):
                lines = (line for line in text.splitlines() if wanted[0] in line.lower())
                rank = (
                    -sum(word in heading.lower() for word in wanted),
                    -text.lower().count(wanted[0]),
                )
                found.append((rank, page, heading, next(lines, "")))
    return [entry[1:] for entry in sorted(found)]


def _sections(page: Path) -> Iterator[tuple[str, str]]:
    text = re.sub(r"(?<=\])\([^)]*\)", "", page.read_text(encoding="utf-8"))  # links' addresses
    parts = re.split(r"^#+ (.*)\n", text, flags=re.MULTILINE)
    return zip(parts[1::2], parts[2::2])


def _document(page: Path, font: Any) -> Any:
    """With an anchor on each heading, which Qt's Markdown leaves out.

    Made away from the browser, which would lay all the tables out again after each change.
    """
    document = QTextDocument()
    document.setDefaultFont(font)
    document.setBaseUrl(QUrl.fromLocalFile(f"{page.parent}/"))
    document.setMarkdown(page.read_text(encoding="utf-8"))
    block = document.begin()
    while block.isValid():
        if block.blockFormat().headingLevel() and block.text():
            cursor, named = QTextCursor(block), QTextCharFormat()
            named.setAnchor(True)
            named.setAnchorNames([anchor(block.text())])
            cursor.movePosition(cursor.MoveOperation.NextCharacter, cursor.MoveMode.KeepAnchor)
            cursor.mergeCharFormat(named)
        block = block.next()
    return document


class HelpWindow(QDialog):
    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.setObjectName("IsogalHelp")
        self.setWindowTitle("Isogal help")
        self.resize(1100, 720)  # as wide as the screenshots
        self._page: Any = None  # the browser does not own its document
        self._visited: list[Any] = []
        self.browser = QTextBrowser()
        self.browser.setOpenLinks(False)
        self.browser.anchorClicked.connect(self._follow)
        self.back, home = QPushButton("Back"), QPushButton("Contents")
        self.back.clicked.connect(self._go_back)
        home.clicked.connect(lambda: self.open_page(page_url("index.md")))
        self.words = QLineEdit()
        self.words.setPlaceholderText("Search the manual")
        self.words.setClearButtonEnabled(True)
        self.words.textEdited.connect(self.show_results)
        bar = QHBoxLayout()
        for button in (self.back, home):
            button.setAutoDefault(False)
            bar.addWidget(button)
        bar.addWidget(self.words, 1)
        layout = QVBoxLayout(self)
        layout.addLayout(bar)
        layout.addWidget(self.browser)
        self.open_page(page_url("index.md"))

    def open_page(self, url: Any) -> None:
        self._visited.append(url)
        self.back.setEnabled(len(self._visited) > 1)
        if isinstance(url, str):
            return self.browser.setHtml(url)  # the results of a search
        page = Path(url.toLocalFile())
        earlier, self._page = self._page, _document(page, self.browser.font())
        self.browser.setDocument(self._page)
        del earlier
        self.browser.scrollToAnchor(url.fragment(QUrl.ComponentFormattingOption.FullyDecoded))

    def show_results(self, words: str) -> None:
        rows = [
            f'<p><a href="{escape(page_url(page, heading).toString())}">{escape(heading)}</a> '
            f"({escape(page.stem)})<br>{escape(re.sub(r'[][*`|]', '', line)[:200])}</p>"
            for page, heading, line in search(words)[:_MOST_RESULTS]
        ]
        if isinstance(self._visited[-1], str):
            self._visited.pop()
        if words.strip():
            self.open_page("".join(rows) or "<p>No page has all these words.</p>")
        else:
            self.open_page(self._visited.pop())

    def _follow(self, link: Any) -> None:
        url = link if isinstance(self._visited[-1], str) else self._visited[-1].resolved(link)
        if url.isLocalFile() and url.path().endswith(".md"):
            self.open_page(url)
        else:
            QDesktopServices.openUrl(url)

    def _go_back(self) -> None:
        self._visited.pop()
        self.open_page(self._visited.pop())


def show_manual(parent: Any, url: Any = None) -> HelpWindow:
    """One window for each parent, which deletes it."""
    window = parent.findChild(HelpWindow, "IsogalHelp", Qt.FindChildOption.FindDirectChildrenOnly)
    window = window or HelpWindow(parent)
    window.show()
    window.raise_()
    if url is not None:
        window.open_page(url)
    return window
