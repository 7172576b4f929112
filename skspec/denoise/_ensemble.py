"""What the two EEMD denoisers share."""

from skspec._checks import check_choice, check_integer, check_number
from skspec.decomposition import ENGINES
from skspec.denoise._denoiser import RULES, Denoiser


class EnsembleDenoiser(Denoiser):
    """Base of the denoisers that sift an ensemble of noisy copies."""

    rule: str
    n_trials: int
    noise_width: float | None
    engine: str

    _paper_width: float

    def _check_params(self) -> None:
        check_choice("rule", self.rule, RULES)
        check_integer("n_trials", self.n_trials, 1)
        check_number("noise_width", self.noise_width, 0, 1e6, optional=True)
        check_choice("engine", self.engine, ENGINES)

    def _relative_width(self) -> float | None:
        """Return the added noise as a share of the row's spread; None if it follows the noise."""
        if self.noise_width is None and self.rule == "published":
            return self._paper_width
        return self.noise_width
