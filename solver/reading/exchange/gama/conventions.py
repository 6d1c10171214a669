"""What a file says of itself: where its axes point, how its angles run, and how its precision is scaled."""

from __future__ import annotations

from typing import NamedTuple

from ...xml_tree import Element
from .attributes import AttributeReader
from .schema import children

# Gama's own defaults.
SIGMA_APRIORI = 10.0
CONFIDENCE = 0.95


class Axis(NamedTuple):
    """One of the file's axes among ours."""

    column: int  # 0 for east, 1 for north, 2 for height
    sign: int


_COMPASS = {"e": Axis(0, 1), "w": Axis(0, -1), "n": Axis(1, 1), "s": Axis(1, -1)}
_UP = Axis(2, 1)


class Conventions(NamedTuple):
    axes: dict[str, Axis]  # of x, y and z
    angle_sign: int  # 1 if angles run clockwise
    sigma: str
    sigma_apriori: float  # also the sd in mm of a kilometre of levelling


def read_conventions(network: Element, read: AttributeReader) -> Conventions:
    x_towards, y_towards = tuple(read.choice(network, "axes-xy", ("ne", "sw", "es", "wn", "en", "nw", "se", "ws")))
    clockwise = read.choice(network, "angles", ("left-handed", "right-handed")) == "left-handed"
    parameters = _all_parameters(network)
    sigma = read.choice(parameters, "sigma-act", ("aposteriori", "apriori"))
    sigma_apriori = read.number(parameters, "sigma-apr", SIGMA_APRIORI)
    read.number(parameters, "conf-pr", CONFIDENCE)  # only checked: the confidence is the user's setting
    return Conventions(
        axes={"x": _COMPASS[x_towards], "y": _COMPASS[y_towards], "z": _UP},
        angle_sign=1 if clockwise else -1,
        sigma=sigma,
        sigma_apriori=sigma_apriori,
    )


def _all_parameters(network: Element) -> Element:
    """As one element. Where a file has several, the later values hold."""
    stated = children(network, "parameters")
    line = stated[0].line if stated else network.line
    merged = Element("parameters", {}, line)
    for each in stated:
        merged.attributes.update(each.attributes)
    return merged
