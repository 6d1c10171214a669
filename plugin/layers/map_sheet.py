"""A map sheet: an ordinary print layout with the network, its legend, its scales and a title block.

Sizes are in millimetres. What a new adjustment changes is read from the layers whenever the sheet is drawn.
"""

from __future__ import annotations

import base64
import itertools
import re
import textwrap
from collections.abc import Sequence

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsExpression,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemPage,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutMeasurement,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendStyle,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProject,
    QgsScaleBarSettings,
    QgsTextFormat,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont

from ...solver.geometry.scale_factors import map_scale_above
from ...solver.language import tr
from ...solver.report.blocks import Fact
from ...solver.report.colours import INK
from ...solver.report.options import ReportOptions
from .map_frame import MapFrame, frame_for
from .styles import style_name

PAGE_SIZES = {"a4": "A4", "letter": "Letter"}
MAP_ID = "map"
ROOM_AROUND = 1.08  # times the network, for the names of its outermost points
MARGIN = 10.0
GAP = 3.0
WARNING_HEIGHT, WARNING_SIZE = 14, 18  # mm, and points
PANEL_WIDTH = 72.0
PADDING = 2.0
FRAME_WIDTH = 0.25
LOGO_HEIGHT = 16.0
SCALE_BAR_HEIGHT = 11.0
ARROW_WIDTH, ARROW_HEIGHT = 8.0, 16.0
# In points.
TITLE_SIZE, TEXT_SIZE = 11, 8
# For the height of a wrapped text, in font sizes. Both are generous, since the font is the user's.
LINE_HEIGHT, LETTER_WIDTH = 1.3, 0.66
MM_A_POINT = 25.4 / 72
_NORTH_ARROW = (
    f'<svg xmlns="http://www.w3.org/2000/svg" width="20" height="40" viewBox="0 0 20 40" stroke="{INK}">'
    f'<path d="M6.5 10 V1 L13.5 10 V1" fill="none" stroke-width="1.3"/><path d="M10 13 L16 39 L10 33 L4 39 Z" fill="{INK}"/></svg>'
)


def make_map_sheet(
    project: QgsProject,
    name: str,
    layers: Sequence[QgsMapLayer],
    options: ReportOptions,
    facts: Sequence[Fact] = (),
    crs: QgsCoordinateReferenceSystem | None = None,
    unit: str = "m",
    warning_variable: str = "",
) -> QgsPrintLayout:
    """Adds it to the project, under `name` or the next free one. `layers` run from the top of the map down.

    `facts` are fixed text. `crs` is the survey's, if the layers are in another. `unit` is that of the survey's
    coordinates, and counts only where there is no CRS. The text of the project's `warning_variable` lies over the map.
    """
    layers = [layer for layer in layers if layer.isSpatial()]
    frame = frame_for(project, layers, crs, unit)
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.setName(_unused_name(project, name))
    page = layout.pageCollection().page(0)
    page.setPageSize(PAGE_SIZES[options.paper], QgsLayoutItemPage.Orientation.Landscape)
    width, height = page.pageSize().width(), page.pageSize().height()
    panel = QRectF(width - MARGIN - PANEL_WIDTH, MARGIN, PANEL_WIDTH, height - 2 * MARGIN)

    map_item = _add_map(layout, QRectF(MARGIN, MARGIN, panel.left() - GAP - MARGIN, panel.height()), layers, frame)
    if warning_variable:
        box = QRectF(MARGIN, MARGIN, panel.left() - GAP - MARGIN, WARNING_HEIGHT)
        warning = _add_label(layout, "warning", box, f"[% @{warning_variable} %]", WARNING_SIZE, bold=True)
        warning.setHAlign(Qt.AlignmentFlag.AlignHCenter)  # clear of the north arrow
    _add_north_arrow(layout, map_item)
    _add_legend(layout, map_item, layers, panel)
    top = _add_title_block(layout, panel, options.title or name, options, facts)
    _add_scales(layout, map_item, layers, frame, panel.adjusted(0, 0, 0, top - panel.bottom() - GAP))
    layout.undoStack().stack().clear()
    project.layoutManager().addLayout(layout)
    return layout


def _unused_name(project: QgsProject, name: str) -> str:
    names = itertools.chain([name], (f"{name} {number}" for number in itertools.count(2)))
    return next(each for each in names if project.layoutManager().layoutByName(each) is None)


def as_plain_text(text: str) -> str:
    """A label would evaluate what follows `[%`, and replace `$CURRENT_DATE`."""
    return re.sub(r"\[(?=%)|\$(?=CURRENT_DATE)", lambda found: f"[% '{found[0]}' %]", text)


def _place(layout: QgsPrintLayout, item: QgsLayoutItem, name: str, box: QRectF) -> None:
    item.setId(name)
    layout.addLayoutItem(item)
    item.attemptResize(QgsLayoutSize(box.width(), box.height()))
    item.attemptMove(QgsLayoutPoint(box.left(), box.top()))


def _outline(item: QgsLayoutItem) -> None:
    item.setFrameEnabled(True)
    item.setFrameStrokeColor(QColor(INK))
    item.setFrameStrokeWidth(QgsLayoutMeasurement(FRAME_WIDTH))


def _font(size: int, bold: bool = False) -> QFont:
    font = QFont()
    font.setPointSize(size)
    font.setBold(bold)
    return font


def _text_format(size: int, bold: bool = False) -> QgsTextFormat:
    text_format = QgsTextFormat.fromQFont(_font(size, bold))
    text_format.setColor(QColor(INK))
    return text_format


def _add_map(layout: QgsPrintLayout, box: QRectF, layers: list[QgsMapLayer], frame: MapFrame) -> QgsLayoutItemMap:
    item = QgsLayoutItemMap(layout)
    _place(layout, item, MAP_ID, box)
    _outline(item)
    item.setCrs(frame.crs)
    item.setLayers(layers)
    item.setKeepLayerSet(True)
    item.zoomToExtent(frame.extent)
    item.setScale(map_scale_above(item.scale() * ROOM_AROUND))
    layout.setReferenceMap(item)
    return item


def _add_picture(layout: QgsPrintLayout, name: str, box: QRectF, content: bytes, kind: object) -> QgsLayoutItemPicture:
    """The project holds the picture itself, so it needs no file."""
    item = QgsLayoutItemPicture(layout)
    item.setPicturePath("base64:" + base64.b64encode(content).decode(), kind)
    _place(layout, item, name, box)
    return item


def _add_north_arrow(layout: QgsPrintLayout, map_item: QgsLayoutItemMap) -> None:
    box = QRectF(MARGIN + PADDING, MARGIN + PADDING, ARROW_WIDTH, ARROW_HEIGHT)
    arrow = _add_picture(layout, "north arrow", box, _NORTH_ARROW.encode(), QgsLayoutItemPicture.Format.FormatSVG)
    arrow.setLinkedMap(map_item)


def _add_legend(layout: QgsPrintLayout, map_item: QgsLayoutItemMap, layers: list[QgsMapLayer], panel: QRectF) -> None:
    """It is not filtered by the map, since QGIS would keep that filter when a layer gets new classes."""
    legend = QgsLayoutItemLegend(layout)
    legend.setLinkedMap(map_item)
    if hasattr(legend, "setSyncMode"):  # from QGIS 4
        legend.setSyncMode(Qgis.LegendSyncMode.Manual)
    else:
        legend.setAutoUpdateModel(False)
    root = legend.model().rootGroup()
    root.removeAllChildren()
    for layer in layers:
        node = root.addLayer(layer)
        if as_plain_text(layer.name()) != layer.name():
            node.setCustomProperty("legend/title-label", as_plain_text(layer.name()))
    for style, bold in ((QgsLegendStyle.Style.Subgroup, True), (QgsLegendStyle.Style.SymbolLabel, False)):
        if hasattr(QgsLegendStyle, "setTextFormat"):  # from QGIS 3.30
            legend.rstyle(style).setTextFormat(_text_format(TEXT_SIZE, bold))
        else:
            legend.setStyleFont(style, _font(TEXT_SIZE, bold))
    legend.setSymbolHeight(GAP)
    legend.rstyle(QgsLegendStyle.Style.Symbol).setMargin(QgsLegendStyle.Side.Top, 1.0)
    legend.setBackgroundEnabled(False)
    _place(layout, legend, "legend", QRectF(panel.left(), panel.top(), panel.width(), panel.height() / 2))


def _add_label(
    layout: QgsPrintLayout, name: str, box: QRectF, text: str, size: int = TEXT_SIZE, bold: bool = False
) -> QgsLayoutItemLabel:
    label = QgsLayoutItemLabel(layout)
    label.setText(text)
    if hasattr(label, "setTextFormat"):  # from QGIS 3.24
        label.setTextFormat(_text_format(size, bold))
    else:
        label.setFont(_font(size, bold))
        label.setFontColor(QColor(INK))
    label.setMargin(PADDING)
    label.setHAlign(Qt.AlignmentFlag.AlignLeft)
    label.setVAlign(Qt.AlignmentFlag.AlignVCenter)
    _place(layout, label, name, box)
    return label


def _height_for(lines: Sequence[str], size: int = TEXT_SIZE) -> float:
    letters = int((PANEL_WIDTH - 2 * PADDING) / (LETTER_WIDTH * size * MM_A_POINT))
    count = sum(len(textwrap.wrap(line, letters)) for line in lines)
    return count * LINE_HEIGHT * size * MM_A_POINT + 2 * PADDING


def _box_above(panel: QRectF, bottom: float, height: float) -> QRectF:
    return QRectF(panel.left(), bottom - height, panel.width(), height)


def _add_title_block(
    layout: QgsPrintLayout, panel: QRectF, title: str, options: ReportOptions, facts: Sequence[Fact]
) -> float:
    """From the foot of the panel up. Gives where it begins."""
    given = [Fact(tr("Client"), options.client), Fact(tr("Surveyor"), options.surveyor), *facts]
    lines = [f"{fact.label}: {fact.value}" for fact in given if fact.value]
    printed = tr("Printed: {date}", date="[% format_date(now(), 'yyyy-MM-dd') %]")
    box = _box_above(panel, panel.bottom(), _height_for([*lines, tr("Printed: {date}", date="yyyy-mm-dd")]))
    _outline(_add_label(layout, "title block", box, "\n".join([*map(as_plain_text, lines), printed])))
    box = _box_above(panel, box.top(), _height_for([title], TITLE_SIZE))
    _outline(_add_label(layout, "title", box, as_plain_text(title), TITLE_SIZE, bold=True))
    if options.logo:
        box = _box_above(panel, box.top() - PADDING, LOGO_HEIGHT)
        logo = _add_picture(layout, "logo", box, options.logo, QgsLayoutItemPicture.Format.FormatRaster)
        logo.setPictureAnchor(QgsLayoutItem.ReferencePoint.LowerRight)
    return box.top()


def _add_scales(
    layout: QgsPrintLayout, map_item: QgsLayoutItemMap, layers: list[QgsMapLayer], frame: MapFrame, room: QRectF
) -> None:
    """At the foot of `room`."""
    scale = f"map_get(item_variables('{MAP_ID}'), 'map_scale')"
    lines = [tr("Scale 1 : {number}", number=f"[% round({scale}) %]")]
    ellipses = next((layer for layer in layers if style_name(layer) == "ellipses"), None)
    if ellipses is not None:
        # By the layer's id, which QGIS makes of letters, digits and underscores.
        magnify = f"aggregate({QgsExpression.quotedString(ellipses.id())}, 'max', \"magnify\")"
        lines.append(tr("Ellipses magnified × {factor}", factor=f"[% {magnify} %]"))
        lines.append(tr("10 mm of an ellipse stand for {size} mm", size=f"[% round(10 * {scale} / {magnify}, 2) %]"))
    box = _box_above(room, room.bottom(), len(lines) * LINE_HEIGHT * TEXT_SIZE * MM_A_POINT + 2 * PADDING)
    _add_label(layout, "scales", box, "\n".join(lines))

    bar = QgsLayoutItemScaleBar(layout)
    bar.setLinkedMap(map_item)
    bar.setUnits(QgsUnitTypes.DistanceUnit.DistanceUnknownUnit)  # the map's own, whatever the project's ellipsoid
    bar.setUnitLabel(frame.unit)
    bar.setNumberOfSegmentsLeft(0)
    bar.setNumberOfSegments(2)
    bar.setSegmentSizeMode(QgsScaleBarSettings.SegmentSizeMode.SegmentSizeFitWidth)
    bar.setMinimumBarWidth(PANEL_WIDTH / 3)
    bar.setMaximumBarWidth(PANEL_WIDTH * 3 / 4)
    bar.setHeight(PADDING)
    bar.setLabelBarSpace(1.0)
    bar.setTextFormat(_text_format(TEXT_SIZE))
    _place(layout, bar, "scale bar", _box_above(room, box.top(), SCALE_BAR_HEIGHT))
    bar.refresh()
