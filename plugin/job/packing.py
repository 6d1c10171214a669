"""A copy of a whole job as one GeoPackage, the user's own layers and any unsaved edits included."""

from __future__ import annotations

import copy
from collections.abc import Callable
from pathlib import Path

from osgeo import gdal, ogr
from qgis.core import QgsFeature, QgsProject, QgsVectorLayer, QgsWkbTypes

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.progress import checkpoint
from ...solver.reading.tables.delimited import unguarded
from ...solver.writing.files import FileSet
from ...solver.writing.places import Place
from ..compat import plain_value, time_as_text
from ..layers.gdal_files import (
    add_field,
    checked,
    close,
    gdal_errors,
    layers_of,
    read_back,
    set_geometry,
    spatial_reference,
)
from ..layers.origins import layers_from, places_being_edited
from ..layers.reading import GEOPACKAGE_KEY, Snapshot
from ..layers.stored_styles import present_style
from . import store
from .job import Job
from .result_layers import present_styles
from .result_tables import copy_table
from .runs import COMPARED, LATEST


def packing_work(job: Job, path: Path) -> Callable[[], None]:
    """Gives the work for the background."""
    project = QgsProject.instance()
    inputs = job.epoch_inputs()
    job.refuse_filters()
    if layers_from(path, project):
        raise TrigpointError(tr("The project has layers from {name}. Choose another name.", name=path.name))
    job.describe_layers()
    record, styles, source = copy.deepcopy(job.record), present_styles(job), job.path
    layers = job.layers_and_lists()
    tables = [job.own_table(layer) or f"layer_{number}" for number, layer in enumerate(layers, 1)]
    record.layers = [each._replace(layer_id="", table=table) for each, table in zip(record.layers, tables)]
    record.monitoring.lists = [
        each._replace(layer_id="", table=table)
        for each, table in zip(record.monitoring.lists, tables[len(job.layers()) :])
    ]
    styles.update({table: present_style(layer) for table, layer in zip(tables, layers)})
    shapes = [_shape_of(layer) for layer in layers]
    prefixes = [LATEST, COMPARED, *(each.prefix for each in record.kept)]
    protected = [*inputs.places, *([] if source is None else [Place(source)])]
    being_edited = places_being_edited(project)

    def work() -> None:
        with (
            FileSet(protected, being_edited=being_edited) as files,
            files.writing(path, True) as new,
            gdal_errors(path),
        ):
            dataset = checked(gdal.GetDriverByName("GPKG").Create(str(new), 0, 0, 0, gdal.GDT_Unknown))
            try:
                checked(dataset.StartTransaction())
                snapshots = [inputs.points, *inputs.observations]
                counts = [_copy_layer(dataset, *each) for each in zip(tables, snapshots, shapes)]
                if source is not None:
                    _copy_runs(source, dataset, prefixes)
                copied = {layer.GetName() for layer in layers_of(dataset)}
                store.put_record(dataset, record.to_json(), {name: styles[name] for name in copied & styles.keys()})
                checked(dataset.CommitTransaction())
            finally:
                close(dataset)
            for table, count in zip(tables, counts):
                read_back(new, count, table)
            checked(store.read_record(new))

    return work


def _shape_of(layer: QgsVectorLayer) -> int:
    """As OGR numbers it."""
    if not layer.isSpatial():
        return ogr.wkbNone
    kind = layer.wkbType()
    return ogr.GT_SetModifier(int(QgsWkbTypes.flatType(kind)), int(QgsWkbTypes.hasZ(kind)), int(QgsWkbTypes.hasM(kind)))


def _copy_layer(dataset: gdal.Dataset, table: str, snapshot: Snapshot, shape: int) -> int:
    """Gives the number of its rows."""
    layer = checked(dataset.CreateLayer(table, spatial_reference(dataset, snapshot.crs), shape))
    names = [name for name in snapshot.fields if name != GEOPACKAGE_KEY]
    for name in names:
        add_field(layer, name, snapshot.kinds[name])
    is_csv = snapshot.path.lower().endswith(".csv")
    count = 0
    for original in snapshot.features():
        checkpoint()
        count += 1
        feature = ogr.Feature(layer.GetLayerDefn())
        for index, name in enumerate(names):
            if (value := _cell(original, name, is_csv)) is not None:
                feature.SetField(index, value)
        set_geometry(feature, original.geometry())
        checked(layer.CreateFeature(feature))
    checked(layer.SyncToDisk())
    return count


def _cell(feature: QgsFeature, name: str, is_csv: bool) -> object:
    """As the reader takes it."""
    value = time_as_text(plain_value(feature[name]))
    if value is None or (isinstance(value, (int, float)) and not isinstance(value, bool)):
        return value
    return unguarded(str(value)) if is_csv else str(value)


def _copy_runs(source: Path, dataset: gdal.Dataset, prefixes: list[str]) -> None:
    with store.reading(source) as stored:
        names = [] if stored is None else [layer.GetName() for layer in layers_of(stored)]
        for prefix in prefixes:
            store.write_part(dataset, prefix, store.read_part(stored, prefix))
            for name in names:
                if name.startswith(f"{prefix}_"):
                    copy_table(stored, name, dataset, name)
