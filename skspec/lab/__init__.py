"""Laboratory sheets, their values and times, and their pairing with scans."""

from skspec.lab._keys import MissingColumnError as MissingColumnError
from skspec.lab._keys import get_column as get_column
from skspec.lab._keys import has_value as has_value
from skspec.lab._logs import drop_empty_ends as drop_empty_ends
from skspec.lab._logs import round_predictions as round_predictions
from skspec.lab._logs import sort_by_time as sort_by_time
from skspec.lab._logs import with_iso_times as with_iso_times
from skspec.lab._pair_samples import pair_samples
from skspec.lab._pairing import Pairing as Pairing
from skspec.lab._read import read_lab
from skspec.lab._samples import Request as Request
from skspec.lab._samples import Samples as Samples
from skspec.lab._samples import find_samples as find_samples
from skspec.lab._time_columns import has_times as has_times
from skspec.lab._times import as_times as as_times
from skspec.lab._values import as_classes as as_classes
from skspec.lab._values import as_results as as_results
from skspec.lab._values import as_target as as_target
from skspec.lab._values import has_target as has_target
from skspec.lab._values import holds_classes as holds_classes
from skspec.lab._values import name_target as name_target
from skspec.lab._values import unit_of as unit_of
from skspec.lab._values import warn_of_spellings as warn_of_spellings

__all__ = ["pair_samples", "read_lab"]
