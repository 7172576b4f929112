"""The kinds of model that the calibrator combines. A new one is a file, and a line in MEMBERS."""

from functools import partial

from skspec.calibrate.members._gaussian_process import ProcessFitter, fit_process
from skspec.calibrate.members._plain_pls import fit_plain_pls
from skspec.calibrate.members._pls_average import fit_pls_average
from skspec.calibrate.members._protocol import Estimate, Member, MemberFit, Problem, Recipe

# The two processes differ on purpose: neither autoscaling nor an offset per group always helps.
MEMBERS = {
    "pls_average": Recipe(fit_pls_average),
    "gaussian_process": Recipe(fit_process, optimism=25),
    "autoscaled_process": Recipe(partial(fit_process, autoscale=True), optimism=25),
    "plain_pls": Recipe(fit_plain_pls),
}
REFERENCE = "plain_pls"  # It has no share in the mean, but bounds it.
SCREENER = "gaussian_process"  # Screening tunes this member, so it is not fitted a second time.

__all__ = [
    "MEMBERS",
    "REFERENCE",
    "SCREENER",
    "Estimate",
    "Member",
    "MemberFit",
    "Problem",
    "ProcessFitter",
    "Recipe",
]
