"""The fields that tables may have, their usual synonyms, and the words allowed in them."""

from __future__ import annotations

import functools
import re
from collections.abc import Mapping, Sequence

from ...network.model import KIND_NAMES, Kind, Role, Use

_SD = "sd sigma stdev stddev std standarddeviation stdabw standardabweichung"
_DESCRIPTION = "descriptio desc descr code pointcode featurecode beschreibung"

COVARIANCES = ("cov_xx", "cov_xy", "cov_xz", "cov_yy", "cov_yz", "cov_zz")
_COVARIANCE_FIELDS = {name: f"c{name[4:]} q{name[4:]}" for name in COVARIANCES}
POINT_SD = ("sd_east", "sd_north", "sd_height")
POINT_CORRELATIONS = ("corr_en", "corr_eh", "corr_nh")

POINT_FIELDS = {
    "id": "pointid point name pointname pointno pointnumber pt ptid pn p number no nr punkt punktnummer punktnr pktnr pnr punktname nummer station label",
    "east": "easting eastings e rechtswert rechts ostwert ost rw longitude lon long",
    "north": "northing northings n hochwert hoch nordwert nord hw latitude lat",
    "x": "xcoord xcoordinate xkoordinate",
    "y": "ycoord ycoordinate ykoordinate",
    "height": "elevation elev h z el level altitude hoehe hohe zcoord",
    "role": "status rolle punktart",
    "height_role": "hrole roleheight heightrol hoehenrolle",
    "sd_east": "sde sdeasting sigmaeast sigmae sdemm",
    "sd_north": "sdn sdnorthing sigmanorth sigman sdnmm",
    "sd_height": "sdh sdz sigmaheight sigmah sigmaz sdhmm",
    "fixed": "fix isfixed control known held fest festpunkt",
    "description": f"{_DESCRIPTION} d remark remarks note notes comment bemerkung",
    "stored": "",
    "ellipsoidal_height": "ellipsoidheight ellheight hell ellh hae ellipsoida ellipsoidischehoehe",
    "geoid_height": "geoidheig undulation geoidundulation geoidseparation geoidhoehe",
    "deflection_north": "xi ξ deflectionxi",
    "deflection_east": "eta η deflectioneta",
    **dict.fromkeys(POINT_CORRELATIONS, ""),
    **_COVARIANCE_FIELDS,
}
MEASURED = {
    "direction": "dir hz hcr circle circlereading horizontalcircle horizontaldirection richtung horizontalrichtung",
    "angle": "horizontalangle horizangle hzangle hangle ha har ar angleright turnedangle winkel brechungswinkel",
    "azimuth": "az azimut trueazimuth",
    "bearing": "gridbearing richtungswinkel",
    "zenith": "zenithangle zenithdistance v vz za ze zen zangle verticalcircle va verticalangle vertangle vangle zenit zenitwinkel zenitdistanz",
    "distance": "dist hd horizontaldistance horizontaldist horizdistance horizdist hzdist hdist strecke horizontalstrecke horizontaldistanz distanz entfernung",
    "slope_distance": "slope slopedist sdist sdistance slopedista schraegstrecke schraegdistanz",
    "height_difference": "dh heightdiff heightdif levelling leveling hoehenunterschied hoehendifferenz",
    "dx": "deltax",
    "dy": "deltay",
    "dz": "deltaz",
    "vertical_angle": "elevationangle altitudeangle hoehenwinkel",
    "astronomic_azimuth": "astronomicalazimuth astroazimuth",
    "ellipsoid_distance": "ellipsoidaldistance geodesic",
    "sea_level_distance": "msldistance",
}


def _sd_synonyms(name: str) -> str:
    """`sd_hz`, `hz_sd`, `sigma_hz` and so on."""
    words = [name.replace("_", ""), *MEASURED[name].split()]
    return " ".join(f"{sd}{word} {word}{sd}" for sd in ("sd", "sigma") for word in words)


OBSERVATION_FIELDS = {
    "station": "from fromid frompoint at atpoint stn sta stationid occupied occupiedpoint occ occpt occpoint inststn instrumentstation start standpunkt von",
    "target": "to toid topoint foresight fs fspoint fspt fsid foresightpoint targetid targetpoint sighted end zielpunkt ziel nach point pt",
    "backsight": "bs bspoint bspt bsid backsightpoint back ro rueckblick anschluss",
    "type": "kind obstype observationtype typ art",
    "value": "val observed measured measurement observation obs wert messwert beobachtung",
    "sd": _SD,
    "set": "setid setup round satz",
    "instrument_height": "hi ih instht instheight heightofinstrument instrumenth instrument fromdh instrumentenhoehe",
    "target_height": "ht th hr targethei reflectorheight prismheight rodheight rodht rod rh targetht tgtht heightoftarget todh zielhoehe reflektorhoehe",
    "use": "used active enabled verwenden aktiv",
    "reason": "grund",
    "source_file": "sourcefil",
    "face": "lage",
    "group": "gruppe",
    "epoch": "epoche campaign",
    "target_description": f"description {_DESCRIPTION}",
    "line_length": "length linelengt laenge weglaenge",
    **MEASURED,
    **{f"sd_{name}": _sd_synonyms(name) for name in MEASURED},
    **_COVARIANCE_FIELDS,
    "variance_scale": "variances vscale variancefactor",
    "refraction": "",
    "import_warning": "importwar",
    "block": "",
    "block_row": "",
    "correlation": "correlatio",
    "angle_unit": "",
    "length_unit": "lengthuni",
}
# Not read, and no cause for a warning.
HARMLESS = {"", "fid", "ogcfid", "id", "wkt", "date", "time", "pointings", "spread", "flag"}
HARMLESS |= {"appliedscale", "ecefx", "ecefy", "ecefz"}
HARMLESS |= {"bookingrow", "backreading", "intermediatereading", "forereading", "backlength", "forelength", "sketched"}
REMARKS = {"d", "remark", "remarks", "note", "notes", "comment", "bemerkung"}

VECTOR_ROW = len(Kind)
PLUMB_ROW = VECTOR_ROW + 1
KINDS = {word: int(Kind[name.upper()]) for name, others in MEASURED.items() for word in others.split()}
KINDS.update({name.replace("_", ""): int(kind) for name, kind in zip(KIND_NAMES, Kind)})
KINDS.update(dict.fromkeys(("vector", "vec", "gnss", "baseline", "vektor"), VECTOR_ROW))
KINDS.update(dict.fromkeys(("plumb", "plumbline", "lot", "lotung"), PLUMB_ROW))
ROLES = {
    word: int(role)
    for role, words in (
        (Role.NEW, "new adjust adjusted unknown neu neupunkt"),
        (Role.FIXED, "fixed fix control known fest festpunkt"),
        (Role.WEIGHTED, "weighted gewichtet"),
        (Role.DATUM, "datum constrained datumspunkt"),
    )
    for word in words.split()
}
ONE_AXIS_ROLES = {"fixed_east": Kind.EAST, "fixed_north": Kind.NORTH}  # a new point, of which that coordinate is held
FIXED_FLAGS = {
    **ROLES,
    **dict.fromkeys(("1", "yes", "y", "true", "x", "ja", "j"), int(Role.FIXED)),
    **dict.fromkeys(("0", "no", "n", "false", "nein", "free"), int(Role.NEW)),
}
# Which of a point's coordinates an instrument computed, as flags.
STORED_POSITION, STORED_HEIGHT = 1, 2
STORED = {"no": 0, "position": STORED_POSITION, "height": STORED_HEIGHT, "yes": STORED_POSITION | STORED_HEIGHT}
FALLBACK = len(Use)
USES = {
    word: int(use)
    for use, words in (
        (Use.YES, "yes y true 1 on ja"),
        (Use.NO, "no n false 0 off nein"),
        (Use.HOLD, "hold held fixed fest"),
        (FALLBACK, "fallback"),
    )
    for word in words.split()
}
UNIT_WORDS = {
    word: unit
    for unit, words in {
        "m": "m metre metres meter meters",
        "mm": "mm",
        "cm": "cm",
        "km": "km",
        "ft": "ft feet foot ift",
        "us-ft": "usft ftus sft",
        "gon": "gon g grads",
        "mgon": "mgon",
        "cc": "cc",
        "deg": "deg degree degrees °",
        "dms": "dms",
        "ddd.mmss": "dddmmss ddmmss",
        "arcsec": 'arcsec sec " ″',
        "rad": "rad",
        "mm2": "mm2 mm²",
        "m2": "m2 m²",
    }.items()
    for word in words.split()
}
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ß": "ss"})


def plain(word: object) -> str:
    """Lower case, without umlauts, spaces and punctuation."""
    return re.sub(r"[\s_./#:\ufeff-]", "", str(word).lower().translate(_UMLAUTS))


@functools.lru_cache(maxsize=4096)
def split_header(header: str) -> tuple[str, str]:
    """`Distance [m]` and `sd_mm` as their plain name and unit. A unit that is not known is returned as written."""
    if bracket := re.fullmatch(r"([^\[(]+)[\[(]([^\])]*)[\])]\s*", header):
        return plain(bracket[1]), UNIT_WORDS.get(plain(bracket[2]), bracket[2].strip())
    suffix = re.fullmatch(r"(.{2,})[_ ](\w+)", header.strip())
    if suffix and plain(suffix[2]) in UNIT_WORDS:
        return plain(suffix[1]), UNIT_WORDS[plain(suffix[2])]
    return plain(header), ""


@functools.cache
def _words_for(name: str, synonyms: str) -> tuple[str, ...]:
    """The best first. Each of a file's first lines is tried as its header, so this is asked often."""
    return (name.replace("_", ""), *synonyms.split())


def match_fields(
    headers: Sequence[str], fields: Mapping[str, str], by_hand: Mapping[str, str] | None = None
) -> dict[str, str]:
    """The header for each field. `by_hand` goes first; an empty header there means that the field is absent."""
    chosen = {name: header for name, header in (by_hand or {}).items() if name in fields}
    free = {split_header(header)[0]: header for header in reversed(headers) if header not in chosen.values()}
    for name, synonyms in fields.items():
        words = _words_for(name, synonyms)
        if name not in chosen and not free.keys().isdisjoint(words):
            chosen[name] = free.pop(next(word for word in words if word in free))
    return {name: header for name, header in chosen.items() if header}
