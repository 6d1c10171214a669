"""The dialog that asks for a report's title block, paper and sections."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QBuffer, QIODevice, Qt
from qgis.PyQt.QtGui import QImageReader, QPixmap
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QGridLayout,
    QGroupBox,
    QLabel,
    QLineEdit,
    QWidget,
)

from ...solver.language import tr
from ...solver.report.options import PAPERS, SECTIONS, ReportOptions
from .widgets import button, choice_box, column, dialog_buttons, form, note, row, select_choice, width_of_letters

DIALOG_WIDTH = 64  # letters
# In pixels. The logo prints sharp at this size, and even a photograph then stays within what a report takes.
LOGO_WIDTH, LOGO_HEIGHT = 900, 400
PREVIEW_WIDTH, PREVIEW_HEIGHT = 130, 44


def logo_from(path: str) -> bytes:
    """Any picture that Qt reads, as PNG. Empty if it is none."""
    reader = QImageReader(path)
    reader.setAutoTransform(True)
    is_drawing = bytes(reader.format()).startswith(b"svg")
    if is_drawing:
        reader.setScaledSize(reader.size().scaled(LOGO_WIDTH, LOGO_HEIGHT, Qt.AspectRatioMode.KeepAspectRatio))
    image = reader.read()
    if image.isNull():
        return b""
    if image.width() > LOGO_WIDTH or image.height() > LOGO_HEIGHT:
        smooth = Qt.TransformationMode.SmoothTransformation
        image = image.scaled(LOGO_WIDTH, LOGO_HEIGHT, Qt.AspectRatioMode.KeepAspectRatio, smooth)
    content = QBuffer()
    content.open(QIODevice.OpenModeFlag.WriteOnly)
    image.save(content, "PNG")
    return bytes(content.data())


class ReportDialog(QDialog):
    def __init__(self, parent: QWidget | None, options: ReportOptions, with_sections: bool = True) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Report"))
        self.setMinimumWidth(width_of_letters(self, DIALOG_WIDTH))
        self.title = QLineEdit(options.title)
        self.client = QLineEdit(options.client)
        self.surveyor = QLineEdit(options.surveyor)
        self.paper = choice_box({key: tr(label) for key, label in PAPERS.items()})
        select_choice(self.paper, options.paper)
        self.preview = QLabel()
        self.preview.setMinimumHeight(PREVIEW_HEIGHT)
        self.remove_logo = button(tr("Remove"), lambda: self._set_logo(b""))
        self.logo_fault = note()
        self.sections = {key: QCheckBox(tr(label)) for key, label in SECTIONS.items()}
        for key, box in self.sections.items():
            box.setChecked(options.shows(key))

        buttons = dialog_buttons(self)
        layout = column(self, margin=10)
        layout.addWidget(self._first_page_box())
        if with_sections:
            layout.addWidget(self._sections_box())
        layout.addWidget(buttons)
        buttons.button(QDialogButtonBox.StandardButton.Ok).setDefault(True)
        self._set_logo(options.logo)

    def options(self) -> ReportOptions:
        return ReportOptions(
            title=self.title.text().strip(),
            client=self.client.text().strip(),
            surveyor=self.surveyor.text().strip(),
            logo=self._logo,
            paper=self.paper.currentData(),
            left_out=frozenset(key for key, box in self.sections.items() if not box.isChecked()),
        )

    def take_logo(self, path: str) -> None:
        logo = logo_from(path)
        if logo:
            self._set_logo(logo)
        else:
            self.logo_fault.setText(tr("{name} cannot be read as a picture. Choose another.", name=Path(path).name))
            self.logo_fault.show()

    def _first_page_box(self) -> QGroupBox:
        box = QGroupBox(tr("Title block"))
        logo = row(self.preview, button(tr("Choose…"), self._ask_for_logo), self.remove_logo)
        logo.setStretch(0, 1)
        layout = form(box)
        layout.addRow(tr("Job"), self.title)
        layout.addRow(tr("Client"), self.client)
        layout.addRow(tr("Surveyor"), self.surveyor)
        layout.addRow(tr("Paper"), self.paper)
        layout.addRow(tr("Logo"), logo)
        layout.addRow(self.logo_fault)
        return box

    def _sections_box(self) -> QGroupBox:
        box = QGroupBox(tr("Sections"))
        layout = QGridLayout(box)
        rows = (len(self.sections) + 1) // 2
        for place, section in enumerate(self.sections.values()):
            layout.addWidget(section, place % rows, place // rows)
        always = tr("The first page, warnings and suspects are always printed. A section with nothing to say is not.")
        layout.addWidget(note(always), rows, 0, 1, 2)
        return box

    def _ask_for_logo(self) -> None:
        pictures = tr("Pictures") + " (*.png *.jpg *.jpeg *.svg *.bmp *.gif *.tif *.tiff)"
        path, _ = QFileDialog.getOpenFileName(self, tr("Logo"), QgsProject.instance().homePath(), pictures)
        if path:
            self.take_logo(path)

    def _set_logo(self, logo: bytes) -> None:
        self._logo = logo
        self.logo_fault.hide()
        self.remove_logo.setEnabled(bool(logo))
        picture = QPixmap()
        if logo and picture.loadFromData(logo):
            smooth = Qt.TransformationMode.SmoothTransformation
            self.preview.setPixmap(
                picture.scaled(PREVIEW_WIDTH, PREVIEW_HEIGHT, Qt.AspectRatioMode.KeepAspectRatio, smooth)
            )
        else:
            self.preview.setText(tr("None"))


def ask_for_report_options(parent: QWidget, options: ReportOptions, with_sections: bool = True) -> ReportOptions | None:
    """None if the user cancels."""
    dialog = ReportDialog(parent, options, with_sections)
    chosen = dialog.options() if dialog.exec() else None
    dialog.deleteLater()
    return chosen
