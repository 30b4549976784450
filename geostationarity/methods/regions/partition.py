"""Choose the kind of border and the number of regions, and say how firm each point's region is."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.core.choices import CLOSE_CALL
from geostationarity.core.errors import InputError
from geostationarity.core.montecarlo import Stream, stream
from geostationarity.core.parallel import Runner
from geostationarity.methods.kriging.layout import SeedLayout, VoronoiLayout
from geostationarity.methods.regions.consensus import renumbered
from geostationarity.methods.regions.curved import CurvedSearch
from geostationarity.methods.regions.jumps import jump_splits
from geostationarity.methods.regions.objectives import Objective
from geostationarity.methods.regions.proposal import Proposal
from geostationarity.methods.regions.straight import straight_splits

_BOOTSTRAPS = 50
# A region that the user insists on may be smaller than the method likes, but not below this.
_FEWEST_POINTS = 5


@dataclass(frozen=True, eq=False)
class Partition:
    """Regions run from west to east. ``criteria`` maps each number of regions tried to its own."""

    layout: SeedLayout
    criteria: dict[int, float]
    _proposal: Proposal | None

    @property
    def borders(self) -> str | None:
        """Either "straight" or "curved", if there are any."""
        return None if self._proposal is None else self._proposal.borders

    def firmness(self, xy: Floats, seed: int, runner: Runner) -> Floats:
        """The share of bootstrap segmentations that leave each point in its region."""
        if self._proposal is None:
            return np.ones(len(xy))
        labels, agreeing = self.layout.labels(xy), np.zeros(len(xy))
        resampled = self._proposal.resampled(xy, stream(seed, Stream.FIRMNESS))
        for done, others in enumerate(islice(resampled, _BOOTSTRAPS)):
            runner.report(done / _BOOTSTRAPS, "Checking the borders")
            agreeing += renumbered(others, labels, self.layout.count) == labels
        return agreeing / _BOOTSTRAPS


def partition(
    objective: Objective,
    borders: str,
    n_regions: int | None,
    max_regions: int,
    seed: int,
    runner: Runner,
) -> Partition:
    """The best split into ``n_regions``, or into the number that the criterion likes best.

    A search by likelihood ends when one more region is clearly worse, and no jump is left.
    """
    n_points = len(objective.xy)
    if n_regions is not None:
        smallest = max(min(objective.min_points, n_points / (2 * n_regions)), _FEWEST_POINTS)
        objective = replace(objective, min_points=smallest)
    most = min(n_regions or max_regions, max(int(n_points / objective.min_points), 1))
    criteria, proposals = {1: objective.whole_cost + objective.penalty}, {}
    runner.report(0.0, "Searching for regions")
    jumps = [] if borders == "curved" else jump_splits(objective, most)
    rounds = _rounds(objective, borders, most, seed, iter(jumps))
    for count, (cost, ranked) in enumerate(rounds, start=2):
        runner.report((count - 1) / most, "Searching for regions")
        criterion = cost + objective.penalty * count
        if objective.models is not None and not jumps:
            # The test vouches for one split. Unless the values jump, a further one that is a close
            # call would come and go with a few points.
            criterion += CLOSE_CALL * (count - 2)
        if ranked:
            criteria[count], proposals[count] = criterion, ranked
        may_stop = n_regions is None and objective.models is not None and count > len(jumps)
        if may_stop and criterion > min(criteria.values()) + CLOSE_CALL:
            break
    while (chosen := n_regions or min(criteria, key=criteria.__getitem__)) in proposals:
        for proposal in proposals[chosen]:
            layout = proposal.layout()
            labels = layout.labels(objective.xy)
            if np.bincount(labels, minlength=chosen).all():  # smoothing can wipe out a sliver
                return Partition(_west_to_east(layout, objective.xy), criteria, proposal)
        del criteria[chosen], proposals[chosen]
    if chosen > 1:
        raise InputError(
            f"Cannot make {chosen} regions of at least {_FEWEST_POINTS} points each from "
            f"{n_points:,} points. Ask for {max(criteria)} or fewer."
        )
    return Partition(VoronoiLayout(objective.xy[:1]), criteria, None)


def _rounds(
    objective: Objective, borders: str, most: int, seed: int, jumps: Iterator[Proposal]
) -> Iterator[tuple[float, list[Proposal]]]:
    """For two regions up to ``most``: the cost, and the possible splits with the best first."""
    if most < 2:
        return
    curves = None if borders == "straight" else CurvedSearch(objective)
    least, inherited = objective.whole_cost, 0.0
    for count, voronoi in enumerate(islice(straight_splits(objective, seed), most - 1), start=1):
        ranked: list[Proposal] = [voronoi, *islice(jumps, 1)]
        ranked.sort(key=lambda proposal: proposal.cost)
        cost, curved = ranked[0].cost + inherited, curves and curves.next(voronoi.split.seeds)
        if curved and np.isfinite(curved.cost):
            leads = borders == "curved" or curved.cost < ranked[0].cost
            ranked.insert(0 if leads else len(ranked), curved)
            cost = curved.cost if borders == "curved" else min(cost, curved.cost)
            # More straight regions can imitate a curve, so from here on they pay as much for it.
            if leads and cost + objective.penalty * count < least:
                inherited = curved.border_penalty
        least = min(least, cost + objective.penalty * count)
        yield cost, [proposal for proposal in ranked if np.isfinite(proposal.cost)]


def _west_to_east(layout: SeedLayout, xy: Floats) -> SeedLayout:
    labels = layout.labels(xy)
    order = np.argsort(np.bincount(labels, xy[:, 0]) / np.bincount(labels), kind="stable")
    if isinstance(layout, VoronoiLayout):
        return VoronoiLayout(layout.seeds[order])
    return replace(layout, owners=np.argsort(order)[layout.owners])
