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


def favour_result(input_ids: Sequence[str], result: bool) -> None:
    """Show the result, or the network's layers that Trigpoint styled; both together would label each point twice."""
    for node in filter(None, map(QgsProject.instance().layerTreeRoot().findLayer, input_ids)):
        if node.layer().customProperty("trigpoint/style", "").startswith("network"):
            node.setItemVisibilityChecked(not result)
    if (group := find_group("result")) is not None:
        group.setItemVisibilityChecked(result)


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
    ranks = {style: place for place, style in enumerate(_ORDER)}
    for layer in sorted(layers, key=lambda each: ranks.get(each.customProperty("trigpoint/style"), len(ranks))):
        if slot:
            layer.setCustomProperty(SLOT, slot)
        project.addMapLayer(layer, False)
        group.addLayer(layer).setExpanded(not layer.customProperty("trigpoint/style", "").startswith("network"))
    # The tree view folds a group that was inserted empty.
    group.setExpanded(False)
    group.setExpanded(True)


def showing(title: str, prepared: Sequence[Prepared], slot: str, spared: Sequence[str] = ()) -> Iterator[None]:
    """The earlier result goes only once the new layers are whole."""
    layers = []
    for each in prepared:
        layers.append((yield from filling(each)))
    add_group(title, layers, slot, spared)
    yield
