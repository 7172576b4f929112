"""Search over all the methods ahead of PLS with scikit-learn's own GridSearchCV.

    python examples/water_quality.py [FILE TARGET [GROUP]]

The least error in the list is a little too small, because it is picked as the least.
compare_preprocessing tells whether a method is really better than none.
"""

import argparse

import pandas as pd
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold
from sklearn.pipeline import Pipeline

import skspec
from skspec.datasets import make_water_spectra
from skspec.io import read_spectra

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("file", nargs="?", help="a table of spectra; by default simulated ones")
parser.add_argument("target", nargs="?", help="the column to predict")
parser.add_argument("group", nargs="?", help="a column whose rows stay together in the folds")
args = parser.parse_args()

if args.file:
    spectra = read_spectra(args.file)
    X, labels, target = spectra.data, spectra.metadata, args.target
    if target not in labels or args.group not in [None, *labels]:
        parser.error(f"TARGET and GROUP must be among: {', '.join(labels)}")
else:
    X, _, labels = make_water_spectra()
    target = "nitrate"
y = pd.to_numeric(labels[target], errors="coerce")
known = y.notna().to_numpy()
X, y, groups = X[known], y[known], labels[args.group][known] if args.group else None
print(f"{target} from {len(X)} spectra of {args.file or 'simulated water'}", end="")
print(f"; {(~known).sum()} rows without a value left out")

# cache=True decomposes each spectrum once, instead of once per fold.
denoisers = {"none": "passthrough"}
for method in [
    skspec.EEMDSpearmanDenoiser,
    skspec.EEMDNIODenoiser,
    skspec.FFTSVDDenoiser,
    skspec.HHTFTestDenoiser,
]:
    for rule in ("published", "adaptive"):
        denoisers[f"{method.__name__} {rule}"] = method(rule=rule, cache=True)
for method in [skspec.SavitzkyGolayDenoiser, skspec.WaveletDenoiser, skspec.AutoDenoiser]:
    denoisers[method.__name__] = method(cache=True)
denoisers["SSDPeakExtractor"] = skspec.SSDPeakExtractor(cache=True)

model = Pipeline([("denoise", "passthrough"), ("pls", skspec.PLSRegressionCV())])
cv = GroupKFold(5) if args.group else KFold(5, shuffle=True, random_state=0)
grid = {"denoise": list(denoisers.values())}
search = GridSearchCV(model, grid, scoring="neg_mean_squared_error", cv=cv, refit=False)
search.fit(X, y, groups=groups, pls__groups=groups)
errors = pd.Series(-search.cv_results_["mean_test_score"], list(denoisers)) ** 0.5
print(errors.to_frame("RMSECV").to_string(float_format="{:.4g}".format))
