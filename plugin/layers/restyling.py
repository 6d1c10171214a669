"""Bringing a result layer's legend up to date, while all that the user has changed in its style stays."""

from __future__ import annotations

import json

from qgis.core import QgsFeatureRequest, QgsRuleBasedRenderer, QgsVectorLayer

from ...solver.sheets.sheet import Sheet
from .building import empty_layer
from .movement_styles import IN_SHOWN_EPOCH, tell_of_largest_change
from .styles import tell_of_crowding

LEGEND_PROPERTY = "trigpoint/legend"  # the title and the rules as Trigpoint last made them
MOST_SEARCHED = 5000  # features; in more, the search for a class that none belongs to would stall the window


def _look(rule: QgsRuleBasedRenderer.Rule) -> str:
    symbol = rule.symbol()
    parts = [] if symbol is None else [each.properties() for each in symbol.symbolLayers()]
    return json.dumps([parts, symbol and symbol.opacity(), rule.active()], sort_keys=True, default=str)


def _is_in_use(layer: QgsVectorLayer, rule: QgsRuleBasedRenderer.Rule) -> bool:
    if not rule.filterExpression() or layer.subsetString() or layer.featureCount() > MOST_SEARCHED:
        return True
    in_any_epoch = rule.filterExpression().replace(IN_SHOWN_EPOCH, "TRUE")
    request = QgsFeatureRequest().setFilterExpression(in_any_epoch).setLimit(1)
    return any(True for _feature in layer.getFeatures(request))


def refresh_style(layer: QgsVectorLayer, sheet: Sheet) -> None:
    """The legend then lists the classes in use, and tells the present magnification and limits."""
    model = empty_layer(sheet, layer.crs())
    made = json.loads(layer.customProperty(LEGEND_PROPERTY, "{}"))
    if made.get("title"):
        layer.setName(layer.name().replace(made["title"], sheet.title))
    names = layer.fields().names()
    for column in sheet.columns:
        index = names.index(column.name) if column.name in names else -1
        if index >= 0 and layer.attributeAlias(index) in ("", made.get("aliases", {}).get(column.name)):
            layer.setFieldAlias(index, column.alias)
    tell_of_crowding(layer, sheet, layer.featureCount())
    tell_of_largest_change(layer, sheet)
    rules = made.get("rules")
    if isinstance(layer.renderer(), QgsRuleBasedRenderer) and isinstance(model.renderer(), QgsRuleBasedRenderer):
        renderer = layer.renderer().clone()
        rules = _refresh_rules(layer, renderer.rootRule(), model.renderer().rootRule().children(), rules)
        layer.setRenderer(renderer)
    aliases = {column.name: column.alias for column in sheet.columns}
    layer.setCustomProperty(LEGEND_PROPERTY, json.dumps({"title": sheet.title, "aliases": aliases, "rules": rules}))


def _refresh_rules(
    layer: QgsVectorLayer,
    root: QgsRuleBasedRenderer.Rule,
    models: list[QgsRuleBasedRenderer.Rule],
    made: dict[str, list[str]] | None,
) -> dict[str, list[str]]:
    """`made` has the label and the look of each condition that was listed. One that the user removed stays away."""
    present = {rule.filterExpression(): rule for rule in root.children()}
    if made is None:
        looks = {model.filterExpression(): _look(model) for model in models}
        made = {key: [rule.label(), looks[key]] for key, rule in present.items() if key in looks}
    listed: dict[str, list[str]] = {}
    for model in models:
        condition = model.filterExpression()
        if condition in made:
            for rule in root.descendants():
                rule.setLabel(rule.label().replace(made[condition][0], model.label()))
        if _is_in_use(layer, model):
            if condition not in made and condition not in present:
                root.insertChild(min(len(listed), len(root.children())), model.clone())
            listed[condition] = [model.label(), _look(model)]
        elif condition in made:
            made[condition][0] = model.label()
    for condition in made.keys() & present.keys() - listed.keys():
        if [present[condition].label(), _look(present[condition])] == made[condition]:
            root.removeChild(present[condition])
        else:
            listed[condition] = made[condition]
    return listed
