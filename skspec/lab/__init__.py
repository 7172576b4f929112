"""Laboratory sheets, their values and times, and their pairing with scans."""

from skspec.lab._times import as_times as as_times
from skspec.lab._values import as_classes as as_classes
from skspec.lab._values import as_results as as_results
from skspec.lab._values import as_target as as_target
from skspec.lab._values import has_target as has_target
from skspec.lab._values import holds_classes as holds_classes
from skspec.lab._values import name_target as name_target
from skspec.lab._values import unit_of as unit_of
from skspec.lab._values import warn_of_spellings as warn_of_spellings

__all__: list[str] = []
