"""The layer groups that hold results. A job's group lasts; a check or a proposal replaces the last of its kind."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsLayerTree, QgsLayerTreeGroup, QgsLayerTreeLayer, QgsMapLayer, QgsProject, QgsVectorLayer

from ..tasks import Steps
from .building import FEATURES_PER_STEP, PreparedLayer, fill_in_steps
from .styles import style_name

# A group and its layers carry the name of their slot as a custom property. Each slot holds one group.
SLOT_PROPERTY = "trigpoint/slot"
RESULT_SLOT, CHECK_SLOT, PROPOSAL_SLOT = "result", "check", "proposal"  # a job's slot begins with the first
# Styles, from the top of the map down. Any other goes beneath these.
_STACKING_ORDER = (
    "problems",
    "displacements",
    "movement_arrows",
    "height_changes",
    "movement_ellipses",
    "tracks",
    "points",
    "network_points",
    "crossings",
    "rays",
    "shifts",
    "ellipses",
    "relative",
    "truss",
    "closures",
    "proposal",
    "observations",
    "plan",
    "network_observations",
)


def find_group(slot: str, parent: QgsLayerTreeGroup | None = None) -> QgsLayerTreeGroup | None:
    """At any depth, since the user may have moved it into another group."""
    if parent is None:
        parent = QgsProject.instance().layerTreeRoot()
    for group in parent.findGroups():
        if group.customProperty(SLOT_PROPERTY) == slot:
            return group
        nested = find_group(slot, group)
        if nested is not None:
            return nested
    return None


def _layers_in(group: QgsLayerTreeGroup) -> list[QgsMapLayer]:
    return [node.layer() for node in group.findLayers() if node.layer() is not None]


def _nodes_of(layer_ids: Sequence[str]) -> list[QgsLayerTreeLayer]:
    """Of those layers that are in the layer tree."""
    nodes = [QgsProject.instance().layerTreeRoot().findLayer(layer_id) for layer_id in layer_ids]
    return [node for node in nodes if node is not None]


def _is_styled_as_input(layer: QgsMapLayer | None) -> bool:
    return layer is not None and style_name(layer).startswith("network")


def _set_inputs_visible(input_ids: Sequence[str], visible: bool) -> None:
    """Only those that Trigpoint styled. Drawn beside a result, they would label each point twice."""
    for node in _nodes_of(input_ids):
        if _is_styled_as_input(node.layer()):
            node.setItemVisibilityChecked(visible)


def _all_groups(parent: QgsLayerTreeGroup) -> list[QgsLayerTreeGroup]:
    return [each for group in parent.findGroups() for each in (group, *_all_groups(group))]


def show_result_instead_of_inputs(slot: str, input_ids: Sequence[str]) -> None:
    """And instead of the runs that the job has kept."""
    _set_inputs_visible(input_ids, False)
    show_inputs_instead_of_result([], f"{slot}/")
    group = find_group(slot)
    if group is not None:
        group.setItemVisibilityCheckedParentRecursive(True)


def show_inputs_instead_of_result(input_ids: Sequence[str], slot: str = RESULT_SLOT) -> None:
    """Without a job's `slot`, the results of all jobs are hidden."""
    _set_inputs_visible(input_ids, True)
    for group in _all_groups(QgsProject.instance().layerTreeRoot()):
        if str(group.customProperty(SLOT_PROPERTY, "")).startswith(slot):
            group.setItemVisibilityChecked(False)


def drawn_ellipses() -> list[QgsLayerTreeLayer]:
    """Of any result, wherever the user has put them."""
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
    shown = [node for node in nodes if node.layer() is not None and node.isVisible()]
    return [node for node in shown if style_name(node.layer()) in ("ellipses", "relative")]


def is_hidden(layer: QgsMapLayer) -> bool:
    """A table without geometry has nothing to show."""
    return layer.isSpatial() and not any(node.isVisible() for node in _nodes_of([layer.id()]))


def reveal(layer_ids: Sequence[str]) -> None:
    for node in _nodes_of(layer_ids):
        node.setItemVisibilityCheckedParentRecursive(True)


def discard(slot: str, spared_ids: Sequence[str] = ()) -> list[QgsMapLayer]:
    """Gives the layers taken out. Those that the user moved into the group stay, and so do the spared ones."""
    group = find_group(slot)
    if group is None:
        return []
    taken = []
    for layer in _layers_in(group):
        if layer.customProperty(SLOT_PROPERTY) == slot and layer.id() not in spared_ids:
            taken.append(QgsProject.instance().takeMapLayer(layer))
    if group.children():
        group.removeCustomProperty(SLOT_PROPERTY)
    else:
        group.parent().removeChildNode(group)
    return taken


def _stacking_rank(layer: QgsMapLayer) -> int:
    style = style_name(layer)
    return _STACKING_ORDER.index(style) if style in _STACKING_ORDER else len(_STACKING_ORDER)


def add_group(
    title: str, layers: Sequence[QgsMapLayer], hidden_styles: Sequence[str] = (), visible: bool = True
) -> QgsLayerTreeGroup:
    """Layers that are in the project already move into the group. Those of `hidden_styles` are listed but not drawn."""
    group = QgsProject.instance().layerTreeRoot().insertGroup(0, title)
    group.setItemVisibilityChecked(visible)
    for layer in sorted(layers, key=_stacking_rank):
        _move_into(group, layer, visible=style_name(layer) not in hidden_styles)
    # The tree view folds a group that was inserted empty.
    group.setExpanded(False)
    group.setExpanded(visible)
    return group


def remove_with_groups(layers: Sequence[QgsMapLayer]) -> None:
    """A group goes too if they were all that it held."""
    layer_ids = [layer.id() for layer in layers]
    parents = list(dict.fromkeys(node.parent() for node in _nodes_of(layer_ids)))
    QgsProject.instance().removeMapLayers(layer_ids)
    for group in parents:
        if group.parent() is not None and not group.children():
            group.parent().removeChildNode(group)


def insert_layer(group: QgsLayerTreeGroup, layer: QgsMapLayer) -> None:
    """Beneath the layers whose styles go on top of its own."""
    ranks = [_stacking_rank(node.layer()) if QgsLayerTree.isLayer(node) else 0 for node in group.children()]
    QgsProject.instance().addMapLayer(layer, addToLegend=False)
    group.insertLayer(sum(rank <= _stacking_rank(layer) for rank in ranks), layer)


def unfold(layer: QgsMapLayer) -> None:
    """With its group. The tree view folds what was inserted empty, whatever the node says."""
    for node in _nodes_of([layer.id()]):
        for each in (node.parent(), node):
            each.setExpanded(False)
            each.setExpanded(True)


def _move_into(group: QgsLayerTreeGroup, layer: QgsMapLayer, visible: bool) -> None:
    project = QgsProject.instance()
    earlier_node = project.layerTreeRoot().findLayer(layer)
    project.addMapLayer(layer, addToLegend=False)
    node = group.addLayer(layer)
    node.setExpanded(visible and not _is_styled_as_input(layer))
    node.setItemVisibilityChecked(visible)
    if earlier_node is not None:  # last, since QGIS removes a layer from the project with its only node
        earlier_node.parent().removeChildNode(earlier_node)


def gather(title: str, layer_ids: Sequence[str], input_ids: Sequence[str], hidden_styles: Sequence[str]) -> None:
    """Processing adds its layers loose, in any order."""
    layers = [node.layer() for node in _nodes_of(layer_ids)]
    if len(layers) < 2:
        return
    add_group(title, layers, hidden_styles)
    if any(style_name(layer) in ("ellipses", "displacements") for layer in layers):
        _set_inputs_visible(input_ids, False)


def replace_in_steps(slot: str, title: str, prepared: Sequence[PreparedLayer], spared_ids: Sequence[str] = ()) -> Steps:
    """Puts a new group into the slot. The earlier one goes only once the new layers are whole."""
    layers = []
    for each in prepared:
        layer = yield from fill_in_steps(each)
        layer.setCustomProperty(SLOT_PROPERTY, slot)
        layers.append(layer)
    earlier_layers = discard(slot, spared_ids)
    discard(slot, spared_ids)  # a copy that the user made of the group is in the slot too
    add_group(title, layers).setCustomProperty(SLOT_PROPERTY, slot)
    for layer in earlier_layers:
        if layer.providerType() == "memory":
            yield from _empty_in_steps(layer)
    yield None


def _empty_in_steps(layer: QgsVectorLayer) -> Steps:
    """Freeing a large temporary layer at one go would stall the window. Its feature ids count from 1."""
    for first in range(1, layer.featureCount() + 1, FEATURES_PER_STEP):
        yield None
        layer.dataProvider().deleteFeatures(list(range(first, first + FEATURES_PER_STEP)))
