"""Finding a stored job's layers in the project, and loading those that it lacks."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsRasterLayer, QgsVectorLayer

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ..compat import crs_definition, real_crs
from ..layers import groups
from ..layers.geopackage import stored_layer
from ..layers.origins import layers_from, place_of, point_at, table_in
from .job import Job
from .record import JobLayer
from .store import read_record


def job_file_of(points: QgsVectorLayer) -> Path | None:
    """The GeoPackage of the job whose points these are, if any."""
    place = place_of(points.providerType(), points.source())
    record = read_record(place.path) if place is not None and place.path.suffix.lower() == ".gpkg" else None
    if place is None or record is None or not record.layers or record.layers[0].table != place.layer:
        return None
    return place.path


def opened_job(path: Path) -> Job:
    record = read_record(path)
    if record is None:
        raise TrigpointError(tr("{name} holds no Trigpoint job. Add its layers, and choose them.", name=path.name))
    if not record.layers or not (record.layers[0].table or QgsProject.instance().mapLayer(record.layers[0].layer_id)):
        text = tr(
            "{name} holds only the results of a job whose layers lie elsewhere. Open its project, and there choose “Save a copy”."
        )
        raise TrigpointError(text.format(name=path.name))
    job = Job(record, path)
    bring_back(job, path)
    return job


def bring_back(job: Job, path: Path) -> None:
    """All of the job's layers that the project lacks, also those of its own that it does not use at present."""
    _bring_layers(job, path)
    _bring_geoid(job, path)
    unused = set(job.record.own_tables) - layers_from(path, QgsProject.instance()).keys()
    layers = [stored_layer(path, table, f"{table}: {job.name}", with_style=True) for table in sorted(unused)]
    if valid := [layer for layer in layers if layer.isValid()]:
        groups.add_group(job.name, valid)


def follow_file(job: Job) -> str:
    """For a job that a project has just given back. Its file may have moved, or gone on since the project was saved.

    Gives a warning, if there is any.
    """
    _follow_moved_file(job)
    record = None if job.path is None else read_record(job.path)
    if job.path is None or record is None:
        return ""
    if record.id != job.record.id and not job.record.own_tables:
        job.path = None  # another job has taken that name
    elif record.id != job.record.id or record.revision > job.record.revision:
        mine = {each.table: each.layer_id for each in (*job.record.layers, *job.record.monitoring.lists) if each.table}
        for entries in (record.layers, record.monitoring.lists):
            entries[:] = [each._replace(layer_id=mine.get(each.table, each.layer_id)) for each in entries]
        job.record = record
        _bring_layers(job, job.path)
        _bring_geoid(job, job.path)
        return _crs_warning(job)
    return ""


def _crs_warning(job: Job) -> str:
    """The CRS of the user's own layers is kept in the project, which may not have been saved since it was chosen."""
    points, crs = job.point_layer(), QgsCoordinateReferenceSystem.fromWkt(job.record.crs)
    if points is None or not crs.isValid() or real_crs(points.crs()) == crs:
        return ""
    text = tr(
        "{job} was last worked on in {crs}, but this project was saved before that. Choose the CRS again, under Control…"
    )
    return text.format(job=job.name, crs=crs.authid() or crs.description())


def _follow_moved_file(job: Job) -> None:
    """The user has shown QGIS where its layers are now."""
    points = job.point_layer()
    if points is None or not points.isValid() or not job.record.layers[0].table or table_in(points, job.path):
        return
    place = place_of(points.providerType(), points.source())
    record = None if place is None else read_record(place.path)
    if place is not None and record is not None and record.id == job.record.id:
        former, job.path = job.path, place.path
        for table, layers in layers_from(former, QgsProject.instance()).items():
            for layer in layers:
                point_at(layer, place.path, table)


def _bring_layers(job: Job, path: Path) -> None:
    record, loaded = job.record, []
    present = layers_from(path, QgsProject.instance())
    crs = QgsCoordinateReferenceSystem.fromWkt(record.crs) if record.crs else QgsCoordinateReferenceSystem()
    former_crs = None
    entries = [*record.layers, *record.monitoring.lists]
    for index, each in enumerate(entries):
        if not each.table:
            continue
        layer = _among(present.get(each.table, []), each)
        if layer is None:
            layer = stored_layer(path, each.table, each.name, with_style=True)
            if not layer.isValid():
                text = tr("{name} lacks the job's table {table}. Take a backup of it.")
                raise TrigpointError(text.format(name=path.name, table=each.table))
            loaded.append(layer)
        if index == 0:
            former_crs = real_crs(layer.crs())
        if real_crs(layer.crs()) == former_crs and crs_definition(real_crs(layer.crs())) != record.crs:
            layer.setCrs(crs)  # the user chose it for the layer, and not for the file
        entries[index] = each._replace(layer_id=layer.id())
    record.layers, record.monitoring.lists = entries[: len(record.layers)], entries[len(record.layers) :]
    if loaded:
        groups.add_group(job.name, loaded)


def _among(layers: list[QgsVectorLayer], wanted: JobLayer) -> QgsVectorLayer | None:
    return next((layer for layer in layers if layer.id() == wanted.layer_id), layers[0] if layers else None)


def _bring_geoid(job: Job, path: Path) -> None:
    """From where it was, or from beside the job's file."""
    source = job.record.geoid
    present = job.geoid_layer()
    if not source or (present is not None and Path(present.source()).name == Path(source).name):
        job.geoid_id = job.geoid_id if source else ""
        return
    for file in (Path(source), path.with_name(Path(source.replace("\\", "/")).name or "geoid")):
        if file.is_file() and (layer := QgsRasterLayer(str(file), file.stem)).isValid():
            QgsProject.instance().addMapLayer(layer, addToLegend=False)
            QgsProject.instance().layerTreeRoot().addLayer(layer).setItemVisibilityChecked(False)
            job.choose_geoid(layer)
            return
