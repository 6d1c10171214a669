import math
import re

import pytest

from support import surveys
from support.landxml_files import CONTROL, SIGHTS, SURVEY, WRITERS, as_hexml, document
from support.networks import needs_shared
from support.read_back import assert_pointing, assert_same_as_layers, decoded, load, places, real_file, said, shots
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.model import Role
from trigpoint.solver.network.units import GON
from trigpoint.solver.reading.fieldbooks.landxml import is_landxml
from trigpoint.solver.reading.files import Source

POINTS = '<CgPoint name="A" pntSurv="control">1000 2000 50</CgPoint><CgPoint name="B" pntSurv="control">1000 2100 50</CgPoint>'
BACKSIGHT = '<Backsight circle="0"><BacksightPoint pntRef="B"/></Backsight>'
NORTH_OF_A = pytest.approx([2000, 1050, 50], abs=1e-4)


def sight(values='horizAngle="300" zenithAngle="100" slopeDistance="50"', target='name="1"', inside="", place=""):
    return f'<RawObservation targetHeight="1.5" {values}><TargetPoint {target}>{place}</TargetPoint>{inside}</RawObservation>'


def survey(sights, after="", points=POINTS, **units):
    """The set-up is on line 5, its sights on line 6, and what comes after it on line 7."""
    setup = '<InstrumentSetup id="a" stationName="A" instrumentHeight="1.5">'
    return document(
        f"<CgPoints>{points}</CgPoints><Survey>\n{setup}\n{sights}</InstrumentSetup>\n{after}</Survey>", **units
    )


@needs_shared
def test_a_real_file_from_civil_3d():
    network, reduction, facts = real_file("landxml/partridge_civil3d.xml")
    assert (len(reduction.setups), reduction.pointings) == (facts["setups"], facts["pointings"])
    assert len({*network.observations.station, *network.observations.target}) == facts["points"]
    assert sum(each.direction < 0 for each in shots(reduction.book)) == facts["negative_angles"]
    for fact in facts["observations"]:
        assert_pointing(reduction, fact)
    assert reduction.checks[0] == "504 of 504 stored coordinates agree with the raw values, within 0.000 ft."
    assert (network.points.role[:, 0] == Role.FIXED).sum() == 21
    assert_same_as_layers(network, [reduction])


@needs_shared
def test_a_real_file_with_east_first():
    network, reduction, facts = real_file("landxml/tops_export.xml")
    counts = (len(reduction.setups), reduction.pointings, len(network.points))
    assert counts == (facts["setups"], facts["pointings"], facts["points"])
    for fact in facts["observations"]:
        assert_pointing(reduction, fact)
    assert places(network)["850"] == pytest.approx([449.72, 444.915, 1.932], abs=0.001)
    assert "east first" in said(network, "swapped_axes")
    assert "901 (line 37, 36.3 mm)" in said(network, "stored_misfit")
    assert_same_as_layers(network, [reduction])


@pytest.mark.parametrize("writer", WRITERS)
def test_a_simulated_survey_comes_back(writer):
    simulated = surveys.simulate(3, faces=2, turned=True, angles="dms")
    found = places(load(*WRITERS[writer](simulated))[0])
    for mark in simulated.marks:
        assert found[mark.name] == pytest.approx(mark.place, abs=0.001)


def test_every_kind_of_element():
    network, books = load(SURVEY)
    found = places(network)
    assert found["1"] == pytest.approx([2000, 1050.002, 50], abs=1e-4)
    assert found["2"] == pytest.approx([2001, 969.5, 50.7], abs=1e-4)
    roles = dict(zip(network.points.ids, network.points.role.tolist()))
    assert (roles["A"], roles["B"], roles["1"]) == ([Role.FIXED] * 2, [Role.FIXED, Role.NEW], [Role.NEW] * 2)
    assert "1 × deleted or unused observation" in said(network, "unread")
    assert "prism constant (30 mm) is taken as included" in books[0].book.corrections[0]
    assert_same_as_layers(network, books)


@pytest.mark.parametrize(
    "text",
    [
        survey(BACKSIGHT + sight()),
        survey(sight() + BACKSIGHT),
        survey(BACKSIGHT.replace('B"/', 'X"/') + BACKSIGHT + sight()),
        survey(BACKSIGHT.replace("circle", 'azimuth="0.0" circle') + sight()),
        survey("", f'<ObservationGroup id="g" setupID="a">{BACKSIGHT}{sight()}</ObservationGroup>'),
        survey(BACKSIGHT + sight('horizAngle="-100" zenithAngle="100" slopeDistance="50" azimuth="0.0"', 'desc="1"')),
        survey(BACKSIGHT + sight('horizAngle="100" zenithAngle="300" slopeDistance="50"', 'pntRef="1"')),
        survey(BACKSIGHT + sight('horizAngle="300" slopeDistance="50" vertDistance="0"')),
        survey(BACKSIGHT + sight() + sight('horizAngle="7" slopeDistance="9" unused="true"')),
        survey(sight('azimuth="400" zenithAngle="100" horizDistance="50"')),
        re.sub("<(/?)([A-Z])", r"<\1x:\2", survey(BACKSIGHT + sight())).replace("xmlns=", "xmlns:x="),
        survey(BACKSIGHT + sight(), points="") + "\x1a\n\ufeff" + document(f"<CgPoints>{POINTS}</CgPoints>") + "\x1a\n",
    ],
    ids=range(12),
)
def test_the_ways_to_write_one_sight(text):
    assert places(load(text)[0])["1"] == NORTH_OF_A


@pytest.mark.parametrize(
    ("units", "angle", "gon", "metres"),
    [
        ('linearUnit="meter"', "1.5", 1.5 / GON, 3937),
        ('linearUnit="foot" angularUnit="decimal degrees"', "27.9", 31, 1199.9976),
        ('linearUnit="USSurveyFoot" angularUnit="decimal dd.mm.ss"', "-0.54", -1, 1200),
        ('linearUnit="millimeter" angularUnit="decimal dd.mm.ss"', "22.3", 25, 3.937),
    ],
)
def test_units(units, angle, gon, metres):
    (shot,) = shots(decoded(survey(sight(f'horizAngle="{angle}" slopeDistance="3937"'), units=units)))
    assert (shot.direction / GON, shot.slope_distance) == pytest.approx((gon, metres))


def test_directions_have_a_unit_of_their_own():
    units = 'linearUnit="meter" angularUnit="grads" directionUnit="decimal degrees"'
    (shot,) = shots(decoded(survey(sight('azimuth="90" zenithAngle="100"'), units=units)))
    assert (shot.direction, shot.zenith) == pytest.approx((math.pi / 2, math.pi / 2))


@pytest.mark.parametrize("direction", ["100", "300"])
def test_face_two_with_a_reduced_zenith_angle_is_told_by_face_one(direction):
    second = sight(f'horizAngle="{direction}" zenithAngle="100" slopeDistance="50" directFace="false"')
    network, (reduction,) = load(survey(BACKSIGHT + sight() + second))
    assert (len(reduction.setups), places(network)["1"], said(network, "face")) == (1, NORTH_OF_A, "")
    assert "marked as face two" in said(load(survey(BACKSIGHT + second))[0], "face")


@pytest.mark.parametrize("values", ['horizAngle="300" zenithAngle="50"', 'horizAngle="100" zenithAngle="350"'])
def test_offsets_are_level_and_as_seen_from_the_instrument(values):
    offsets = '<OffsetVals offsetInOut="-2" offsetLeftRight="3" offsetUpDown="-1"/>'
    network, _ = load(survey(BACKSIGHT + sight(f'{values} slopeDistance="{50 * math.sqrt(2)}"', inside=offsets)))
    assert places(network)["1"] == pytest.approx([2003, 1048, 99], abs=1e-4)


def test_a_bare_backsight_only_orients():
    text = survey(sight('horizAngle="0" purpose="backsight"', 'name="X"') + sight())
    network, _ = load(text.replace('id="a"', 'id="a" orientationAzimuth="100"'))
    assert (places(network)["1"], "X" in network.points.ids) == (NORTH_OF_A, False)


@pytest.mark.parametrize(("first", "second"), [("1050 2000", "1030 2030"), ("2000 1050", "2030 1030")])
def test_the_order_of_the_coordinates_follows_from_the_angles(first, second):
    sights = sight(place=first) + sight('horizAngle="350" horizDistance="42.4264"', 'name="2"', place=second)
    is_swapped = first.startswith("2")
    points = f'<CgPoint name="A">{"2000 1000" if is_swapped else "1000 2000"} 50</CgPoint>'
    network, _ = load(survey(sights, points=points))
    assert places(network)["1"] == NORTH_OF_A
    assert bool(said(network, "swapped_axes")) == is_swapped


def test_points_that_are_not_marked_are_no_control_and_a_wrong_one_is_named():
    points = POINTS.replace(' pntSurv="control"', "") + '<CgPoint name="1">1050.02 2000 50</CgPoint>'
    network, _ = load(survey(BACKSIGHT + sight(), points=points))
    assert "no CgPoint is marked as control" in said(network, "reading")
    assert "keyed in" not in said(network, "reading")
    assert "1 (line 6, 20.0 mm)" in said(network, "stored_misfit")


@pytest.mark.parametrize(
    ("stored", "application", "distance", "sentence", "warns"),
    [
        ("1050.002", "", 50.002, "is applied", False),
        ("1050.000", "", 50, "in the distances already", False),
        ("1050.010", "", 50, "is not applied", True),
        ("1050.010", '<Application name="LandXML Export"/>', 50, "taken as included", False),
    ],
)
def test_the_ppm_is_applied_only_where_the_coordinates_show_it(stored, application, distance, sentence, warns):
    book = decoded(SURVEY.replace("1050.002", stored).replace("<CgPoints>", application + "<CgPoints>"))
    assert shots(book)[0].slope_distance == pytest.approx(distance, abs=1e-9)
    assert sentence in book.corrections[-1]
    assert any("up to 2.0 mm" in each.text for each in book.notes) == warns


def test_the_geometric_ppm_is_not_taken_for_the_air():
    book = decoded(SURVEY.replace('geometricPPM="0"', 'geometricPPM="40"'))
    assert shots(book)[0].slope_distance == 50


def test_corrections_as_features_and_a_class_that_overrules_the_role():
    feature = '<Feature code="TPSCorrection"><Property label="oID" value="c"/><Property label="atmosphericPPM" value="40"/></Feature>'
    reference = '<Feature code="observationInfo"><Property label="TPSCorrectionRef" value="c"/></Feature>'
    book = decoded(survey(sight(inside=reference, place="1050.002 2000"), f"<Equipment>{feature}</Equipment>"))
    assert shots(book)[0].slope_distance == pytest.approx(50.002, abs=1e-9)
    text = as_hexml(surveys.simulate(1)).replace('class="control"', 'class="reference"')
    assert "no CgPoint is marked" in said(load(text.replace('@0" oID=', '@0" role="control point" oID='))[0], "reading")


def test_what_is_left_out_is_said():
    deleted = f'<InstrumentSetup id="d" stationName="Z" status="deleted">{sight()}</InstrumentSetup>'
    details = '<Equipment><InstrumentDetails horizCollimation="0.001"/></Equipment>'
    text = survey(BACKSIGHT + sight(), f"{deleted}{details}<GPSVector/>").replace("</Survey>", "</Survey><Parcels/>")
    network, _ = load(text)
    assert "1 × Parcels, 1 × record of a deleted set-up" in said(network, "unread")
    assert "left out: 1 × GPSVector" in said(network, "pointing")
    assert "not applied: horizCollimation" in said(network, "reading")


def test_a_list_of_points_is_control_for_a_table_or_a_book():
    network, _ = load(CONTROL, SIGHTS)
    roles = dict(zip(network.points.ids, network.points.role.tolist()))
    assert (roles["A"], roles["B"], roles["M"]) == ([Role.FIXED] * 2, [Role.FIXED, Role.NEW], [Role.NEW] * 2)
    assert "names the CRS EPSG:25833" in said(network, "reading")
    assert places(load(survey(BACKSIGHT + sight(), points=""), CONTROL)[0])["1"] == NORTH_OF_A


def test_a_list_without_control_is_only_fitted_onto():
    listed = document(
        f"<CgPoints>{POINTS.replace('control', 'traverse')}{POINTS.replace('control', 'traverse')}</CgPoints>"
    )
    network, _ = load(survey(BACKSIGHT + sight(), points=""), listed)
    assert "A, B" in said(network, "no_roles")
    assert "2 CgPoints repeat an id" in said(network, "unread")


@pytest.mark.parametrize(("crs", "warns"), [("EPSG:25833", False), ("EPSG:25833+5941", False), ("EPSG:25832", True)])
def test_another_crs_than_the_file_names_is_a_warning(crs, warns):
    assert bool(said(load(CONTROL, SIGHTS, crs=crs)[0], "other_frame")) == warns


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (survey(sight(), units='linearUnit="chain"'), "line 3: the linearUnit “chain” is not known"),
        (survey(sight(), units='linearUnit="meter"'), "line 6: horizAngle “300” is too large for radians"),
        (survey(sight(), units='linearUnit="meter" angularUnit="mils"'), "line 6: the unit “mils” of horizAngle"),
        (survey(sight(), '<Units><Imperial linearUnit="foot"/></Units>'), "line 7: the units change"),
        (re.sub("<Units>.*", "", survey(sight())), "line 2: there is no element Units"),
        ("\n\n" + survey(sight('slopeDistance="x"')), "line 8: slopeDistance “x” is not a usable number"),
        (survey(sight('setupID="b"')), "line 6: the observation has setupID “b”"),
        (survey(sight('targetSetupID="b"')), "line 6: no set-up has the id “b”"),
        (survey(sight(), '<InstrumentSetup id="a"/>'), "line 7: the set-up's id “a” is used twice"),
        (survey(sight('rod="1.2"')), "line 6: staff and stadia readings"),
        (survey(sight('directFace="perhaps"')), "line 6: directFace “perhaps” is neither"),
        (survey(sight('horizAngle="1"', inside='<OffsetVals offsetInOut="1"/>')), "line 6: an offset needs"),
        (survey(sight(), '<InstrumentDetails edmVertOffset="0.1"/>'), "line 7: the distance was measured off"),
        (survey(sight(target="")), "line 6: the target is empty"),
        (survey(sight(place="1")), "line 6: a point needs north and east"),
        (SURVEY.replace('uniqueID="c"', 'uniqueID="d"'), "line 11: the TPSCorrection “c” is not in the file"),
        (survey("", "<ReducedObservation/>"), "(?s)2 stored points, but no angles.*1 × ReducedObservation"),
        (document("<Surfaces/>"), "no CgPoint and no RawObservation"),
        (CONTROL, "There are only points"),
        (survey(sight()).replace("<LandXML", '<!DOCTYPE LandXML [<!ENTITY a "b">]><LandXML'), "entity declarations"),
        (survey("<Feature>" * 20 + "</Feature>" * 20), "nested deeper"),
    ],
    ids=range(21),
)
def test_refusals(text, cause):
    with pytest.raises(TrigpointError, match=cause):
        load(text)


@pytest.mark.parametrize("text", ["<!-- <LandXML> --><gama-local/>", "LandXML,east,north", "<JOBFile><LandXML/>", ""])
def test_other_files_are_not_claimed(text):
    assert not is_landxml(Source("other", text.encode()))
