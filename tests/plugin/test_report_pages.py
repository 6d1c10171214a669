"""The PDF as poppler reads it, the map sheet as QGIS draws it, and the two dialogs."""

import base64
import csv
import re
import subprocess
from dataclasses import replace

import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsLayoutExporter,
    QgsProcessingException,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor, QImage

from support.layers import displayed_result, example_layers
from support.networks import example, from_text
from trigpoint.plugin.gui.exports import export_work
from trigpoint.plugin.gui.ground_dialog import GroundDialog
from trigpoint.plugin.gui.report_dialog import ReportDialog, logo_from
from trigpoint.plugin.layers.building import fill_in_steps, prepare_layer
from trigpoint.plugin.layers.map_frame import frame_for
from trigpoint.plugin.layers.map_sheet import make_map_sheet
from trigpoint.plugin.layers.pdf import write_pdf
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.report.adjustment import report_blocks
from trigpoint.solver.report.blocks import Fact, Heading
from trigpoint.solver.report.options import LARGEST_LOGO, ReportOptions
from trigpoint.solver.tools import job
from trigpoint.solver.writing.files import FileSet

PAPERS = {"a4": (595, 842), "letter": (612, 792)}  # in points


def poppler(*command):
    return (
        subprocess.run(command, capture_output=True, check=True).stdout.decode().replace("ﬁ", "fi").replace("ﬀ", "ff")
    )


def lines_by_page(path):
    pages = poppler("pdftotext", "-layout", path, "-").split("\f")[:-1]
    return [[" ".join(line.split()) for line in page.splitlines() if line.strip()] for page in pages]


def word_boxes(path):
    """For each page, its words' left, top, right and bottom."""
    pages = poppler("pdftotext", "-bbox", path, "-").split("<page ")[1:]
    box = r'xMin="(.*?)" yMin="(.*?)" xMax="(.*?)" yMax="(.*?)"'
    return [[tuple(map(float, found)) for found in re.findall(box, page)] for page in pages]


def printed(path, result, options=None):
    blocks = list(report_blocks(result, options=options))
    with FileSet() as files:
        write_pdf(files, path, "", blocks)
    return blocks


@pytest.fixture
def logo(qgis_app, tmp_path):
    image = QImage(3000, 1000, QImage.Format.Format_RGB32)
    image.fill(QColor("navy"))
    assert image.save(str(tmp_path / "logo.jpg"))
    return logo_from(str(tmp_path / "logo.jpg"))


def shown(run, name, crs="", project_crs="", **settings):
    layers = example_layers(run, name, **({"CRS": crs} if crs else {}))
    return displayed_result(layers["POINTS"], layers["OBSERVATIONS"][0], project_crs, **settings)


@pytest.mark.parametrize("paper", PAPERS)
@pytest.mark.parametrize("name", ["site", "traverse", "danial", "kabelac", "wellisch"])
def test_pages_are_numbered_and_filled_and_the_first_stands_alone(logo, tmp_path, name, paper):
    path = tmp_path / "report.pdf"
    result = job.adjust(example(name, "EPSG:25833" * (name == "site")), Settings())
    blocks = printed(path, result, ReportOptions("The job", "The client", "The surveyor", logo, paper))
    pages = lines_by_page(path)
    width, height = PAPERS[paper]
    assert f"{width} x {height} pts" in poppler("pdfinfo", path)
    assert re.search(r"\n +1 +0 image +900 +300", poppler("pdfimages", "-list", path))
    first = " ".join(pages[0])
    assert all(text in first for text in ("The job", "Client The client", blocks[1].text, "Worst figures"))
    assert pages[0][-2] == "Signature of The surveyor Place and date"
    headings = {block.text for block in blocks if isinstance(block, Heading)}
    assert headings <= {line for lines in pages for line in lines}
    for number, (lines, boxes) in enumerate(zip(pages, word_boxes(path)), 1):
        assert lines[-1] == f"The job · Adjustment report {number} of {len(pages)}"
        assert lines[-2] not in headings
        footer = max(top for _, top, _, _ in boxes)
        assert height / 3 < max(bottom for _, top, _, bottom in boxes if top < footer - 1) < footer
        assert max(right for _, _, right, _ in boxes) < width - 30


def test_a_long_table_has_its_head_and_its_station_on_each_page_and_loses_no_row(qgis_app, tmp_path):
    result = job.adjust(example("site", "EPSG:25833"), Settings())
    printed(tmp_path / "report.pdf", result, ReportOptions(left_out=frozenset({"closures"})))
    is_row = re.compile(r" (direction|zenith|slope distance) \d+\.\d+ \d+\.\d+ ").search
    pages = [lines for lines in lines_by_page(tmp_path / "report.pdf") if any(map(is_row, lines))]
    assert len(pages) > 3
    for lines in pages:
        first_row = next(place for place, line in enumerate(lines) if is_row(line))
        assert any(line.startswith("Station hi Target ht Type Observed") for line in lines[:first_row])
        assert re.match(r"\w+ 1\.\d{3} \w+ ", lines[first_row])
    assert sum(bool(is_row(line)) for lines in pages for line in lines) == len(result.used)


def test_long_texts_wrap_and_no_figure_is_cut(qgis_app, tmp_path):
    name, story = "N" * 90, "pillar beside the gate " * 150
    points = f"id,east,north,role,description\nA,5000000,5000000,fixed,{story}end\nB,5000100,5000000,fixed,\n{name},5000000,5000100,new,\n"
    result = job.adjust(from_text(points, f"from,to,distance\nA,{name},100\nB,{name},141.42\n"), Settings())
    printed(tmp_path / "report.pdf", result, ReportOptions("Job " * 60, "<b>" + "x" * 300))
    text = " ".join(line for lines in lines_by_page(tmp_path / "report.pdf") for line in lines)
    assert text.count("pillar") == 300  # among the control, and among the coordinates
    assert "<b>xxx" in text and f"{result.coordinates[2, 1]:.4f}" in text
    assert all(
        right < 565 and bottom < 820 for page in word_boxes(tmp_path / "report.pdf") for *_, right, bottom in page
    )


def test_levelling_without_a_sketch_goes_on_below_the_signature(qgis_app, tmp_path):
    network = from_text("id,height,role\nA,10,fixed\nB,,\n", "from,to,dh,sd\nA,B,1,1\nB,A,-1.001,1\n")
    printed(tmp_path / "report.pdf", job.adjust(network, Settings()))
    first = lines_by_page(tmp_path / "report.pdf")[0]
    assert first.index("Signature of the surveyor Place and date") < first.index("Source files")


def test_a_damaged_logo_is_refused(logo, tmp_path):
    with pytest.raises(TrigpointError, match="logo cannot be read"):
        printed(tmp_path / "a.pdf", job.adjust(example("wellisch"), Settings()), ReportOptions(logo=logo[:20]))
    assert not (tmp_path / "a.pdf").exists()


def test_the_report_dialog_gives_back_what_was_chosen(run, logo, tmp_path):
    options = ReportOptions("Job", "Client", "Surveyor", logo, "letter", frozenset({"lines"}))
    dialog = ReportDialog(None, options)
    (tmp_path / "notes.png").write_text("no picture")
    dialog.take_logo(str(tmp_path / "notes.png"))
    assert "cannot be read" in dialog.logo_fault.text()
    assert dialog.options() == options and len(logo) < LARGEST_LOGO
    dialog.remove_logo.click()
    dialog.sections["lines"].click()
    dialog.sections["observations"].click()
    dialog.client.setText(" Another ")
    assert dialog.options() == replace(options, client="Another", logo=b"", left_out=frozenset({"observations"}))

    export_work("pdf", str(tmp_path / "a.pdf"), shown(run, "wellisch"), report=dialog.options())()
    lines = [line for page in lines_by_page(tmp_path / "a.pdf") for line in page]
    assert "Client Another" in lines and "Observations" not in lines


def test_processing_takes_the_logo_and_never_replaces_it(run, logo, tmp_path):
    picture, report = tmp_path / "logo.html", tmp_path / "report.html"
    picture.write_bytes(logo)
    parameters = {**example_layers(run, "wellisch"), "LOGO": str(picture), "TITLE": "The job"}
    run("adjust", (), **parameters, OUTPUT_REPORT=str(report))
    html = report.read_text(encoding="utf-8")
    assert "<h1>The job</h1>" in html and base64.b64encode(logo).decode() in html
    with pytest.raises(QgsProcessingException, match="input would be overwritten"):
        run("adjust", (), **parameters, OUTPUT_REPORT=str(picture))


def test_the_ground_dialog_shows_the_factor_that_is_exported(run, tmp_path):
    displayed = shown(run, "site", "EPSG:25833")
    dialog = GroundDialog(None, displayed.result)
    assert dialog.origin_id() == "115"
    dialog.origin.setEditText("K")
    assert not dialog.ok.isEnabled()
    dialog.origin.setEditText("K3")
    assert dialog.ok.isEnabled()
    files = export_work("ground", str(tmp_path / "ground.csv"), displayed, origin=dialog.origin_id())()
    with (tmp_path / "ground.csv").open(encoding="utf-8-sig") as file:
        row = next(row for row in csv.DictReader(file) if row["id"] == "K3")
    assert (row["origin"], row["ground_east"]) == ("K3", "408665.6416")
    assert f"{float(row['combined_factor']):.10f}" in dialog.page.toPlainText()
    assert "scaled about K3" in files.notes[0]


def layers_of(displayed):
    layers = []
    for sheet in displayed.layers:
        steps = fill_in_steps(prepare_layer(sheet, displayed.reprojection))
        with pytest.raises(StopIteration) as end:
            while True:
                next(steps)
        layers.append(QgsProject.instance().addMapLayer(end.value.value))
    return layers


def exported(layout, path):
    settings = QgsLayoutExporter.PdfExportSettings()
    settings.textRenderFormat = type(settings.textRenderFormat)(1)  # as text, which poppler can read
    settings.forceVectorOutput = True
    assert QgsLayoutExporter(layout).exportToPdf(str(path), settings) == QgsLayoutExporter.ExportResult.Success
    return " ".join(poppler("pdftotext", "-raw", path, "-").split())


@pytest.mark.parametrize(
    ("name", "crs", "project_crs", "unit", "metres"),
    [
        ("site", "EPSG:25833", "EPSG:25833", "m", 1),
        ("site", "EPSG:25833", "EPSG:3857", "m", 1),
        ("site", "EPSG:25833", "EPSG:4326", "m", 1),
        ("wellisch", "", "EPSG:4326", "m", 1),
        ("wellisch", "", "", "us-ft", 1200 / 3937),
    ],
)
def test_a_map_sheet_is_true_to_its_scales(run, tmp_path, name, crs, project_crs, unit, metres):
    project = QgsProject.instance()
    project.setCrs(QgsCoordinateReferenceSystem(project_crs))
    project.setEllipsoid("EPSG:7030")
    displayed = shown(run, name, crs, project_crs, sigma="apriori")
    layers = layers_of(displayed)
    layout = make_map_sheet(project, "Sheet", layers, ReportOptions(), unit=unit)
    text = exported(layout, tmp_path / "sheet.pdf")
    scale = int(re.search(r"Scale 1 : (\d+)", text)[1])

    map_item, bar = layout.itemById("map"), layout.itemById("scale bar")
    to_map = map_item.mapSettings(map_item.extent(), map_item.rect().size(), 96, True).layerTransform(layers[0])
    places = [to_map.transform(feature.geometry().asPoint()) for feature in layers[0].getFeatures()]
    assert all(map_item.extent().contains(place) for place in places)
    paper_a_unit = map_item.rect().width() / 1000 / map_item.extent().width()
    first, second = displayed.result.coordinates[:2, :2] * metres
    assert places[0].distance(places[1]) * paper_a_unit * scale == pytest.approx(abs(complex(*(first - second))), 1e-3)
    words = re.findall(
        r'xMin="(.*?)" .* xMax="(.*?)" .*>(.*)<', poppler("pdftotext", "-bbox", tmp_path / "sheet.pdf", "-")
    )
    middles = {word.replace(",", ""): (float(left) + float(right)) / 2 * 0.0254 / 72 for left, right, word in words}
    segment = bar.unitsPerSegment()
    assert (middles[f"{segment:g}"] - middles["0"]) * scale == pytest.approx(segment * metres, 1e-2)
    assert bar.unitLabel() in (unit, unit[-2:])  # older QGIS knows only one foot
    magnify = displayed.sheets["ellipses"]["magnify"][0]
    assert f"× {magnify:g} 10 mm of an ellipse stand for {round(10 * scale / magnify, 2):g} mm" in text


def test_a_map_sheet_follows_its_layers_keeps_text_as_text_and_is_saved(run, logo, tmp_path):
    project = QgsProject.instance()
    layers = layers_of(shown(run, "site", "EPSG:25833", magnification=5000))
    layers[0].setName("[% 3*3 %]")
    options = ReportOptions("[% 6*7 %]", "$CURRENT_DATE", "'[%' %]", logo, "letter")
    layout, second = (make_map_sheet(project, "Sheet", layers, options, [Fact("A", "[%1+1%]")]) for _ in range(2))
    assert (layout.name(), second.name()) == ("Sheet", "Sheet 2")
    text = exported(layout, tmp_path / "before.pdf")
    assert all(each in text for each in ("[% 3*3 %]", "[% 6*7 %]", "Client: $CURRENT_DATE", "'[%' %]", "A: [%1+1%]"))
    assert "magnified × 5000" in text and "× 5000 magnified" in text

    ellipses = layers[2]
    again = layers_of(shown(run, "site", "EPSG:25833", magnification=2000))[2]
    ellipses.dataProvider().truncate()
    ellipses.dataProvider().addFeatures([QgsFeature(feature) for feature in again.getFeatures()])
    ellipses.setRenderer(again.renderer().clone())
    text = exported(layout, tmp_path / "after.pdf")
    assert "magnified × 2000" in text and "× 2000 magnified" in text and "× 5000" not in text

    assert project.write(str(tmp_path / "job.qgz")) and project.read(str(tmp_path / "job.qgz"))
    reopened = project.layoutManager().layoutByName("Sheet")
    assert round(reopened.pageCollection().page(0).pageSize().width()) == 279
    assert not any(reopened.itemById(name).isMissingImage() for name in ("logo", "north arrow"))


def test_a_map_sheet_stays_on_a_grid_in_survey_feet():
    crs = QgsCoordinateReferenceSystem("EPSG:2263")
    layer = QgsVectorLayer("Point?crs=EPSG:2263", "Points", "memory")
    for east, north in ((990_000, 200_000), (990_500, 200_300)):
        feature = QgsFeature()
        feature.setGeometry(QgsGeometry.fromWkt(f"POINT({east} {north})"))
        layer.dataProvider().addFeature(feature)
    frame = frame_for(QgsProject.instance(), [layer], crs, "us-ft")
    assert (frame.crs, frame.unit[-2:]) == (crs, "ft")
