"""Name, group and stack the layers of one run in the Layers panel."""

from __future__ import annotations

from itertools import takewhile

from qgis.core import (
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsLayerTreeNode,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt import sip

from geostationarity_qgis import loading, timeline
from geostationarity_qgis.loading import Arrival
from geostationarity_qgis.reloading import LoadedLayers

_GIVEN_NAME = "geostationarity/name"  # a layer's or group's property: another name is the user's

# QGIS owns a post-processor, but calls its Python half only while Python holds that too.
_finishers: list[_Finisher] = []


class Stack:
    """The layers are named after ``subject``, and get a group if there is a ``group_name``.

    QGIS's own ``layerSortKey`` will not do: 3.40 reverses it when a layer is selected.
    """

    def __init__(
        self,
        project: QgsProject,
        arrivals: list[Arrival],
        subject: str,
        group_name: str,
        verdict: str,
    ) -> None:
        self._project = project
        self._arrivals = arrivals
        self._subject = subject
        self._group_name = group_name
        self._verdict = verdict
        self._shown: dict[str, Arrival] = {}  # by the layer's id

    def layers(self) -> dict[Arrival, QgsMapLayer]:
        """What is in the project by now, from the top."""
        ranked = sorted(self._shown.items(), key=lambda item: -item[1].rank)
        return {arrival: self._project.mapLayer(id_) for id_, arrival in ranked}

    def refresh(self, loaded: LoadedLayers, context: QgsProcessingContext) -> None:
        """Show the results in the layers that showed their files before. Main thread only."""
        loaded.remove_vanished()
        for arrival in self._arrivals:
            for layer in loaded.showing(arrival.destination):
                if loaded.band_of(layer) == arrival.band:
                    self._renew(layer, arrival)
        for layer in loaded.layers():
            if layer.id() not in self._shown:
                loading.renew(layer, loaded.band_of(layer))
        if (group := self._group()) is not None and _has_given_name(group):
            _give_name(group, self._group_name or group.name())
        # Processing would take any layer of such a file for the output.
        for destination in {arrival.destination for arrival in self._arrivals}:
            if loaded.showing(destination):
                self.load_now(destination, context)

    def load_now(self, destination: str, context: QgsProcessingContext) -> None:
        """Add a file's missing layers, if Processing was to load it. Main thread only."""
        pending = context.layersToLoadOnCompletion()
        if pending.pop(destination, None) is not None:
            context.setLayersToLoadOnCompletion(pending)
            self._add_missing(destination)

    def await_loading(self, labels: dict[str, str], context: QgsProcessingContext) -> None:
        """Name each layer that Processing will load, unless a model or the user has."""
        _finishers[:] = [finisher for finisher in _finishers if not sip.isdeleted(finisher)]
        for arrival in self._arrivals:
            if arrival.band or not context.willLoadLayerOnCompletion(arrival.destination):
                continue
            details = context.layerToLoadOnCompletionDetails(arrival.destination)
            if details.name in ("", arrival.output, labels.get(arrival.output)):
                details.name = self._name(arrival)
                details.forceName = True
            _finishers.append(_Finisher(self, arrival))
            details.setPostProcessor(_finishers[-1])

    def receive(self, layer: QgsMapLayer, arrival: Arrival) -> None:
        """Finish a layer that Processing has loaded, and add the further layers of its file."""
        self._place(layer, arrival)
        self._add_missing(arrival.destination)

    def _name(self, arrival: Arrival) -> str:
        return f"{self._subject} {arrival.title}"

    def _describe(self, layer: QgsMapLayer, arrival: Arrival) -> None:
        metadata = layer.metadata()
        metadata.setAbstract(self._verdict)
        layer.setMetadata(metadata)
        if arrival.slices:
            timeline.date_bands(layer, arrival.slices)

    def _renew(self, layer: QgsMapLayer, arrival: Arrival) -> None:
        has_given_name = _has_given_name(layer)
        loading.renew(layer, arrival.band, arrival.as_outline)
        self._describe(layer, arrival)
        if has_given_name:
            _give_name(layer, self._name(arrival))
        self._shown[layer.id()] = arrival

    def _add_missing(self, destination: str) -> None:
        kind = QgsVectorLayer if "|" in destination else QgsRasterLayer
        for arrival in self._arrivals:
            if arrival.destination == destination and arrival not in self._shown.values():
                layer = self._project.addMapLayer(kind(destination, self._name(arrival)), False)
                if layer is not None:
                    self._project.layerTreeRoot().insertLayer(0, layer)
                    self._place(layer, arrival)

    def _place(self, layer: QgsMapLayer, arrival: Arrival) -> None:
        loading.show(layer, arrival.band, arrival.as_outline)
        self._describe(layer, arrival)
        layer.setCustomProperty(_GIVEN_NAME, self._name(arrival))
        root = self._project.layerTreeRoot()
        if (node := root.findLayer(layer.id())) is not None:
            node.setItemVisibilityChecked(arrival.ticked)
            node.setExpanded(arrival.ticked)
            if self._group_name:
                _move(node, self._group() or self._new_group(node.parent()), 0)
        self._shown[layer.id()] = arrival
        ranks = {id_: each.rank for id_, each in self._shown.items()}
        for id_ in sorted(ranks, key=ranks.__getitem__, reverse=True):
            if (node := root.findLayer(id_)) is not None:
                _sink_below_higher_ranks(node, ranks)

    def _group(self) -> QgsLayerTreeGroup | None:
        nodes = map(self._project.layerTreeRoot().findLayer, self._shown)
        parents = (node.parent() for node in nodes if node is not None)
        return next((parent for parent in parents if parent.customProperty(_GIVEN_NAME)), None)

    def _is_result(self, node: QgsLayerTreeNode) -> bool:
        """QGIS may load several before it lets us finish the first."""
        if not isinstance(node, QgsLayerTreeLayer) or node.layer() is None:
            return False
        ours = {arrival.destination.partition("|")[0] for arrival in self._arrivals}
        return bool(ours & {node.layerId(), node.layer().source().partition("|")[0]})

    def _new_group(self, parent: QgsLayerTreeGroup) -> QgsLayerTreeGroup:
        if parent.customProperty(_GIVEN_NAME):  # a layer of an earlier run was selected
            parent = parent.parent()
        # Points at the top stay there, since a map would hide them.
        above = takewhile(lambda node: self._is_result(node) or _is_points(node), parent.children())
        position = len(list(above))
        group = parent.insertGroup(position, self._group_name)
        _give_name(group, self._group_name)
        return group


class _Finisher(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, stack: Stack, arrival: Arrival) -> None:
        super().__init__()
        self._stack = stack
        self._arrival = arrival

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        self._stack.receive(layer, self._arrival)


def _is_points(node: QgsLayerTreeNode) -> bool:
    layer = node.layer() if isinstance(node, QgsLayerTreeLayer) else None
    points = QgsWkbTypes.GeometryType.PointGeometry
    return isinstance(layer, QgsVectorLayer) and layer.geometryType() == points


def _has_given_name(item: QgsMapLayer | QgsLayerTreeNode) -> bool:
    return item.name() == item.customProperty(_GIVEN_NAME)


def _give_name(item: QgsMapLayer | QgsLayerTreeNode, name: str) -> None:
    item.setName(name)
    item.setCustomProperty(_GIVEN_NAME, name)


def _move(node: QgsLayerTreeLayer, group: QgsLayerTreeGroup, position: int) -> None:
    """The copy comes first: QGIS removes a layer that has no node left."""
    group.insertChildNode(position, node.clone())
    node.parent().removeChildNode(node)


def _sink_below_higher_ranks(node: QgsLayerTreeLayer, ranks: dict[str, int]) -> None:
    group, rank = node.parent(), ranks[node.layerId()]
    covering = [
        position
        for position, sibling in enumerate(group.children())
        if isinstance(sibling, QgsLayerTreeLayer) and ranks.get(sibling.layerId(), 0) > rank
    ]
    if covering and covering[-1] > group.children().index(node):
        _move(node, group, covering[-1] + 1)
