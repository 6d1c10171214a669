"""The layer groups that hold results. A new result replaces the last of its kind, unless the user has kept that."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from qgis.core import QgsLayerTreeGroup, QgsProject, QgsVectorLayer

from .building import Prepared, filling

SLOT = "trigpoint/slot"
# From the top of the map down.
_ORDER = (
    "problems",
    "points",
    "network_points",
    "shifts",
    "ellipses",
    "relative",
    "truss",
    "proposal",
    "observations",
    "plan",
    "network_observations",
)


def find_group(slot: str, root: QgsLayerTreeGroup | None = None) -> QgsLayerTreeGroup | None:
    for group in (root or QgsProject.instance().layerTreeRoot()).findGroups():
        if (
            found := group
            if group.customProperty(SLOT) == slot
            else find_group(slot, group)
            if group.findGroups()
            else None
        ) is not None:
            return found
    return None


def keep(slot: str, suffix: str) -> None:
    if (group := find_group(slot)) is not None:
        group.removeCustomProperty(SLOT)
        group.setName(f"{group.name()} {suffix}")
        for node in group.findLayers():
            if node.layer() is not None:
                node.layer().removeCustomProperty(SLOT)


def discard(slot: str, spared: Sequence[str] = ()) -> None:
    """Layers that the user moved into the group stay, and so do those in `spared`."""
    if (group := find_group(slot)) is None:
        return
    own = [
        node.layerId()
        for node in group.findLayers()
        if node.layer() is not None and node.layer().customProperty(SLOT) == slot
    ]
    QgsProject.instance().removeMapLayers([each for each in own if each not in spared])
    if group.children():
        group.removeCustomProperty(SLOT)
    else:
        group.parent().removeChildNode(group)


def add_group(title: str, layers: Sequence[QgsVectorLayer], slot: str = "", spared: Sequence[str] = ()) -> None:
    project = QgsProject.instance()
    if slot:
        discard(slot, spared)
    group = project.layerTreeRoot().insertGroup(0, title)
    if slot:
        group.setCustomProperty(SLOT, slot)
    for layer in sorted(
        layers,
        key=lambda each: (*_ORDER, each.customProperty("trigpoint/style")).index(
            each.customProperty("trigpoint/style")
        ),
    ):
        if slot:
            layer.setCustomProperty(SLOT, slot)
        project.addMapLayer(layer, False)
        group.addLayer(layer).setExpanded(not layer.customProperty("trigpoint/style", "").startswith("network"))


def showing(title: str, prepared: Sequence[Prepared], slot: str, spared: Sequence[str] = ()) -> Iterator[None]:
    """The earlier result goes only once the new layers are whole."""
    layers = []
    for each in prepared:
        layers.append((yield from filling(each)))
    add_group(title, layers, slot, spared)
    yield
