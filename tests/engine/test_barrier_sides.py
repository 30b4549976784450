"""The side of a roughly placed line, against a sum over every course that it could take."""

from itertools import product

import numpy as np

from geostationarity.engine.space.barrier_sides import NO_EVIDENCE, Band, chances


def band(along, across):
    return Band(np.arange(len(along)), np.array(along), np.array(across), np.ones(len(along)))


def test_without_evidence_the_offset_is_uniform():
    found = chances(band([0.0, 1, 2], [-0.5, 0, 0.9]), NO_EVIDENCE)
    np.testing.assert_allclose(found, [0.25, 0.5, 0.95])


def test_the_chances_are_those_of_the_markov_chain():
    along, across, odds = np.array([[0.0, 2, 5], [0.5, -0.25, 0.125], [-3, 0, 2]])
    offsets = (np.array(list(product(range(16), repeat=3))) + 0.5) / 8 - 1
    kept, is_left = np.exp(-np.diff(along) / 7), across > offsets
    prior = ((1 - kept) / 16 + kept * (np.diff(offsets) == 0)).prod(axis=1)
    posterior = prior * np.exp(is_left @ odds)
    evidence = np.column_stack([along, across, odds])[[0, 2]]
    found = chances(band(along, across), evidence)
    np.testing.assert_allclose(found, posterior @ is_left / posterior.sum())
