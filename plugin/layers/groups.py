"""The layer groups that hold results. A new result replaces the last of its kind, unless the user has kept that."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from qgis.core import QgsLayerTreeGroup, QgsMapLayer, QgsProject

from .building import BATCH, Prepared, filling

SLOT = "trigpoint/slot"
# From the top of the map down.
_ORDER = (
    "problems",
    "points",
    "network_points",
    "crossings",
    "rays",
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


def _show_inputs(input_ids: Sequence[str], shown: bool) -> None:
    """Only those that Trigpoint styled. Drawn beside a result, they would label each point twice."""
    for node in map(QgsProject.instance().layerTreeRoot().findLayer, input_ids):
        if node is not None and node.layer().customProperty("trigpoint/style", "").startswith("network"):
            node.setItemVisibilityChecked(shown)


def favour_result(input_ids: Sequence[str], result: bool) -> None:
    """Show the result, or else the network that it came from."""
    _show_inputs(input_ids, not result)
    if (group := find_group("result")) is not None:
        group.setItemVisibilityChecked(result)


def keep(slot: str, suffix: str) -> None:
    if (group := find_group(slot)) is not None:
        group.removeCustomProperty(SLOT)
        group.setName(f"{group.name()} {suffix}")
        for node in group.findLayers():
            if node.layer() is not None:
                node.layer().removeCustomProperty(SLOT)


def discard(slot: str, spared: Sequence[str] = ()) -> list[QgsMapLayer]:
    """Gives the layers taken out. Those that the user moved into the group stay, and so do those in `spared`."""
    if (group := find_group(slot)) is None:
        return []
    layers = [node.layer() for node in group.findLayers() if node.layer() is not None]
    taken = [
        QgsProject.instance().takeMapLayer(each)
        for each in layers
        if each.customProperty(SLOT) == slot and each.id() not in spared
    ]
    if group.children():
        group.removeCustomProperty(SLOT)
    else:
        group.parent().removeChildNode(group)
    return taken


def add_group(
    title: str, layers: Sequence[QgsMapLayer], slot: str = "", spared: Sequence[str] = (), unchecked: Sequence[str] = ()
) -> None:
    """Layers that are in the project already move into the group. `unchecked` are styles to list without drawing."""
    project, ranks = QgsProject.instance(), {style: place for place, style in enumerate(_ORDER)}
    if slot:
        discard(slot, spared)
    group = project.layerTreeRoot().insertGroup(0, title)
    if slot:
        group.setCustomProperty(SLOT, slot)
    for layer in sorted(layers, key=lambda each: ranks.get(each.customProperty("trigpoint/style"), len(ranks))):
        if slot:
            layer.setCustomProperty(SLOT, slot)
        earlier, style = project.layerTreeRoot().findLayer(layer), layer.customProperty("trigpoint/style", "")
        project.addMapLayer(layer, False)
        node = group.addLayer(layer)
        node.setExpanded(not style.startswith("network") and style not in unchecked)
        node.setItemVisibilityChecked(style not in unchecked)
        if earlier is not None:
            earlier.parent().removeChildNode(earlier)
    # The tree view folds a group that was inserted empty.
    group.setExpanded(False)
    group.setExpanded(True)


def gather(title: str, layer_ids: Sequence[str], input_ids: Sequence[str], unchecked: Sequence[str]) -> None:
    """Processing adds its layers loose, in any order."""
    nodes = [node for node in map(QgsProject.instance().layerTreeRoot().findLayer, layer_ids) if node is not None]
    if len(nodes) > 1:
        layers = [node.layer() for node in nodes]
        add_group(title, layers, unchecked=unchecked)
        if any(layer.customProperty("trigpoint/style") == "ellipses" for layer in layers):
            _show_inputs(input_ids, False)


def showing(title: str, prepared: Sequence[Prepared], slot: str, spared: Sequence[str] = ()) -> Iterator[None]:
    """The earlier result goes only once the new layers are whole."""
    layers = []
    for each in prepared:
        layers.append((yield from filling(each)))
    earlier = discard(slot, spared)
    add_group(title, layers, slot, spared)
    # Freeing a large temporary layer at one go would stall the window.
    for layer in (each for each in earlier if each.providerType() == "memory"):
        for first in range(1, layer.featureCount() + 1, BATCH):
            yield
            layer.dataProvider().deleteFeatures(list(range(first, first + BATCH)))
    yield
