"""The simulated survey as LandXML and as HeXML, and small files with most kinds of element."""

import math

from .fieldbooks import packed
from .surveys import GON, METRES, azimuth, readings

PPM, PRISM = 40.0, 0.0344


def document(body, units='linearUnit="meter" angularUnit="grads" directionUnit="grads"'):
    return (
        '<?xml version="1.0"?>\n<LandXML xmlns="http://www.landxml.org/schema/LandXML-1.2" version="1.2">\n'
        f"<Units><Metric {units}/></Units>\n{body}\n</LandXML>\n"
    )


def _text(mark, size):
    east, north, height = mark.place / size
    return f"{north:.6f} {east:.6f} {height:.6f}"


def as_landxml(survey):
    """Set-ups first, then a group for each round that only its backsight ties to one. Some angles are negative."""
    size, in_gon = METRES[survey.unit], survey.angles == "gon"

    def angle(gon):
        return f"{gon:.6f}" if in_gon else f"{math.copysign(packed(abs(gon)), gon) / 1e5:.5f}"

    points = [
        f'<CgPoint name="{each.name}" desc="{each.key}" pntSurv="control">{_text(each, size)}</CgPoint>'
        for each in survey.control
    ]
    setups, groups = [], []
    for number, setup in enumerate(survey.setups):
        height = f'instrumentHeight="{setup.height / size:.5f}"'
        setups.append(f'<InstrumentSetup id="s{number}" stationName="{setup.station.name}" {height}/>')
        for each in setup.rounds:
            back = azimuth(setup.station, setup.backsight)
            groups.append(
                f'<ObservationGroup id="g{len(groups)}">'
                f'<Backsight setupID="s{number}" azimuth="{angle(back)}" circle="{angle((back - each.zero) % 400)}">'
                f'<BacksightPoint name="{setup.backsight.name}"/></Backsight>'
            )
            for mark, target_height, face in each.sights:
                direction, zenith, slope = readings(setup, each.zero, mark, target_height, face)
                groups.append(
                    f'<RawObservation horizAngle="{angle(direction - 400 * (direction > 300))}" zenithAngle="{angle(zenith)}" '
                    f'slopeDistance="{slope / size:.5f}" targetHeight="{target_height / size:.5f}">'
                    f'<TargetPoint name="{mark.name}" desc="{mark.key}"/></RawObservation>'
                )
            groups.append("</ObservationGroup>")
    angles = "grads" if in_gon else "decimal dd.mm.ss"
    length = "meter" if survey.unit == "m" else "USSurveyFoot"
    body = "\n".join(["<CgPoints>", *points, "</CgPoints><Survey>", *setups, *groups, "</Survey>"])
    return document(body, f'linearUnit="{length}" angularUnit="{angles}" directionUnit="{angles}"')


def as_hexml(survey):
    """In metres and radians, with a point for each pointing, and distances that lack the atmospheric ppm."""
    points = [
        f'<CgPoint name="{each.name}@0" oID="{each.name}" code="{each.key}">{_text(each, 1)}</CgPoint>'
        for each in survey.control
    ]
    classes = [f'<Point uniqueID="{each.name}@0" class="control"/>' for each in survey.control]
    setups, extensions = [], []
    for number, setup in enumerate(survey.setups):
        setups.append(
            f'<InstrumentSetup id="s{number}" stationName="{setup.station.name}" instrumentHeight="{setup.height}">'
            f"<InstrumentPoint>{_text(setup.station, 1)}</InstrumentPoint>"
        )
        extensions.append(f'<InstrumentSetup uniqueID="s{number}">')
        for each in setup.rounds:
            for mark, height, face in each.sights:
                direction, zenith, slope = readings(setup, each.zero, mark, height, face)
                reference = f"{mark.name}@{len(points)}"
                points.append(
                    f'<CgPoint name="{reference}" oID="{mark.name}" code="{mark.key}">{_text(mark, 1)}</CgPoint>'
                )
                setups.append(
                    f'<RawObservation horizAngle="{direction * GON:.9f}" zenithAngle="{zenith * GON:.9f}" '
                    f'slopeDistance="{(slope - PRISM) / (1 + PPM * 1e-6) + PRISM:.6f}" targetHeight="{height}" '
                    f'directFace="{str(face == 1).lower()}"><TargetPoint name="{mark.name}" pntRef="{reference}"/></RawObservation>'
                )
                extensions.append(
                    f'<RawObservation targetPntRef="{reference}" reflectorConstant="{PRISM}" tpsCorrectionRef="air"/>'
                )
        setups.append("</InstrumentSetup>")
        extensions.append("</InstrumentSetup>")
    lines = ["<CgPoints>", *points, "</CgPoints><Survey>", *setups, "</Survey><HexagonLandXML>", *classes, "<Survey>"]
    lines += [f'<TPSCorrection uniqueID="air" atmosphericPPM="{PPM}"/>', *extensions, "</Survey></HexagonLandXML>"]
    return document("\n".join(lines), 'linearUnit="meter"')


WRITERS = {"landxml": lambda survey: [as_landxml(survey)], "hexml": lambda survey: [as_hexml(survey)]}
SURVEY = document("""<CgPoints>
<CgPoint name="A" role="control point" desc="nail">1000 2000 50</CgPoint>
<CgPoint name="B@1" oID="B">1000 2100 50</CgPoint>
<CgPoint name="1" role="measured">1050.002 2000 50</CgPoint>
</CgPoints><Survey>
<InstrumentSetup id="a" stationName="A" instrumentHeight="1.5" orientationAzimuth="0"><InstrumentPoint pntRef="A"/>
<Backsight circle="100" azimuth="0"><BacksightPoint pntRef="B@1"/></Backsight>
<RawObservation horizAngle="0" zenithAngle="100" slopeDistance="50" targetHeight="1.5"><TargetPoint pntRef="1"/></RawObservation>
</InstrumentSetup>
<TargetSetup id="t" targetHeight="1.5" prismConstant="0.03"/>
<ObservationGroup id="g" setupID="a">
<RawObservation horizAngle="-100" zenithAngle="300" slopeDistance="100" directFace="false" targetSetupID="t"><TargetPoint name="B"/></RawObservation>
<RawObservation horizAngle="7" status="deleted"><TargetPoint name="2"/></RawObservation>
<RawObservation azimuth="200" horizDistance="30" vertDistance="1" targetHeight="2"><TargetPoint desc="2"/>
<OffsetVals offsetInOut="0.5" offsetLeftRight="-1" offsetUpDown="0.2"/></RawObservation>
</ObservationGroup></Survey>
<HexagonLandXML><Point uniqueID="B@1" class="control" subclass="fixedPosition"/><Survey>
<TPSCorrection uniqueID="c" atmosphericPPM="40" geometricPPM="0"/>
<InstrumentSetup uniqueID="a"><RawObservation targetPntRef="1" reflectorConstant="0" tpsCorrectionRef="c"/></InstrumentSetup>
</Survey></HexagonLandXML>""")
CONTROL = document("""<CoordinateSystem epsgCode="25833"/><CgPoints>
<CgPoint name="A" pntSurv="control">1000 2000 50</CgPoint>
<CgPoint name="B" featureRef="f">1000 2100 50</CgPoint>
<CgPoint name="C" role="measured">1100 2000</CgPoint>
<CgPoint name="M" featureRef="g"/><CgPoint pntRef="A"/>
<Feature name="f" code="Trigpoint"><Property label="fixed" value="position"/></Feature>
<Feature name="g" code="Trigpoint"><Property label="elevation" value="51"/></Feature>
</CgPoints>""")
SIGHTS = "station,target,type,value\nA,C,distance,100\nB,C,distance,141.421\nA,C,bearing,0g\nA,M,height_difference,1\n"
SAMPLES = {"landxml": [SURVEY], "landxml points": [CONTROL, SIGHTS]}
