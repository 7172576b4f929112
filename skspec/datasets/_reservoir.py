"""Measured UV-Vis spectra of Falling Creek Reservoir, downloaded on first use."""

import os
from pathlib import Path
from time import sleep

import numpy as np
import pandas as pd

from skspec._checks import Array, import_extra

_URL = (
    "https://raw.githubusercontent.com/hammondnw/MUX/a1bfb96de11cecc67b1a9461e2ab297247fb3d45/"
    "MagicData/MUX/Modeling%20Files/"
)
_SCANS, _METALS = "MUX_FP_Overlaps.csv", "Metals_2014_2021.csv"
_CHECKSUMS = {
    _SCANS: "5d1eee70a2528f396b765ed0799f82e7f13cd60fcc866493ee4bd04c0fbaeb90",
    _METALS: "9f0d6c6330eca07aac7a0da5bc20870499c8c14f13d9ca2a24a493216f202a60",
}
_PAUSES = (0.5, 2.0)  # seconds before each further try
_TARGETS = ["TFe_mgL", "TMn_mgL", "SFe_mgL", "SMn_mgL"]


def fetch_reservoir(
    *, data_home: str | os.PathLike[str] | None = None, url: str | None = None
) -> tuple[Array, Array, pd.DataFrame]:
    """Load 196 measured UV-Vis spectra of reservoir water, with their iron and manganese.

    An s::can spectrometer scanned water pumped from seven depths of Falling Creek Reservoir,
    Virginia, in 2020 and 2021. Each scan is paired with the laboratory sample taken with it.
    Samples of one day resemble each other, so cross-validate with ``groups=samples["date"]``.

    The first call downloads 0.5 MB and verifies its checksums; later calls work offline.
    A download that fails for a passing reason is tried three times. It needs pooch.

    Parameters
    ----------
    data_home : str or path-like, optional
        The folder that keeps the download. The default is ``skspec`` in the user's cache folder.
    url : str, optional
        The address of a folder with copies of the two source files, to use in place of GitHub.

    Returns
    -------
    spectra : ndarray of shape (196, 214)
        Absorbance, as the instrument reports it.
    wavelengths : ndarray of shape (214,)
        From 200 to 732.5 nm.
    samples : DataFrame
        ``date``, ``sample_time``, ``scan_time``, ``depth_m``, the instrument's ``status``, then
        total and soluble iron and manganese in mg/L (``TFe_mgL``, ``TMn_mgL``, ``SFe_mgL``,
        ``SMn_mgL``) and the laboratory's flag for each (``flag_tfe`` and so on).

    Raises
    ------
    OSError
        If the files cannot be downloaded, or arrive damaged.

    Notes
    -----
    The data are by Hammond, Birgand, Carey, Breef-Pilz, Bookout and Schreiber, published at
    https://github.com/hammondnw/MUX under CC0 and CC BY 4.0. Credit them when you use it.

    Examples
    --------
    >>> from skspec.datasets import fetch_reservoir
    >>> X, wavelengths, samples = fetch_reservoir()  # doctest: +SKIP
    >>> X.shape, samples["date"].nunique()  # doctest: +SKIP
    ((196, 214), 17)
    """
    scans, metals = (pd.read_csv(_download(name, data_home, url)) for name in (_SCANS, _METALS))
    time = metals["DateTime"]  # ISO format, so text compares as time does
    autumn = time.between("2020-10-16 12:00:00", "2020-11-11 12:00:00")
    summer = time.between("2021-05-26", "2021-06-22") & ~time.str.startswith("2021-06-02")
    at_sensor = (metals["Reservoir"] == "FCR") & (metals["Site"] == 50)
    # What remains pairs with the scans in order.
    metals = metals[at_sensor & (autumn | summer)].reset_index(drop=True)
    samples = pd.DataFrame(
        {
            "date": metals["DateTime"].str[:10],
            "sample_time": metals["DateTime"],
            "scan_time": scans["DateTime"],
            "depth_m": metals["Depth_m"],
            "status": scans["Status"],
            **{name: metals[name] for name in _TARGETS},
            **{f"flag_{name[:3].lower()}": metals[f"Flag_{name[:3]}"] for name in _TARGETS},
        }
    )
    spectral = [name for name in scans if name[0].isdigit()]
    return np.array(scans[spectral], dtype=float, order="C"), np.array(spectral, float), samples


def _download(name: str, data_home: str | os.PathLike[str] | None, url: str | None) -> str:
    pooch = import_extra("pooch", "fetch_reservoir")
    from requests import RequestException  # comes with pooch

    folder = Path(pooch.os_cache("skspec") if data_home is None else data_home).expanduser()
    address = f"{(url or _URL).rstrip('/')}/{name}"
    pauses = list(_PAUSES)
    while True:
        try:
            return pooch.retrieve(address, f"sha256:{_CHECKSUMS[name]}", name, folder)
        except (RequestException, ValueError) as error:
            cause, may_pass = _diagnose(error)
            if not (may_pass and pauses):
                tries = f" in {len(_PAUSES) + 1} tries" * may_pass
                raise OSError(
                    f"Could not download {address}{tries}: {cause}. You can also save that file "
                    f"into {folder} by other means. make_water_spectra gives simulated spectra "
                    "without a network."
                ) from error
        sleep(pauses.pop(0))


def _diagnose(error: Exception) -> tuple[str, bool]:
    """Return the cause of a failed download in words, and whether another try may succeed."""
    from requests import exceptions

    if isinstance(error, exceptions.HTTPError) and error.response is not None:
        status = error.response.status_code
        busy = status >= 500 or status in (408, 429)
        advice = "try again later" if busy else "check the address, or give another with url="
        return f"the server answered {status} {error.response.reason}; {advice}", busy
    causes = [
        (exceptions.SSLError, "the secure connection failed; check the certificates", False),
        (exceptions.ProxyError, "the proxy could not be reached; check its settings", True),
        (exceptions.Timeout, "the server did not answer in time; try again later", True),
        (exceptions.ChunkedEncodingError, "the connection broke midway; try again later", True),
        (exceptions.ConnectionError, "no connection held; you or the server may be offline", True),
    ]
    for kind, cause, may_pass in causes:
        if isinstance(error, kind):
            return cause, may_pass
    if "hash" in str(error) and not isinstance(error, exceptions.RequestException):
        return "its checksum is wrong, so it is damaged, cut off or another file", True
    return str(error).rstrip("."), False
