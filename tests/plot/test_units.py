import pytest
from numpy.testing import assert_array_equal

from skspec.io import Spectra
from skspec.plot import plot_spectra

Figure = pytest.importorskip("matplotlib.figure").Figure

LABELS = {"axis_label": "Raman shift (cm⁻¹)", "value_label": "Counts"}
SPECTRA = Spectra([[1, 4, 2]], [100, 110, 125], **LABELS)


@pytest.mark.parametrize("before", [SPECTRA, SPECTRA.to_frame(metadata=False)])
def test_axes_are_labelled_as_the_file_says(before):
    ax = plot_spectra(before, SPECTRA, ax=Figure().add_subplot())
    assert [ax.get_xlabel(), ax.get_ylabel()] == list(LABELS.values())
    assert_array_equal(ax.lines[0].get_xdata(), SPECTRA.axis)


def test_the_file_s_label_is_not_put_on_another_axis():
    ax = plot_spectra(SPECTRA, axis=[1, 2, 3], ylabel="Height", ax=Figure().add_subplot())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Wavelength", "Height")
