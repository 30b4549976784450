"""Name, group and stack the layers of one run in the Layers panel."""

from __future__ import annotations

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
)
from qgis.PyQt import sip

from geostationarity_qgis import loading, panel, timeline
from geostationarity_qgis.delivery import Arrival, Delivery
from geostationarity_qgis.reloading import LoadedLayers

# QGIS owns a post-processor, but calls its Python half only while Python holds that too.
_finishers: list[_Finisher] = []


def load_on_completion(arrivals: list[Arrival], context: QgsProcessingContext) -> None:
    """Have Processing load files that are not the value of an output parameter."""
    for arrival in arrivals:
        if not arrival.band:
            details = QgsProcessingContext.LayerDetails("", context.project(), arrival.output)
            context.addLayerToLoadOnCompletion(arrival.destination, details)


def refresh(stacks: list[Stack], loaded: LoadedLayers, context: QgsProcessingContext) -> None:
    """Show the results in the layers that showed their files before. Main thread only."""
    loaded.remove_vanished()
    for stack in stacks:
        stack.refresh(loaded, context)
    renewed = {layer.id() for stack in stacks for layer in stack.layers().values()}
    for layer in loaded.layers():
        if layer.id() not in renewed:
            loading.renew(layer, loaded.band_of(layer))


class Stack:
    """The layers of one delivery, which are named after its field.

    QGIS's own ``layerSortKey`` will not do: 3.40 reverses it when a layer is selected.
    """

    def __init__(self, project: QgsProject, delivery: Delivery, run: list[Delivery]) -> None:
        """``run`` has this delivery, and those of any further fields."""
        self._sources = {one.destination.partition("|")[0] for each in run for one in each.arrivals}
        self._project = project
        self._delivery = delivery
        self._arrivals = delivery.arrivals
        self._group_name = delivery.group
        self._shown: dict[str, Arrival] = {}  # by the layer's id

    def layers(self) -> dict[Arrival, QgsMapLayer]:
        """What is in the project by now, from the top."""
        ranked = sorted(self._shown.items(), key=lambda item: -item[1].rank)
        return {arrival: self._project.mapLayer(id_) for id_, arrival in ranked}

    def refresh(self, loaded: LoadedLayers, context: QgsProcessingContext) -> None:
        for arrival in self._arrivals:
            for layer in loaded.showing(arrival.destination):
                if loaded.band_of(layer) == arrival.band:
                    self._renew(layer, arrival)
        if (group := self._group()) is not None and panel.has_given_name(group):
            panel.give_name(group, self._group_name or group.name())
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
        return f"{self._delivery.summary['column']} {arrival.title}"

    def _describe(self, layer: QgsMapLayer, arrival: Arrival) -> None:
        loading.finish(layer, arrival, self._delivery)
        is_playing = bool(arrival.slices) and timeline.date_slices(layer, arrival.slices)
        node = self._project.layerTreeRoot().findLayer(layer.id())
        # Where the user has to choose the slice, the legend must name the band.
        if isinstance(layer, QgsRasterLayer) and node is not None:
            dates = f"{arrival.slices[0]} to {arrival.slices[-1]}" if is_playing else ""
            panel.caption_band(node, dates if arrival.slices else panel.meaning_of_band(layer))

    def _renew(self, layer: QgsMapLayer, arrival: Arrival) -> None:
        is_ours = panel.has_given_name(layer)
        loading.renew(layer, arrival.band)
        self._describe(layer, arrival)
        if is_ours:
            panel.give_name(layer, self._name(arrival))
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
        loading.show(layer, arrival.band)
        self._describe(layer, arrival)
        layer.setCustomProperty(panel.GIVEN_NAME, self._name(arrival))
        root = self._project.layerTreeRoot()
        if (node := root.findLayer(layer.id())) is not None:
            node.setItemVisibilityChecked(arrival.ticked)
            if self._group_name:
                group = self._group()
                if group is None:
                    group = panel.new_group(node.parent(), self._group_name, self._is_result)
                panel.move(node, group, 0)
        self._shown[layer.id()] = arrival
        ranks = {id_: each.rank for id_, each in self._shown.items()}
        for id_ in sorted(ranks, key=ranks.__getitem__, reverse=True):
            if (node := root.findLayer(id_)) is not None:
                panel.sink_below_higher_ranks(node, ranks)
        for id_, each in self._shown.items():  # a node that was moved has closed
            if (node := root.findLayer(id_)) is not None:
                node.setExpanded(False)
                node.setExpanded(each.ticked and (each.kind == "map" or not self._group_name))

    def _group(self) -> QgsLayerTreeGroup | None:
        nodes = map(self._project.layerTreeRoot().findLayer, self._shown)
        parents = (node.parent() for node in nodes if node is not None)
        return next((parent for parent in parents if parent.customProperty(panel.GIVEN_NAME)), None)

    def _is_result(self, node: QgsLayerTreeNode) -> bool:
        """QGIS may load several before it lets us finish the first."""
        if not isinstance(node, QgsLayerTreeLayer) or node.layer() is None:
            return False
        return bool(self._sources & {node.layerId(), node.layer().source().partition("|")[0]})


class _Finisher(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, stack: Stack, arrival: Arrival) -> None:
        super().__init__()
        self._stack = stack
        self._arrival = arrival

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        self._stack.receive(layer, self._arrival)
