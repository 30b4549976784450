"""What every search for regions hands over."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from geostationarity.core.arrays import Floats, Ints
from geostationarity.methods.kriging.layout import SeedLayout


class Proposal(Protocol):
    """One way to split the map."""

    @property
    def cost(self) -> float:
        """The objective and what the borders are charged, without the penalty for each region."""

    @property
    def borders(self) -> str:
        """Either "straight" or "curved"."""

    def layout(self) -> SeedLayout:
        """The finished regions. This may take a while, so only the winner is asked."""

    def resampled(self, xy: Floats, generator: np.random.Generator) -> Iterator[Ints]:
        """The labels of ``xy`` in one Bayesian bootstrap after another, in any numbering."""
