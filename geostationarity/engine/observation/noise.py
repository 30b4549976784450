"""Sites that are measured more or less precisely than by one ordinary reading."""

from dataclasses import dataclass

from geostationarity.core.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class SiteNoise:
    """Variances on the transformed scale.

    ``within`` is the part of the nugget that shows among repeats at one place. Each site has its
    ``own`` variance in place of it: less for a mean of repeats, more for a poor instrument.
    """

    own: Floats
    within: float = 0.0

    def excess(self, nugget: float) -> Floats:
        """What each site has beyond the nugget; negative where repeats were averaged."""
        return self.own - min(self.within, nugget)

    def subset(self, sites: Bools | Ints) -> "SiteNoise":
        return SiteNoise(self.own[sites], self.within)
