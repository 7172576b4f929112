from pathlib import Path

from numpy.testing import assert_allclose, assert_array_equal

from skspec.io import read_spectra


def save_scans():
    for number in (10, 2):
        Path(f"scan{number}.txt").write_text(f"nm;Abs\n400;0,{number}\n402;0,5\n404;0,75\n")


def test_files_that_the_shell_did_not_expand_become_one_table_with_units(run):
    save_scans()
    status, out, err = run("convert scan*.txt -o all.csv")
    assert (status, err) == (0, "")
    assert out == "Wrote 2 spectra of 3 points, from 400 to 404, to all.csv.\n"
    assert Path("all.csv").read_text().splitlines() == [
        "sample,file,axis_label,value_label,400,402,404",
        "Abs,scan2.txt,Wavelength (nm),Absorbance,0.2,0.5,0.75",
        "Abs,scan10.txt,Wavelength (nm),Absorbance,0.1,0.5,0.75",
    ]
    again = read_spectra("all.csv")
    assert (again.axis_label, again.value_label) == ("Wavelength (nm)", "Absorbance")


def test_a_range_keeps_the_units(run):
    save_scans()
    assert run("convert scan2.txt -o part.csv --range 401 405")[0] == 0
    part = read_spectra("part.csv")
    assert_array_equal(part.axis, [402, 404])
    assert part.value_label == "Absorbance"


def test_a_table_passes_unchanged(run, river):
    assert run("convert river.csv -o copy.csv")[0] == 0
    assert_allclose(read_spectra("copy.csv").data, river.X, rtol=1e-15)


def test_an_input_is_not_overwritten(run):
    status, _, err = run("convert *.csv -o river.csv")
    assert status != 0
    assert "is an input" in err
