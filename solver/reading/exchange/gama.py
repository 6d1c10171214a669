"""Reading GNU Gama's gama-local XML."""

from __future__ import annotations

import math
import re
from collections import Counter
from typing import Any

import numpy as np

from ...adjustment.weights import LARGEST_BLOCK
from ...errors import Finding, TrigpointError
from ...geometry.equations import ANGULAR, NEEDS
from ...language import listing, tr
from ...network.model import COORDINATE, LENGTH, VECTOR, Correlations, Kind, Network, Observations, Points, Role, Use
from ...network.settings import Settings
from ...network.units import ARC_SECOND, MILLIGON, Units
from ...progress import checkpoint
from ..files import Source
from ..notation import parse_angle, parse_number
from ..tables.index import nearest_id
from ..xml_tree import Element, parse_xml

ELEMENTS = {
    "direction": Kind.DIRECTION,
    "distance": Kind.DISTANCE,
    "angle": Kind.ANGLE,
    "s-distance": Kind.SLOPE_DISTANCE,
    "z-angle": Kind.ZENITH,
    "azimuth": Kind.AZIMUTH,
    "dh": Kind.HEIGHT_DIFFERENCE,
}
_DEFAULTS = {Kind.DIRECTION: "direction", Kind.ANGLE: "angle", Kind.ZENITH: "zenith-angle", Kind.AZIMUTH: "azimuth"}
_COMPASS = {"e": (0, 1), "w": (0, -1), "n": (1, 1), "s": (1, -1)}
_CHILDREN = {
    "gama-local": "network",
    "network": "description parameters points-observations",
    "points-observations": "point obs coordinates height-differences vectors",
    "obs": " ".join([*ELEMENTS, "cov-mat"]),
    "coordinates": "point cov-mat",
    "height-differences": "dh cov-mat",
    "vectors": "vec cov-mat",
}
_SIGHT = "from to val stdev from_dh to_dh extern"
_ATTRIBUTES = {
    **dict.fromkeys(ELEMENTS, _SIGHT),
    "angle": "from bs fs val stdev from_dh bs_dh fs_dh extern",
    "dh": "from to val stdev dist extern",
    "vec": "from to dx dy dz from_dh to_dh extern",
    "point": "id x y z fix adj",
    "obs": "from orientation from_dh",
    "cov-mat": "dim band",
    "network": "axes-xy angles epoch",
    "points-observations": "distance-stdev direction-stdev angle-stdev zenith-angle-stdev azimuth-stdev",
}


def read_gama(source: Source) -> Network:
    checkpoint("reading")
    name, root = source.name, parse_xml(source)
    if root.name != "gama-local" or [child.name for child in root.children] != ["network"]:
        raise TrigpointError(tr("{name} is no gama-local file: it needs <gama-local> with one <network>.", name=name))
    return _GamaReader(name, root.children[0], source.settings).network()


class _GamaReader:
    def __init__(self, name: str, root: Element, settings: Settings) -> None:
        self.name, self.root, self.settings = name, root, settings
        self.faults: list[Finding] = []
        self.points: dict[str, dict[str, Any]] = {}
        self.rows: list[dict[str, Any]] = []
        self.pairs: list[tuple[int, int, float]] = []
        self.angle_units: Counter[str] = Counter()
        self.defaults: dict[str, str] = {}
        self.sets = 0
        self._check(root)
        axes = self._choice(root, "axes-xy", ("ne", "sw", "es", "wn", "en", "nw", "se", "ws"))
        self.axes = [_COMPASS[axes[0]], _COMPASS[axes[1]], (2, 1)]
        self.sense = 1 if self._choice(root, "angles", ("left-handed", "right-handed")) == "left-handed" else -1
        stated = [child for child in root.children if child.name == "parameters"]
        merged = {key: value for each in stated for key, value in each.attributes.items()}
        parameters = Element("parameters", merged, stated[0].line if stated else root.line)
        self.sigma = self._choice(parameters, "sigma-act", ("aposteriori", "apriori"))
        self.sigma_apriori = self._number(parameters, "sigma-apr", 10.0)
        self.confidence = self._number(parameters, "conf-pr", 0.95)

    def _fault(self, element: Element | int, cause: str) -> None:
        line = element if isinstance(element, int) else element.line
        self.faults.append(
            Finding(
                "input", tr("{name}, line {row}", name=self.name, row=line) + f": {cause}", source=self.name, row=line
            )
        )

    def _check(self, element: Element) -> None:
        if element.name == "angle":  # as early versions of the format call the two targets
            element.attributes = {
                {"to": "bs", "rs": "fs"}.get(key, key): value for key, value in element.attributes.items()
            }
        if element.name in _ATTRIBUTES:
            for key in sorted(element.attributes.keys() - set(_ATTRIBUTES[element.name].split())):
                self._fault(
                    element,
                    tr("<{element}> has no attribute {key}. Correct or remove it.", element=element.name, key=key),
                )
        for child in list(element.children):
            if child.name in _CHILDREN.get(element.name, "").split():
                self._check(child)
            else:
                self._fault(
                    child,
                    tr(
                        "<{child}> does not belong in <{element}>. Correct or remove it.",
                        child=child.name,
                        element=element.name,
                    ),
                )
                element.children.remove(child)

    def _choice(self, element: Element, key: str, allowed: tuple[str, ...]) -> str:
        value = element.attributes.get(key, allowed[0])
        if value not in allowed:
            self._fault(
                element,
                tr(
                    "{name} cannot be “{text}”. Use one of: {advice}.",
                    name=key,
                    text=value[:40],
                    advice=", ".join(allowed),
                ),
            )
        return value if value in allowed else allowed[0]

    def _text(self, element: Element, key: str, inherited: str = "") -> str:
        if not (text := element.attributes.get(key, inherited)):
            self._fault(element, tr("<{element}> needs the attribute {key}. Add it.", element=element.name, key=key))
        return text

    def _parse(self, element: Element, key: str, text: str) -> float:
        try:
            return parse_number(text, set(), set())
        except ValueError as error:
            self._fault(element, f"{key} “{text[:40]}” {error}")
            return 1.0

    def _number(self, element: Element, key: str, default: float | None = None) -> float:
        if default is not None and not element.attributes.get(key):
            return default
        return self._parse(element, key, self._text(element, key) or "1")

    def network(self) -> Network:
        for section in (child for child in self.root.children if child.name == "points-observations"):
            self.defaults = section.attributes
            for element in section.children:
                checkpoint()
                self._point(element) if element.name == "point" else self._cluster(element)
        notes = self._switch_off_unadjusted()
        if self.faults:
            raise TrigpointError(self.faults)
        index = {name: place for place, name in enumerate(self.points)}
        points = list(self.points.values())

        def column(key: str, default: Any = None) -> list[Any]:
            return [row.get(key, default) for row in self.rows]

        station, target, backsight = (
            [index.get(name, -1) for name in column(key)] for key in ("station", "target", "backsight")
        )
        optional = {"use": Use.YES, "set": 0, "instrument_height": 0, "target_height": 0, "line_length": math.nan}
        columns = {key: column(key, default) for key, default in {**optional, "value": 0, "sd": 0, "row": 0}.items()}
        pairs = np.array(self.pairs).reshape(-1, 3)
        return Network(
            Points.build(
                list(self.points),
                np.array([point["coordinates"] for point in points]).reshape(-1, 3),
                np.array([[role or Role.NEW for role in point["role"]] for point in points]).reshape(-1, 2),
                row=[point["line"] for point in points],
            ),
            Observations.build(column("kind"), station, target, backsight=backsight, source=0, **columns),
            Correlations(pairs[:, :2].T.astype(np.int64), pairs[:, 2]),
            Units(angle=self.settings.angle_unit or next((unit for unit, _ in self.angle_units.most_common(1)), "gon")),
            sigma=self.sigma,
            title="".join(
                text for child in self.root.children if child.name == "description" for text in child.text
            ).strip(),
            point_source=self.name,
            sources=(self.name,),
            notes=notes,
        )

    def _point(self, element: Element, observed: bool = False) -> None:
        blank = {"coordinates": [math.nan] * 3, "role": [None, None], "line": element.line}
        point = self.points.setdefault(self._text(element, "id"), blank)
        if ("x" in element.attributes) != ("y" in element.attributes):
            self._fault(element, tr("only one of x and y is given. Give both, or neither."))
        for key, (axis, sign) in zip("xyz", self.axes):
            if key in element.attributes:
                value, earlier = sign * self._number(element, key), point["coordinates"][axis]
                if not observed or math.isnan(earlier):
                    point["coordinates"][axis] = value
        for key in ("adj", "fix"):
            letters = element.attributes.get(key, "")
            if not re.fullmatch("(xy|XY)?[zZ]?", letters):
                self._fault(
                    element,
                    tr(
                        "{name} cannot be “{text}”. Use one of: {advice}.",
                        name=key,
                        text=letters[:40],
                        advice="xy, z, xyz, XY, Z, XYZ",
                    ),
                )
            for dimension, letter in enumerate("xz"):
                if letter in letters.lower() and point["role"][dimension] != Role.FIXED:
                    point["role"][dimension] = (
                        Role.FIXED if key == "fix" else Role.NEW if letter in letters else Role.DATUM
                    )

    def _cluster(self, cluster: Element) -> None:
        """Each entry of `scales` turns the file's unit of that row's sd into ours, with the sign of a turned axis."""
        first, scales = len(self.rows), []
        self.sets += 1
        for element in cluster.children:
            if element.name in ELEMENTS:
                scales.append(self._sight(element, cluster))
            elif element.name == "vec":
                for key, (axis, sign) in zip(("dx", "dy", "dz"), self.axes):
                    self.rows.append(
                        {
                            **self._ends(element, cluster),
                            "kind": VECTOR[axis],
                            "value": sign * self._number(element, key),
                            "sd": math.nan,
                        }
                    )
                    scales.append(sign * 1e-3)
            elif element.name == "point":
                self._point(element, observed=True)
                for key, (axis, sign) in zip("xyz", self.axes):
                    if key in element.attributes:
                        value = sign * self._number(element, key)
                        self.rows.append(
                            {
                                "kind": COORDINATE[axis],
                                "station": element.attributes.get("id", ""),
                                "value": value,
                                "sd": math.nan,
                                "row": element.line,
                            }
                        )
                        scales.append(sign * 1e-3)
        matrices = [element for element in cluster.children if element.name == "cov-mat"]
        if len(matrices) > 1:
            self._fault(matrices[1], tr("there is more than one <cov-mat>. Remove one."))
        if matrices:
            return self._covariance(matrices[0], first, scales)
        for row in self.rows[first:]:
            if not row["sd"] > 1e-12:
                self._fault(
                    row["row"],
                    tr(
                        "the standard deviation is missing, or zero or less. Give stdev, a default for it, or a <cov-mat>."
                    ),
                )

    def _ends(self, element: Element, cluster: Element) -> dict[str, Any]:
        angle = element.name == "angle"
        ends = {
            "station": self._text(element, "from", cluster.attributes.get("from", "")),
            "target": self._text(element, "fs" if angle else "to"),
            **({"backsight": self._text(element, "bs")} if angle else {}),
        }
        if len(set(ends.values())) < len(ends) and all(ends.values()):
            self._fault(element, tr("the same point is named twice in one observation. Correct the ids."))
        return {
            **ends,
            "instrument_height": self._number(element, "from_dh", self._number(cluster, "from_dh", 0.0)),
            "target_height": self._number(element, "fs_dh" if angle else "to_dh", 0.0),
            "row": element.line,
        }

    def _sight(self, element: Element, cluster: Element) -> float:
        kind = ELEMENTS[element.name]
        row = {**self._ends(element, cluster), "kind": kind, "set": self.sets * (kind == Kind.DIRECTION)}
        if ANGULAR[kind]:
            try:
                value, unit = parse_angle(self._text(element, "val")[:80] or "0", "gon")
            except ValueError as error:
                self._fault(element, f"val “{element.attributes['val'][:40]}” {error}")
                value, unit = 0.0, "gon"
            self.angle_units[unit] += 1
            sign = (-1 if value > math.pi else 1) if kind == Kind.ZENITH else self.sense
            value, scale = sign * value % math.tau, sign * (MILLIGON / 10 if unit == "gon" else ARC_SECOND)
            key = f"{_DEFAULTS[kind]}-stdev"
            default = self._parse(element, key, self.defaults[key]) if key in self.defaults else math.nan
        else:
            value, scale = self._number(element, "val"), 1e-3
            if kind in LENGTH and value <= 0:
                self._fault(element, tr("the distance is zero or less. Correct it, or set use = no."))
            row["line_length"] = abs(self._number(element, "dist", math.nan)) * 1000 or math.nan
            default = (
                self._distance_sd(element, value)
                if kind in LENGTH
                else self.sigma_apriori * math.sqrt(row["line_length"] / 1000)
            )
        self.rows.append({**row, "value": value, "sd": self._number(element, "stdev", default) * abs(scale)})
        return scale

    def _distance_sd(self, element: Element, distance: float) -> float:
        terms = [
            self._parse(element, "distance-stdev", word) for word in self.defaults.get("distance-stdev", "").split()[:3]
        ]
        constant, factor, power = terms + [math.nan, 0.0, 1.0][len(terms) :]
        return constant + factor * (abs(distance) / 1000 or 1) ** min(max(power, -10), 10)

    def _covariance(self, element: Element, first: int, scales: list[float]) -> None:
        size, band = int(self._number(element, "dim")), int(self._number(element, "band"))
        words = "".join(element.text).split()
        if size > LARGEST_BLOCK and band > 2:
            return self._fault(
                element,
                tr(
                    "{count} observations are correlated in one block; the limit is {limit}. Split the block.",
                    count=size,
                    limit=LARGEST_BLOCK,
                ),
            )
        widths = [min(band + 1, size - row) for row in range(size)] if size == len(scales) and band >= 0 else []
        if not widths or len(words) != sum(widths):
            text = tr(
                "<cov-mat> has dim {size}, band {band} and {numbers} numbers, which does not suit its {count} observations. Correct it."
            )
            return self._fault(element, text.format(size=size, band=band, numbers=len(words), count=len(scales)))
        values, starts = [self._parse(element, "cov-mat", word) for word in words], np.cumsum([0, *widths]).tolist()
        if min(values[start] for start in starts[:-1]) <= 1e-18:
            return self._fault(element, tr("a variance is zero or less. Give it in square millimetres."))
        signed = [math.copysign(math.sqrt(values[start]), scale) for start, scale in zip(starts, scales)]
        for row, (start, width) in enumerate(zip(starts, widths)):
            self.rows[first + row]["sd"] = signed[row] * scales[row]
            self.pairs += [
                (first + row, first + row + step, values[start + step] / (signed[row] * signed[row + step]))
                for step in range(1, width)
                if values[start + step]
            ]

    def _switch_off_unadjusted(self) -> tuple[Finding, ...]:
        """As in Gama, an observation counts only if all its points are fixed or adjusted in what it measures."""
        passed_over = []
        for row in self.rows:
            for name in (row[key] for key in ("station", "target", "backsight") if row.get(key)):
                if name not in self.points and self.settings.add_unknown_points:
                    self.points[name] = {"coordinates": [math.nan] * 3, "role": [Role.NEW] * 2, "line": row["row"]}
                if name not in self.points:
                    advice = (
                        tr("The nearest known id is {name}.", name=nearest_id(name, list(self.points))) + " "
                        if len(self.faults) < 30 and self.points
                        else ""
                    )
                    message = tr(
                        "the {name} {text} is not among the points. {advice}Correct the id, add the point, or let unknown ids be added as new points."
                    )
                    self._fault(row["row"], message.format(name="id", text=name[:80], advice=advice))
                elif any(
                    needed and role is None for needed, role in zip(NEEDS[row["kind"]], self.points[name]["role"])
                ):
                    row["use"] = Use.NO
                    passed_over.append(name)
        names = tuple(dict.fromkeys(passed_over))
        text = tr(
            "Observations to {names} are switched off: the file neither fixes nor adjusts the coordinates that they need.",
            names=listing(names),
        )
        return (Finding("reading", text, names),) if names else ()
