"""What a member of the calibrator's ensemble is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from skspec._checks import Array
from skspec.calibrate._pretreatment import PretreatedRows


class Estimate(NamedTuple):
    """A prediction for each row, and the member's own idea of its squared error."""

    mean: Array
    variance: Array


@dataclass(frozen=True)
class Problem:
    """Pretreated spectra and a standardised target, which cannot lie below `lowest`.

    `samples`, `groups` and `folds` number the rows: the scans of a sample share a group, and the
    rows of a group share a fold. Members learn from the `trusted` rows only.
    """

    rows: PretreatedRows
    y: Array
    lowest: float
    samples: Array
    groups: Array
    folds: Array
    trusted: Array
    n_jobs: int | None = None
    progress: str | None = None

    @property
    def spectra(self) -> Array:
        return self.rows.values


class Member(Protocol):
    """A fitted member. It derives from `Stored`, which gives it its state."""

    def predict(self, spectra: Array) -> Estimate: ...

    def state(self) -> dict[str, Any]: ...


class MemberFit(NamedTuple):
    """`held_out` estimates each training row without its group. `importance` is by point."""

    member: Member
    held_out: Estimate
    importance: Array | None = None


class Recipe(NamedTuple):
    """How to fit a member.

    Out-of-fold errors look too good if the same rows tuned the member. With n independent rows,
    they are therefore multiplied by ``1 + optimism / n``.
    """

    fit: Callable[[Problem], MemberFit]
    optimism: float = 0
