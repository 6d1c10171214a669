"""The lower half of the import dialog: what would come in, its fields, and the ids that need a look."""

from __future__ import annotations

import functools
from collections.abc import Sequence

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QSplitter, QTabWidget, QWidget

from ...solver.amending.contents import Description
from ...solver.amending.matches import ANSWERS, APART, Match
from ...solver.language import tr
from ...solver.reading.tables.fields import OBSERVATION_FIELDS, POINT_FIELDS
from ...solver.report.blocks import BAD, DOUBTFUL, GOOD, Banner, Block, Items
from ...solver.report.colours import RED
from ...solver.sheets.sheet import Column, Sheet
from ..job.importing import Preview
from .field_labels import field_label
from .fields_box import add_field_rows
from .tables import SheetView
from .widgets import Page, add_table_row, button, choice_box, column, form, plain_table, scrolling, select_choice

MOST_NOTES = 50  # more are not read in a preview
MOST_MATCHES = 300  # each has a control of its own; the doubtful ones come first
_RARE_FIELDS = (
    "sd_d",
    "sd_a",
    "sd_b",
    "sd_z",
    "sd_s",
    "sd_height_",
    "cov_",
    "block",
    "correlation",
    "import_",
    "stored",
)


class ImportPreview(QSplitter):
    """`mappings` and `answers` are what the user chose, by the names of the tables and of the matches."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Vertical)
        self.mappings: dict[str, dict[str, str]] = {}
        self.answers: dict[str, str] = {}
        self.answer_boxes: dict[str, QComboBox] = {}
        self._matches: Sequence[Match] = ()
        self._described: Sequence[Description] = ()
        self.report = Page(
            tr(
                "Add files, or drop them here: field books, lists of points, tables, or a STAR*NET, DynAdjust or Gama network."
            )
        )
        self.points = SheetView()
        self.observations = SheetView()
        self._fields_page, self._fields = QWidget(), form()
        scrolling(column(self._fields_page, margin=0)).addLayout(self._fields)
        self._ids = plain_table([tr("Id in the files"), tr("Taken as"), tr("Why")])
        self._apart_button = button(tr("Take all that clash as two points"), self._keep_all_apart)
        self._apart_button.setAutoDefault(False)
        self.ids_page = QWidget()
        layout = column(self.ids_page, margin=0)
        layout.addWidget(self._ids)
        layout.addWidget(self._apart_button)
        self.tabs = QTabWidget()
        self.tabs.addTab(self.observations, tr("Observations"))
        self.tabs.addTab(self.points, tr("Points"))
        self.tabs.addTab(self._fields_page, tr("Fields"))
        self.tabs.addTab(self.ids_page, tr("Ids"))
        self.addWidget(self.report)
        self.addWidget(self.tabs)
        self.setSizes([700, 1000])
        self.show_preview(Preview(), has_files=False)

    def show_preview(self, preview: Preview, has_files: bool = True) -> None:
        self.report.show_blocks(_blocks(preview)) if has_files else self.report.clear()
        self._show_points(preview.points)
        self._show_observations(preview.observations)
        self._show_fields([each for own in preview.contents.values() for each in own if each.headers])
        if preview.refusal is None or not has_files:
            self._show_matches(preview.matches)

    def _show_points(self, points: Sheet | None) -> None:
        """With every point's place, where the layer's fields hold only that of the control."""
        columns = []
        if points is not None:
            places = {"east": points.shapes[:, 0, 0], "north": points.shapes[:, 0, 1]}
            columns = [Column(name, field_label(name), places.get(name, values)) for name, _, values in points.columns]
        self.points.show_columns(columns, decimals={"east": 3, "north": 3, "height": 3})

    def _show_observations(self, observations: Sheet | None) -> None:
        """With the rows in red that the field book flags."""
        columns = [] if observations is None else observations.columns
        shown = [each._replace(alias=field_label(each.name)) for each in columns if not each.name.endswith("_unit")]
        flagged = next((each.values != "" for each in shown if each.name == "flag"), None)
        decimals = {"value": 5, "instrument_height": 3, "target_height": 3, "block_row": 0}
        self.observations.show_columns(shown, decimals, marked=flagged)

    def _show_fields(self, tables: Sequence[Description]) -> None:
        self.tabs.setTabEnabled(self.tabs.indexOf(self._fields_page), bool(tables))
        if tables == self._described:
            return
        self._described = tables
        while self._fields.rowCount():
            self._fields.removeRow(0)
        for table in tables:
            fields = POINT_FIELDS if table.is_list else OBSERVATION_FIELDS
            others = [name for name in fields if not name.startswith(_RARE_FIELDS)]
            matched = {name: table.fields.get(name, "") for name in (*table.fields, *others)}
            add_field_rows(self._fields, table.name, table.headers, matched, functools.partial(self.map, table.name))

    def map(self, table: str, name: str, header: str) -> None:
        """A header serves one field."""
        others = {key: own for key, own in self.mappings.get(table, {}).items() if not header or own != header}
        self.mappings[table] = {**others, name: header}
        self.changed.emit()

    def _show_matches(self, matches: Sequence[Match]) -> None:
        doubtful = sum(each.is_doubtful for each in matches)
        place = self.tabs.indexOf(self.ids_page)
        self.tabs.setTabText(place, tr("Ids ({count} to check)", count=doubtful) if doubtful else tr("Ids"))
        self.tabs.setTabEnabled(place, bool(matches))
        if matches == self._matches:
            return
        self._matches, self.answer_boxes = matches, {}
        self._ids.setRowCount(0)
        for match in matches[:MOST_MATCHES]:
            box = self.answer_boxes[match.name] = choice_box({key: tr(ANSWERS[key]) for key in match.choices})
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
            select_choice(box, match.answer(self.answers))
            box.currentIndexChanged.connect(functools.partial(self._answer, match.name, box))
            add_table_row(self._ids, [match.name, box, match.text], RED if match.is_doubtful else "")
        self._ids.resizeColumnsToContents()
        self._apart_button.setVisible(doubtful > 1)
        if doubtful:
            self.tabs.setCurrentIndex(place)

    def _answer(self, name: str, box: QComboBox, _index: int) -> None:
        self.answers[name] = box.currentData()
        self.changed.emit()

    def _keep_all_apart(self) -> None:
        for match in (each for each in self._matches if each.is_doubtful):
            self.answers[match.name] = APART
            if match.name in self.answer_boxes:
                select_choice(self.answer_boxes[match.name], APART)
        self.changed.emit()


def _blocks(preview: Preview) -> list[Block]:
    if preview.refusal is not None:
        first, *others = preview.refusal.findings[:MOST_NOTES]
        return [Banner(BAD, first.text), Items([each.text for each in others])]
    warnings = [note.text for note in preview.notes if note.is_warning]
    if doubtful := sum(each.is_doubtful for each in preview.matches):
        warnings.insert(0, tr("Ids that clash or nearly match: {count}. See Ids, below.", count=doubtful))
    remarks = [note.text for note in preview.notes if not note.is_warning]
    return [Banner(DOUBTFUL if warnings else GOOD, " ".join(preview.lines)), Items([*warnings, *remarks][:MOST_NOTES])]
