"""What Leica adds to LandXML: the classes of points, and the prism constant and ppm of each distance."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...language import listing, tr
from ...network.units import EARTH_RADIUS
from ..xml_tree import Element
from .curvature import USUAL_REFRACTION
from .landxml_values import number, properties
from .records import FieldBook, Place, Shot
from .wording import length_text

PPM = 1e-6
LARGEST_PPM = 1000.0  # no air and no projection changes a distance by more
DECIDES = 0.25  # of the ppm's effect: stored coordinates that fit one way so closely rule the other out
PPM_MATTERS = 0.0005  # metres, from which the rounding of a distance no longer hides it
_INCLUDES_PPM = "landxml export"  # the application whose distances are corrected already


class Correction(NamedTuple):
    """`prism` is in the file's unit of length. The `geometric` ppm are only in the coordinates."""

    prism: float = math.nan
    atmospheric: float = 0.0
    geometric: float = 0.0


class Measured(NamedTuple):
    """A shot by its place among the book's records, with `prism` in metres."""

    record: int
    station: Place
    correction: Correction


class Leica:
    """HeXML has these in the element HexagonLandXML; older exports have them as features."""

    def __init__(self, root: Element) -> None:
        extensions = [each for each in root.children if each.name == "HexagonLandXML"]
        application = root.child("Application")
        self.is_hexml = bool(extensions)
        self.is_maker = self.is_hexml or "leica" in application.get("manufacturer").lower()
        self.includes_ppm = application.get("name").lower() == _INCLUDES_PPM
        self._points: dict[str, Element] = {}
        self._sights: dict[tuple[str, str], Element] = {}
        self._corrections: dict[str, Mapping[str, str]] = {}
        for feature in root.descendants("Feature"):
            if feature.get("code") == "TPSCorrection":
                own = properties(feature)
                self._corrections[own.get("oID", "")] = own
        for extension in extensions:
            self._points.update((each.get("uniqueID"), each) for each in extension.descendants("Point"))
            for each in extension.descendants("TPSCorrection"):
                self._corrections[each.get("uniqueID")] = each.attributes
            for setup in extension.descendants("InstrumentSetup"):
                for each in setup.descendants("RawObservation"):
                    self._sights[setup.get("uniqueID"), each.get("targetPntRef")] = each

    def held(self, reference: str) -> tuple[bool, bool] | None:
        """Whether a point's position and its height are control. None if it has no class."""
        point = self._points.get(reference)
        if point is None or not point.get("class"):
            return None
        if point.get("class").lower() != "control":
            return False, False
        subclass = point.get("subclass").lower()
        position, height = "pos" in subclass, "height" in subclass
        return (position, height) if position != height else (True, True)

    def correction(self, setup: str, observation: Element) -> Correction:
        own = properties(observation)
        sight = self._sights.get((setup, observation.child("TargetPoint").get("pntRef")))
        if sight is not None:
            own.update(reflectorConstant=sight.get("reflectorConstant"), TPSCorrectionRef=sight.get("tpsCorrectionRef"))
        reference = own.get("TPSCorrectionRef", "")
        if reference and reference not in self._corrections:
            text = tr("the TPSCorrection “{name}” is not in the file. Export the job again.", name=reference[:40])
            raise ValueError(text)
        stated = self._corrections[reference] if reference else {}
        prism = number(own.get("reflectorConstant", ""), "reflectorConstant")
        return Correction(prism, _ppm(stated, "atmosphericPPM"), _ppm(stated, "geometricPPM"))


def _ppm(stated: Mapping[str, str], key: str) -> float:
    ppm = number(stated.get(key, ""), key)
    if abs(ppm) > LARGEST_PPM:
        raise ValueError(
            tr("the {key} of this observation is beyond {limit:.0f}. Correct it.", key=key, limit=LARGEST_PPM)
        )
    return ppm if math.isfinite(ppm) else 0.0


def correct_distances(book: FieldBook, measured: Sequence[Measured], includes_ppm: bool) -> None:
    """Exports differ in whether their distances have the atmospheric ppm, so the stored coordinates must show it."""
    shots = [(each, shot) for each in measured if isinstance(shot := book.records[each.record], Shot)]
    constants = dict.fromkeys(
        f"{each.correction.prism * 1000:g}" for each in measured if abs(each.correction.prism) > 0
    )
    if constants:
        text = tr("The prism constant ({constants} mm) is taken as included in the distances, and is not added.")
        book.corrections.append(text.format(constants=listing(list(constants))))
    shots = [(each, shot) for each, shot in shots if each.correction.atmospheric and shot.slope_distance > 0]
    if not shots:
        text = (
            tr("No ppm is added.")
            if constants
            else tr("Distances are taken as recorded: no prism constant or ppm is added.")
        )
        book.corrections.append(text)
        return
    ppm = [each.correction.atmospheric for each, _ in shots]
    span = f"{min(ppm):+.1f}" if min(ppm) == max(ppm) else f"{min(ppm):+.1f} … {max(ppm):+.1f}"
    is_due = _is_due(shots)
    if is_due:
        for each, shot in shots:
            book.records[each.record] = shot._replace(slope_distance=shot.slope_distance + _effect(each, shot))
        text = tr("The atmospheric correction ({ppm} ppm) is applied, as the stored coordinates show that it is due.")
    elif is_due is not None:
        text = tr("The atmospheric correction ({ppm} ppm) is in the distances already, as the stored coordinates show.")
    elif includes_ppm:
        text = tr("The atmospheric correction ({ppm} ppm) is taken as included in the distances, and is not added.")
    else:
        text = tr("The atmospheric correction ({ppm} ppm) is not applied.")
        _note_undecided(book, max(abs(_effect(each, shot)) for each, shot in shots))
    book.corrections.append(text.format(ppm=span))


def _effect(measured: Measured, shot: Shot) -> float:
    """The air acts on the light's path, which is the distance without the prism constant."""
    prism = measured.correction.prism if math.isfinite(measured.correction.prism) else 0.0
    return (shot.slope_distance - prism) * measured.correction.atmospheric * PPM


def _is_due(shots: Sequence[tuple[Measured, Shot]]) -> bool | None:
    """None where the stored coordinates fit neither way, or are missing."""
    effect = miss_as_written = miss_if_applied = 0.0
    for each, shot in shots:
        sine, cosine = abs(math.sin(shot.zenith)), math.cos(shot.zenith)
        level, rise = shot.slope_distance * sine, shot.slope_distance * cosine
        reduced = level * (1 - (1 - USUAL_REFRACTION / 2) * rise / EARTH_RADIUS)  # as the instrument does it
        stored = abs(shot.place.position - each.station.position) / (1 + each.correction.geometric * PPM)
        if math.isfinite(stored - reduced):
            effect += abs(_effect(each, shot)) * sine
            miss_as_written += abs(stored - reduced)
            miss_if_applied += abs(stored - reduced - _effect(each, shot) * sine)
    if min(miss_as_written, miss_if_applied) < DECIDES * effect:
        return miss_if_applied < miss_as_written
    return None


def _note_undecided(book: FieldBook, effect: float) -> None:
    if effect > PPM_MATTERS:
        text = tr(
            "the stored coordinates do not show whether the distances include the atmospheric ppm, so it is not applied. "
            "It would change them by up to {gap}. Compare one distance with the instrument's, or estimate a distance scale."
        )
        book.note(None, "pointing", text.format(gap=length_text(effect, book.length_unit)))
