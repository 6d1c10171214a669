"""The elements and attributes that the format has, and the check that a file keeps to them."""

from __future__ import annotations

from ....language import tr
from ....network.model import Kind
from ....network.units import MILLIGON
from ...xml_tree import Element
from .attributes import AttributeReader

CENTESIMAL_SECOND = MILLIGON / 10  # the unit of the sd of an angle in gon
ELEMENTS = {
    "direction": Kind.DIRECTION,
    "distance": Kind.DISTANCE,
    "angle": Kind.ANGLE,
    "s-distance": Kind.SLOPE_DISTANCE,
    "z-angle": Kind.ZENITH,
    "azimuth": Kind.AZIMUTH,
    "dh": Kind.HEIGHT_DIFFERENCE,
}
_CHILDREN = {
    "network": {"description", "parameters", "points-observations"},
    "points-observations": {"point", "obs", "coordinates", "height-differences", "vectors"},
    "obs": {*ELEMENTS, "cov-mat"},
    "coordinates": {"point", "cov-mat"},
    "height-differences": {"dh", "cov-mat"},
    "vectors": {"vec", "cov-mat"},
}
_OF_A_SIGHT = {"from", "to", "val", "stdev", "from_dh", "to_dh", "extern"}
# An element that is not listed may have any attribute.
_ATTRIBUTES = {
    "network": {"axes-xy", "angles", "epoch"},
    "points-observations": {"distance-stdev", "direction-stdev", "angle-stdev", "zenith-angle-stdev", "azimuth-stdev"},
    "point": {"id", "x", "y", "z", "fix", "adj"},
    "obs": {"from", "orientation", "from_dh"},
    "direction": _OF_A_SIGHT,
    "distance": _OF_A_SIGHT,
    "s-distance": _OF_A_SIGHT,
    "z-angle": _OF_A_SIGHT,
    "azimuth": _OF_A_SIGHT,
    "angle": {"from", "bs", "fs", "val", "stdev", "from_dh", "bs_dh", "fs_dh", "extern"},
    "dh": {"from", "to", "val", "stdev", "dist", "extern"},
    "vec": {"from", "to", "dx", "dy", "dz", "from_dh", "to_dh", "extern"},
    "cov-mat": {"dim", "band"},
}
_RENAMED_IN_ANGLE = {"to": "bs", "rs": "fs"}  # as early versions of the format call the two targets


def check_and_prune(element: Element, read: AttributeReader) -> None:
    """A child that does not belong is taken out, so that the rest can be read for further faults."""
    if element.name == "angle":
        element.attributes = {_RENAMED_IN_ANGLE.get(key, key): value for key, value in element.attributes.items()}
    if element.name in _ATTRIBUTES:
        for key in sorted(element.attributes.keys() - _ATTRIBUTES[element.name]):
            cause = tr("<{element}> has no attribute {key}. Correct or remove it.", element=element.name, key=key)
            read.fault(element.line, cause)
    belonging = []
    for child in element.children:
        if child.name in _CHILDREN.get(element.name, ()):
            check_and_prune(child, read)
            belonging.append(child)
        else:
            cause = tr(
                "<{child}> does not belong in <{element}>. Correct or remove it.",
                child=child.name,
                element=element.name,
            )
            read.fault(child.line, cause)
    element.children = belonging


def children(element: Element, name: str) -> list[Element]:
    return [child for child in element.children if child.name == name]
