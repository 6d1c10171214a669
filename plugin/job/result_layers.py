"""A job's result on the map. Its layers stay from run to run, so their ids, styles, joins and layouts do."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsExpressionContextUtils,
    QgsLayerTreeGroup,
    QgsLayerTreeNode,
    QgsProject,
    QgsVectorLayer,
)

from ...solver.language import tr
from ...solver.sheets.sheet import Sheet
from ..compat import real_crs
from ..layers import groups
from ..layers.geopackage import stored_layer
from ..layers.groups import RESULT_SLOT, SLOT_PROPERTY
from ..layers.origins import layers_from, point_at
from ..layers.restyling import refresh_style
from ..layers.stored_styles import present_style
from ..layers.styles import apply_style, style_name
from ..tasks import Steps
from .job import Job
from .record import KeptRun
from .result_tables import table_name
from .runs import COMPARED, LATEST, LastRun, Run

RUN_PROPERTY = "trigpoint/run"  # of a layer: the run that its legend tells of
TITLE_PROPERTY = "trigpoint/title"  # of a group: its name as Trigpoint gave it
MARK_PROPERTY = "trigpoint/mark"  # of a node: what Trigpoint put before its name
EMPTIED_PROPERTY = "trigpoint/emptied"  # of a node: it was unticked because its layer has no rows


def result_layers(job: Job, prefix: str = LATEST) -> dict[str, list[QgsVectorLayer]]:
    """Of its last run, by table. The user may have duplicated one."""
    layers = layers_from(job.path, QgsProject.instance())
    return {table: own for table, own in layers.items() if table.startswith(f"{prefix}_")}


def _stamp(run: Run) -> str:
    return f"{run.made} {' '.join(run.fingerprint.values())}"


def show_in_steps(job: Job, last: LastRun, run: Run, is_new: bool) -> Steps:
    """Unless the run `is_new` to the project, a layer that the user has removed stays away."""
    sheets = {table_name(last.prefix, sheet): sheet for sheet in run.layers}
    present = result_layers(job, last.prefix)
    for table, layers in present.items():
        for layer in layers:
            if is_new or layer.customProperty(RUN_PROPERTY) != _stamp(run):
                _reload(layer)
                yield None
                _dress(layer, sheets.get(table), run)
                yield None
    for table, sheet in sheets.items():
        if is_new and table not in present and job.path is not None:
            layer = _adopted(job, table, sheet) or _added(last.slot, job.path, table, sheet)
            yield None
            _dress(layer, sheet, run)
            groups.unfold(layer)
            yield None
    name_group(job)


def bring_to_front(job: Job, last: LastRun) -> None:
    """In place of the job's inputs and of its other results, which would label each point again."""
    groups.show_inputs_instead_of_result([], job.slot)
    groups.show_result_instead_of_inputs(last.slot, [layer.id() for layer in job.layers()])


def _reload(layer: QgsVectorLayer) -> None:
    """The table may now be in another CRS, and have other fields."""
    layer.reload()
    layer.updateFields()
    layer.updateExtents()
    layer.setCrs(real_crs(layer.dataProvider().crs()))


def _dress(layer: QgsVectorLayer, sheet: Sheet | None, run: Run) -> None:
    if sheet is not None:
        refresh_style(layer, sheet)
    layer.setCustomProperty(RUN_PROPERTY, _stamp(run))
    node = QgsProject.instance().layerTreeRoot().findLayer(layer)
    if node is not None and sheet is None and node.itemVisibilityChecked():
        node.setCustomProperty(EMPTIED_PROPERTY, "yes")
        node.setItemVisibilityChecked(False)
    elif node is not None and sheet is not None and node.customProperty(EMPTIED_PROPERTY):
        node.removeCustomProperty(EMPTIED_PROPERTY)
        node.setItemVisibilityChecked(True)
    layer.triggerRepaint()


def _styled_layer(path: Path, table: str, sheet: Sheet) -> QgsVectorLayer:
    """In the style that the file has for it, if any. It is read-only, since each run replaces its values."""
    layer = stored_layer(path, table, sheet.title, with_style=True)
    if style_name(layer) != sheet.style:
        apply_style(layer, sheet)
    layer.setReadOnly(True)
    return layer


def _group(slot: str) -> QgsLayerTreeGroup:
    group = groups.find_group(slot)
    if group is None:
        group = QgsProject.instance().layerTreeRoot().insertGroup(0, "")
        group.setCustomProperty(SLOT_PROPERTY, slot)
    return group


def _added(slot: str, path: Path, table: str, sheet: Sheet) -> QgsVectorLayer:
    layer = _styled_layer(path, table, sheet)
    layer.setCustomProperty(SLOT_PROPERTY, slot)
    groups.insert_layer(_group(slot), layer)
    return layer


def take_over_first_release(job: Job) -> None:
    """Its results were temporary layers, which come back empty, while the inputs come back hidden."""
    group = groups.find_group(RESULT_SLOT)
    if group is not None:
        groups.show_inputs_instead_of_result([layer.id() for layer in job.layers()])
        group.setCustomProperty(SLOT_PROPERTY, job.slot)


def _adopted(job: Job, table: str, sheet: Sheet) -> QgsVectorLayer | None:
    """An empty layer of that kind takes the new table, and so keeps its style and its place in a layout."""
    group = groups.find_group(job.slot)
    for layer in [] if group is None else [node.layer() for node in group.findLayers()]:
        is_left_over = layer is not None and (layer.providerType() == "memory" or not layer.isValid())
        if is_left_over and layer.customProperty(SLOT_PROPERTY) and style_name(layer) == sheet.style and job.path:
            point_at(layer, job.path, table)
            _reload(layer)
            layer.setReadOnly(True)
            return layer
    return None


def name_group(job: Job) -> None:
    """It says if the result is out of date, and so does any of its layers that the user has moved out of it."""
    _warn_map_sheets(job)
    is_planned = job.run is not None and job.run.planned
    _name_group(job, job.adjusted, tr("Pre-analysis: {job}") if is_planned else tr("Adjustment: {job}"))
    _name_group(job, job.compared, tr("Monitoring: {job}"))


def _name_group(job: Job, last: LastRun, title: str) -> None:
    group, is_out_of_date = groups.find_group(last.slot), bool(last.changes)
    if group is not None:
        name = _unmarked_name(group)
        if name == group.customProperty(TITLE_PROPERTY, ""):  # else the user has named it
            name = title.format(job=job.name)
            group.setCustomProperty(TITLE_PROPERTY, name)
        _mark(group, name, is_out_of_date)
    for layer in (layer for layers in result_layers(job, last.prefix).values() for layer in layers):
        node = QgsProject.instance().layerTreeRoot().findLayer(layer)
        if node is not None:
            _mark(node, _unmarked_name(node), is_out_of_date and (group is None or not group.findLayer(layer)))


def warning_variable(job: Job) -> str:
    """The project's variable that says so on the job's map sheets."""
    return f"trigpoint_warning_{job.key}"


def _warn_map_sheets(job: Job) -> None:
    project, name = QgsProject.instance(), warning_variable(job)
    text = tr("OUT OF DATE") if job.changes else ""
    if project.customVariables().get(name, "") != text:
        QgsExpressionContextUtils.setProjectVariable(project, name, text)
        for layout in project.layoutManager().printLayouts():
            layout.refresh()


def _unmarked_name(node: QgsLayerTreeNode) -> str:
    return node.name().removeprefix(node.customProperty(MARK_PROPERTY) or "")  # QGIS 3.40 reads "" back as None


def _mark(node: QgsLayerTreeNode, name: str, is_out_of_date: bool) -> None:
    """In front, since a narrow panel cuts off the end."""
    mark = tr("OUT OF DATE") + " · " if is_out_of_date else ""
    if node.name() != mark + name:
        node.setCustomProperty(MARK_PROPERTY, mark)
        node.setName(mark + name)


def kept_slot(job: Job, kept: KeptRun) -> str:
    return f"{job.slot}/{kept.prefix}"


def show_kept(job: Job, kept: KeptRun, run: Run, like_the_latest: bool) -> None:
    """As a group of its own, unticked."""
    if job.path is None:
        return
    latest, layers = result_layers(job), []
    for sheet in run.layers:
        layer = _styled_layer(job.path, table_name(kept.prefix, sheet), sheet)
        models = latest.get(table_name(LATEST, sheet)) if like_the_latest else None
        if models:
            layer.setRenderer(models[0].renderer().clone())
            layer.setLabeling(models[0].labeling() and models[0].labeling().clone())
            layer.setLabelsEnabled(models[0].labelsEnabled())
        layer.setCustomProperty(SLOT_PROPERTY, kept_slot(job, kept))
        layers.append(layer)
    group = groups.add_group(tr("Kept: {name} ({job})", name=kept.name, job=job.name), layers, visible=False)
    group.setCustomProperty(SLOT_PROPERTY, kept_slot(job, kept))


def present_styles(job: Job) -> dict[str, str]:
    """As QML, by table, for the job's GeoPackage."""
    tables = {
        *(each.table for each in (*job.record.layers, *job.record.monitoring.lists)),
        *result_layers(job),
        *result_layers(job, COMPARED),
    }
    prefixes = tuple(f"{each.prefix}_" for each in job.record.kept)
    layers = layers_from(job.path, QgsProject.instance())
    return {
        table: present_style(own[0])
        for table, own in layers.items()
        if (table in tables or table.startswith(prefixes)) and own[0].isValid()
    }


def crs_of(run: Run) -> QgsCoordinateReferenceSystem:
    return QgsCoordinateReferenceSystem.fromWkt(run.crs) if run.crs else QgsCoordinateReferenceSystem()
