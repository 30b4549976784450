"""Sites that are measured more or less precisely than by one ordinary reading."""

from dataclasses import dataclass

from geostationarity.core.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class SiteNoise:
    """All on the transformed scale.

    ``within`` is the variance among repeats at one place, which is part of the nugget. Averaging
    removes the share ``averaged`` of it at each site: 1 - 1/k for k repeats. ``known`` is a
    variance that comes on top of the nugget.
    """

    averaged: Floats
    known: Floats
    within: float = 0.0

    def excess(self, nugget: float) -> Floats:
        """What each site has beyond the nugget; negative where repeats were averaged."""
        return self.known - min(self.within, nugget) * self.averaged

    def subset(self, sites: Bools | Ints) -> "SiteNoise":
        return SiteNoise(self.averaged[sites], self.known[sites], self.within)
