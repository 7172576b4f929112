"""Numerical kernels: EMD, its ensemble form, Hankel SVD and the Hilbert frequency."""

from skspec.decomposition._emd import ENGINES as ENGINES
from skspec.decomposition._emd import eemd, emd
from skspec.decomposition._emd import iter_modes as iter_modes
from skspec.decomposition._emd import with_remainder as with_remainder
from skspec.decomposition._hankel import diagonal_average as diagonal_average
from skspec.decomposition._hankel import hankel_components
from skspec.decomposition._hankel import hankel_matrix as hankel_matrix
from skspec.decomposition._hankel import iter_components as iter_components
from skspec.decomposition._hankel import left_singular_vectors as left_singular_vectors
from skspec.decomposition._hankel import sum_of_kept_parts as sum_of_kept_parts
from skspec.decomposition._hilbert import instantaneous_frequency

__all__ = ["eemd", "emd", "hankel_components", "instantaneous_frequency"]
