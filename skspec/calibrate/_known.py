"""Recognising the scans that a model was trained on."""

import numpy as np
from scipy.spatial import KDTree

from skspec._checks import Array

_SAME_SCAN = 1e-6  # A text file or single precision changes a value by up to this share.


def find_known(spectra: Array, known: Array) -> Array:
    """Return for each spectrum the position of the same scan in `known`, or -1."""
    if not len(spectra):
        return np.empty(0, int)
    # A few random projections find the one candidate, without comparing all pairs in full.
    directions = np.random.RandomState(0).normal(size=(known.shape[1], 6))
    nearest = KDTree(known @ directions).query(spectra @ directions)[1]
    differences = np.abs(spectra - known[nearest]).max(axis=1)
    return np.where(differences <= _SAME_SCAN * np.abs(spectra).max(axis=1), nearest, -1)
