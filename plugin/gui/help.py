"""The manual that the zip carries, in a window of its own. It needs no network."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from qgis.PyQt.QtCore import QSize, Qt, QUrl, pyqtSignal
from qgis.PyQt.QtGui import (
    QColor,
    QDesktopServices,
    QImage,
    QKeySequence,
    QTextBlock,
    QTextCursor,
    QTextDocument,
    QTextFormat,
    QTextFrameFormat,
    QTextTable,
)
from qgis.PyQt.QtWidgets import QAction, QDialog, QLineEdit, QStyle, QTextBrowser, QToolBar, QWidget

from ...solver.language import tr
from ..compat import ROOT
from .widgets import column, width_of_letters

FIRST_PAGE = "README.md"
WINDOW_LETTERS, WINDOW_LINES = 120, 46
# In pixels.
PAGE_MARGIN = 18
PARAGRAPH_GAP, HEADING_GAP, ITEM_GAP = 8, 18, 3
CELL_PADDING = 4
LINE_COLOUR, SHADE = QColor(128, 128, 128, 110), QColor(128, 128, 128, 36)  # these suit a light and a dark theme


class _Place(NamedTuple):
    path: Path
    scrolled: int


def anchor_of(heading: str) -> str:
    """As GitHub makes it, for which the manual's links are written."""
    return re.sub(r"[^\w\- ]", "", heading.strip().lower()).replace(" ", "-")


def _blocks(document: QTextDocument) -> Iterator[QTextBlock]:
    block = document.begin()
    while block.isValid():
        yield block
        block = block.next()


def _space_out(document: QTextDocument) -> None:
    """Qt sets Markdown without any room between its parts."""
    for block in _blocks(document):
        cursor, form = QTextCursor(block), block.blockFormat()
        is_code = form.hasProperty(QTextFormat.Property.BlockCodeLanguage) or form.nonBreakableLines()
        if cursor.currentTable() is not None:
            above, below = 0, 0
        elif is_code:
            above, below = 0, 0
            form.setBackground(SHADE)
            form.setNonBreakableLines(False)
        elif form.headingLevel():
            above, below = HEADING_GAP, PARAGRAPH_GAP
        else:
            above = below = PARAGRAPH_GAP if block.textList() is None else ITEM_GAP
        form.setTopMargin(above)
        form.setBottomMargin(below)
        cursor.setBlockFormat(form)


def _rule_tables(document: QTextDocument) -> None:
    for table in document.rootFrame().childFrames():
        if not isinstance(table, QTextTable):
            continue
        form = table.format()
        form.setBorder(1)
        form.setBorderBrush(LINE_COLOUR)
        form.setBorderStyle(QTextFrameFormat.BorderStyle.BorderStyle_Solid)
        form.setBorderCollapse(True)
        form.setCellSpacing(0)
        form.setCellPadding(CELL_PADDING)
        form.setTopMargin(PARAGRAPH_GAP)
        form.setBottomMargin(PARAGRAPH_GAP)
        table.setFormat(form)
        for place in range(table.columns()):
            cell = table.cellAt(0, place)
            cell_form = cell.format()
            cell_form.setBackground(SHADE)
            cell.setFormat(cell_form)


class ManualView(QTextBrowser):
    """It keeps its own history, since Qt gives Markdown's headings no anchors."""

    turned = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.path: Path | None = None
        self.earlier: list[_Place] = []
        self.later: list[_Place] = []
        self.setOpenLinks(False)
        self.anchorClicked.connect(self.follow)

    def _folder(self) -> Path:
        return ROOT if self.path is None else self.path.parent

    def follow(self, link: QUrl) -> None:
        if link.scheme() in ("http", "https"):
            QDesktopServices.openUrl(link)
        else:
            self.open_page(self._folder() / link.path() if link.path() else self.path or ROOT, link.fragment())

    def open_page(self, path: Path, anchor: str = "") -> None:
        """A folder stands for its README."""
        if self.path is not None:
            self.earlier.append(_Place(self.path, self.verticalScrollBar().value()))
        self.later = []
        self._load(path / FIRST_PAGE if path.is_dir() else path)
        heading = self.heading_of(anchor)
        if heading is not None:
            self.verticalScrollBar().setValue(int(self.document().documentLayout().blockBoundingRect(heading).top()))

    def heading_of(self, anchor: str) -> QTextBlock | None:
        headings = (block for block in _blocks(self.document()) if block.blockFormat().headingLevel())
        return next((block for block in headings if anchor_of(block.text()) == anchor), None)

    def backward(self) -> None:
        self._return_to(self.earlier, self.later)

    def forward(self) -> None:
        self._return_to(self.later, self.earlier)

    def _return_to(self, places: list[_Place], other_way: list[_Place]) -> None:
        if places and self.path is not None:
            other_way.append(_Place(self.path, self.verticalScrollBar().value()))
            place = places.pop()
            self._load(place.path)
            self.verticalScrollBar().setValue(place.scrolled)

    def _load(self, path: Path) -> None:
        self.path = path.resolve()
        document = self.document()
        document.clear()
        try:
            text = path.read_text(encoding="utf-8")
        except (OSError, UnicodeError):
            document.setPlainText(tr("{name} is not part of the installed manual. Go back.", name=path.name))
        else:
            if path.suffix == ".md":
                document.setMarkdown(text)
                _space_out(document)
                _rule_tables(document)
            else:
                document.setPlainText(text)
        document.setDocumentMargin(PAGE_MARGIN)
        document.documentLayout().documentSize()  # lays it all out, so that the scroll bar reaches any heading
        self.moveCursor(QTextCursor.MoveOperation.Start)
        self.turned.emit()

    def loadResource(self, _kind: int, name: QUrl) -> QImage:
        """A picture, no wider than the page."""
        picture = QImage(str(self._folder() / name.path()))
        ratio = self.devicePixelRatioF()
        room = self.width() - self.verticalScrollBar().sizeHint().width() - 3 * PAGE_MARGIN
        if picture.width() > room > 0:
            picture = picture.scaledToWidth(int(room * ratio), Qt.TransformationMode.SmoothTransformation)
            picture.setDevicePixelRatio(ratio)
        return picture


class HelpWindow(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Trigpoint manual"))
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.view = ManualView()
        layout = column(self, margin=3)
        layout.addWidget(self._bar())
        layout.addWidget(self.view)
        self.view.turned.connect(self._show_ways)
        wanted = QSize(width_of_letters(self, WINDOW_LETTERS), WINDOW_LINES * self.fontMetrics().height())
        self.resize(wanted.boundedTo(self.screen().availableSize()))

    def _bar(self) -> QToolBar:
        pictures, keys = QStyle.StandardPixmap, QKeySequence.StandardKey
        self.back = QAction(self.style().standardIcon(pictures.SP_ArrowBack), tr("Back"), self)
        self.back.setShortcuts(keys.Back)
        self.back.triggered.connect(self.view.backward)
        self.forward = QAction(self.style().standardIcon(pictures.SP_ArrowForward), tr("Forward"), self)
        self.forward.setShortcuts(keys.Forward)
        self.forward.triggered.connect(self.view.forward)
        contents = QAction(self.style().standardIcon(pictures.SP_DirHomeIcon), tr("Contents"), self)
        contents.triggered.connect(lambda: self.view.open_page(ROOT / FIRST_PAGE, "manual"))
        self.search = QLineEdit()
        self.search.setPlaceholderText(tr("Find on this page"))
        self.search.returnPressed.connect(self._find)
        bar = QToolBar()
        bar.setIconSize(QSize(18, 18))
        bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        bar.addActions([self.back, self.forward, contents])
        bar.addWidget(self.search)
        return bar

    def _show_ways(self) -> None:
        self.back.setEnabled(bool(self.view.earlier))
        self.forward.setEnabled(bool(self.view.later))

    def _find(self) -> None:
        if not self.view.find(self.search.text()):
            self.view.moveCursor(QTextCursor.MoveOperation.Start)
            self.view.find(self.search.text())


def show_help(parent: QWidget, page: str = FIRST_PAGE) -> HelpWindow:
    """`page` is counted from the plugin's folder, as in `docs/input.md#points`. One window serves all calls."""
    owner = parent.window()
    window = next((each for each in owner.findChildren(HelpWindow) if each.isVisible()), None) or HelpWindow(owner)
    window.show()  # first, since the pictures are fitted to its width
    name, _, anchor = page.partition("#")
    window.view.open_page(ROOT / name, anchor)
    window.raise_()
    window.activateWindow()
    window.view.setFocus()
    return window
