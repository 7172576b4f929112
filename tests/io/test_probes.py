"""Water probes' own files and SeaBASS, simulated in the layout that their makers write."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

pytestmark = pytest.mark.filterwarnings("error")

COUNTS = np.random.default_rng(0).integers(900, 50_000, (5, 256))
DARK = np.full(256, 700)
PIXELS = np.arange(1, 257)
SUNA_HEADER = (
    "SATFHR,SUNA Serial    Number , SN:0042\r\n"
    "SATFHR,Zeiss Coefficient Vals, 1.9e+02, 7.9e-01, 1.0e-04, -3.0e-07\r\n"
)
SUNA_AXIS = 190 + 0.79 * PIXELS + 1e-4 * PIXELS**2 - 3e-7 * PIXELS**3


def frame(kind, counts, hours=10.5):
    before, after = ([12.5] * 8, [1.5] * 14 + [""] * 4) if kind[0] == "S" else ([12.5] * 17, [])
    text = ",".join(map(str, [f"SAT{kind}0042", 2024032, hours, *before, *counts, *after, ""]))
    return f"{text}{-sum(text.encode()) % 256}\r\n"


def burst(probe, rows=COUNTS):
    return frame(f"{probe}DF", DARK) + "".join(frame(f"{probe}LF", row) for row in rows)


def isus_header(start):
    listed = ",".join(f"{x:.1f}" for x in start + 0.8 * PIXELS)
    return f"SATNHR,ISUS\r\nSATNHR,Coefficient Vals: {start},0.8,0,0\r\nSATNHR,L,{listed}\r\n"


SUNA = SUNA_HEADER + burst("S")


@pytest.mark.parametrize(
    "content",
    [
        SUNA,
        SUNA.replace(",", ";").replace(".", ","),
        SUNA.replace("\r\n", ",,\n"),
        SUNA.replace("SATS", "2024/02/01 10:30:02.1 SATS"),
        SUNA.encode().replace(b"SATSD", b"\xff\0\0001\x02 power on\r\nSATSD"),
    ],
    ids=["plain", "semicolons", "padded", "logger's time", "noise on the line"],
)
def test_suna_light_frames(read, content):
    spectra = read(content)
    assert_array_equal(spectra.data, COUNTS)
    assert_allclose(spectra.axis, SUNA_AXIS)
    first = spectra.metadata.loc[0, ["time", "device", "nitrate_uM", "fit_rmse"]]
    assert first.tolist() == ["2024-02-01 10:30:00.000", "0042", 12.5, 1.5]
    assert_array_equal(read(content, value_column="dark").data, [DARK])


def test_isus_repeats_its_header(read):
    spectra = read(2 * (isus_header(190) + burst("N")))
    assert_array_equal(spectra.data, [*COUNTS, *COUNTS])
    assert_allclose(spectra.axis, 190 + 0.8 * PIXELS)
    with pytest.raises(ValueError, match="axes differ"):
        read(isus_header(190) + burst("N") + isus_header(191) + burst("N"))


def test_frames_without_a_header_are_on_pixel_numbers(read):
    with pytest.warns(UserWarning, match="pixel number"):
        assert_array_equal(read(burst("S")).axis, PIXELS)


@pytest.mark.parametrize(
    "damage",
    [lambda line: line[:700], lambda line: line[:700] + "\r\n", lambda x: x.replace("77", "78", 1)],
    ids=["power cut", "cut off", "wrong digit"],
)
def test_a_damaged_frame_costs_only_itself(read, damage):
    content = SUNA_HEADER + damage(frame("SLF", np.full(256, 777))) + burst("S")
    with pytest.warns(UserWarning, match="1 of 6 frames .* line 3"):
        assert_array_equal(read(content).data, COUNTS)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SUNA_HEADER, "no light frame"),
        (SUNA_HEADER + "SATSLC0042,2024032,10.5,12.5,0.17,0.0001\r\n", "concentrations"),
        (SUNA.replace("12.5,12.5,", "12.5,"), "286 fields"),
    ],
)
def test_logs_without_known_frames_are_refused(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_dark_frames_below_a_line_of_names(read):
    names = ["frame", "day", "hour", *"abcdefgh", *SUNA_AXIS.round(2), *["x"] * 19]
    with pytest.warns(UserWarning, match="dark frames are left out"):
        assert_array_equal(read(",".join(map(str, names)) + "\n" + burst("S")).data, COUNTS)


def matrix(axis, date=45000.75):
    names = " ".join(f"%c{n:03}" for n in range(1, 257))
    lines = [
        "%IDDevice = SAM_1",
        "%Unit2 = $03 $05 counts",
        "",
        f"%DateTime %Tilt {names} %Comment %ID",
    ]
    lines.append(" ".join(map(str, ["NaN", "NaN", *axis])))
    lines += [" ".join(map(str, [date, 1.5, *row, "%north pier;;;", "%A1"])) for row in COUNTS]
    return "\r\n".join(lines) + "\r\n"


@pytest.mark.parametrize(("axis", "label"), [(PIXELS, "Channel"), (SUNA_AXIS, "Wavelength (nm)")])
def test_trios_matrix(read, axis, label):
    spectra = read(matrix(axis))
    assert_array_equal(spectra.data, COUNTS)
    assert_array_equal(spectra.axis, axis)
    assert (spectra.axis_label, spectra.value_label) == (label, "counts")
    about = spectra.metadata.loc[0, ["time", "Tilt", "Comment", "device"]]
    assert about.tolist() == ["2023-03-15 18:00:00", 1.5, "north pier", "SAM_1"]
    with pytest.raises(ValueError, match="cut off"):
        read(matrix(axis)[:-200])


def test_trios_matrix_with_unix_times(read):
    assert read(matrix(PIXELS, 1.7e9)).metadata["time"][0] == "2023-11-14 22:13:20+00:00"


def test_trios_records_of_several_kinds(read):
    def record(kind, stage, points):
        head = f"[Spectrum]\nIDData = 1\nIDDataType = {kind}\nIDDataTypeSub1 = {stage}\n[DATA]\n"
        body = "".join(f" {x} {y} 0 0\n" for x, y in points)
        return f"{head}{body}[END] of [DATA]\n[END] of [Spectrum]\n\n"

    content = record("SPECTRUM", "RAW", [(1, 900), (2, 950)])
    content += record("Pressure", "CALIBRATED", [(0, 1.2)])
    content += record("SPECTRUM", "CALIBRATED", [(310, 0.5), (313, 0.75)])
    with pytest.warns(UserWarning, match="'CALIBRATED', 'RAW'"):
        assert read(content).data.tolist() == [[0.5, 0.75]]
    assert read(content, value_column="raw").data.tolist() == [[900, 950]]


def seabass(fields, rows):
    header = f"/begin_header\n/missing=-999\n/delimiter=comma\n/fields={fields}\n/end_header\n"
    return header + "".join(",".join(map(str, row)) + "\n" for row in rows)


def test_seabass_with_two_bands_beside_the_wave_height(read):
    rows = [[0.5, "-999", 0.004, 0.1, 0.003, 0.2], [0.7, 8, 0.005, 0.1, 0.002, 0.2]]
    spectra = read(seabass("waveht,depth,Rrs443,Rrs443_unc,Rrs555.5,Rrs555.5_unc", rows))
    assert spectra.axis.tolist() == [443, 555.5]
    assert spectra.data.tolist() == [[0.004, 0.003], [0.005, 0.002]]
    assert_array_equal(spectra.metadata["depth"], [np.nan, 8])


@pytest.mark.parametrize("order", ["by depth", "by wavelength"])
@pytest.mark.parametrize("n_points", [3, 40])
def test_seabass_with_a_scan_per_depth(read, order, n_points):
    data = COUNTS[:3, :n_points] / 1000
    rows = [[2 * z, 400 + x, data[z, x], 0.1, 0.5 * x] for z, x in np.ndindex(data.shape)]
    rows.sort(key=lambda row: row[order == "by wavelength"])
    with pytest.warns(UserWarning, match="'ag', 'abs_ag', only the first"):
        spectra = read(seabass("depth,wavelength,ag,ag_sd,abs_ag", rows))
    assert_array_equal(spectra.data, data)
    assert spectra.metadata["depth"].tolist() == [0, 2, 4]


def test_seabass_whose_time_runs_on_during_a_scan(read):
    data = COUNTS[:2, :20]
    rows = [[f"10:0{n}:{x:02}", 700 - x, data[n, x]] for n, x in np.ndindex(data.shape)]
    assert_array_equal(read(seabass("time,wavelength,ap", rows)).data, data[:, ::-1])


def test_seabass_without_spectra(read):
    with pytest.raises(ValueError, match="holds no spectra"):
        read(seabass("depth,waveht,chl,bbp700", [[z, 1 + z / 10, 2, 0.01] for z in range(20)]))
