"""A transformer with the settings of --set."""

import sys
from argparse import Namespace
from typing import Any

import skspec
from skspec.io import suggest


def build_method(name: str, args: Namespace) -> Any:
    """Return a transformer with the user's settings, which are checked before any file is read."""
    method = getattr(skspec, name)(n_jobs=args.jobs, verbose=sys.stderr.isatty())
    known = [key for key in method.get_params() if key not in ("n_jobs", "verbose", "cache")]
    settings = dict(args.settings)
    for key, value in args.settings:
        if key not in known:
            advice = suggest(key, known) if known else "It has none; choose another --method."
            raise ValueError(f"--set: {name} has no parameter {key!r}. {advice}")
        if settings[key] != value:
            raise ValueError(f"--set gives {key} twice, and it can take only one value.")
    method.set_params(**settings)._check_all_params()
    return method
