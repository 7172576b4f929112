"""Compare chemotools' scatter correction and derivatives, with and without a denoiser.

python examples/with_chemotools.py                        # simulated spectra
python examples/with_chemotools.py FILE TARGET [GROUPS]   # a table of your own
"""

import argparse

from chemotools.derivative import SavitzkyGolay
from chemotools.scatter import MultiplicativeScatterCorrection, StandardNormalVariate
from sklearn.pipeline import make_pipeline

from skspec import FFTSVDDenoiser, PLSRegressionCV, WaveletDenoiser, compare_preprocessing
from skspec.datasets import make_water_spectra
from skspec.io import read_spectra

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("file", nargs="?", help="a table of spectra and laboratory values")
parser.add_argument("target", nargs="?", help="the column to predict")
parser.add_argument("groups", nargs="?", help="the column of sites or days")
args = parser.parse_args()

if args.file is None:
    print("Simulated water spectra; the target is organic matter.")
    X, _, concentrations = make_water_spectra()
    y, groups = concentrations["organic_matter"], None
else:
    spectra = read_spectra(args.file)
    if args.target not in spectra.metadata or args.groups not in [None, *spectra.metadata]:
        parser.error(f"target and groups must be among {', '.join(spectra.metadata)}")
    X, y, groups = spectra.data, spectra.metadata[args.target], spectra.metadata.get(args.groups)

corrections = {
    "SNV": StandardNormalVariate(),
    "MSC": MultiplicativeScatterCorrection(),
    "1st derivative": SavitzkyGolay(window_length=7, polyorder=2, deriv=1),
    "2nd derivative": SavitzkyGolay(window_length=11, polyorder=2, deriv=2),
}
denoisers = {"wavelet": WaveletDenoiser(), "FFT-SVD": FFTSVDDenoiser()}

# Denoise first: the noise is then as the instrument left it, and each denoiser runs only once.
candidates = dict(denoisers)
for name, correction in corrections.items():
    candidates[name] = correction
    for prefix, denoiser in denoisers.items():
        candidates[f"{prefix} + {name}"] = make_pipeline(denoiser, correction)

print(compare_preprocessing(X, y, candidates, groups=groups))

# Those verdicts are all against raw spectra. To ask what a denoiser adds to a step that you use
# anyway, make that step part of the model.
model = make_pipeline(corrections["2nd derivative"], PLSRegressionCV())
print("\nWith the 2nd derivative in every model, raw included:")
print(compare_preprocessing(X, y, denoisers, estimator=model, groups=groups))
