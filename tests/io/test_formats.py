"""Formats that announce themselves, in simulated files written from their published layouts."""

import gzip
import struct
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skspec.io import read_spectra

pytestmark = pytest.mark.filterwarnings("error")

X = np.arange(400.0, 560, 10)
A, B = np.random.default_rng(0).integers(-900, 4000, (2, 16)) / 1024  # exact in every format
END, FREE = 0xFFFFFFFE, 0xFFFFFFFF


def pack(layout, *values):
    return struct.pack(f"<{layout}", *values)


def floats(*arrays, dtype="<f4"):
    return np.concatenate(arrays).astype(dtype).tobytes()


def place(size, parts):
    content = bytearray(size)
    for start, part in parts.items():
        content[start : start + len(part)] = part
    return bytes(content)


def ole(streams):
    """A compound file whose streams are all small, and so lie in its one mini stream."""
    entries, mini, small_chain = {(): [5, FREE, FREE, 0, 0]}, b"", []
    for path, content in streams.items():
        parts = tuple(path.split("/"))
        for key in (parts[: n + 1] for n in range(len(parts))):
            if key not in entries:  # its parent's first child becomes its sibling
                entries[key] = [1, entries[key[:-1]][2], FREE, 0, 0]
                entries[key[:-1]][2] = len(entries) - 1
        first, count = len(small_chain), -(-len(content) // 64)
        entries[parts][0], entries[parts][3:] = 2, (first, len(content))
        small_chain += [*range(first + 1, first + count), END]
        mini += content.ljust(64 * count, b"\0")
    n_directory, n_mini = -(-len(entries) // 4), -(-len(mini) // 512)
    entries[()][3:] = 2 + n_directory, len(mini)
    chain = [0xFFFFFFFD, END, *range(3, 2 + n_directory), END]
    chain += [*range(len(chain) + 1, len(chain) + n_mini), END]
    directory = b""
    for key, (kind, sibling, child, start, size) in entries.items():
        name = (key[-1] if key else "Root Entry").encode("utf-16-le")
        directory += pack(
            "64sHBB3I36xIQ", name, len(name) + 2, kind, 1, FREE, sibling, child, start, size
        )
    header = bytes.fromhex("d0cf11e0a1b11ae1") + pack("16x5H10x", 62, 3, 0xFFFE, 9, 6)
    header += pack("9I", 1, 2, 0, 4096, 1, 1, END, 0, 0)
    tables = [header, *(pack(f"{len(one)}I", *one) for one in (chain, small_chain))]
    sectors = b"".join(table.ljust(512, b"\xff") for table in tables)
    return sectors + directory.ljust(512 * n_directory, b"\0") + mini.ljust(512 * n_mini, b"\0")


def shimadzu(**sets):
    streams = {}
    for number, (name, values) in enumerate(sets.items(), 1):
        root = f"DataStorage1/DataSetGroup/DataSet{number}/"
        streams[f"{root}DataSetHeaderInfo"] = pack(f"{len(name) + 1}p4xd", name.encode(), 45418.5)
        streams[f"{root}DataSpectrumStorage/Data/Data Header.1"] = pack("2I", 16, 2)
        streams[f"{root}DataSpectrumStorage/Data/X Data.1"] = floats(X, dtype="<f8")
        streams[f"{root}DataSpectrumStorage/Data/Y Data.1"] = floats(values, dtype="<f8")
    return ole(streams)


def jasco(channels, axis=None):
    step = 10 * (axis is None)
    info = pack(f"12xI4xI3dI{len(channels)}I", len(channels), 16, 400, 550, step, 3, *channels)
    name = "weir\0".encode("utf-16-le")
    streams = {"DataInfo": info.ljust(96, b"\0"), "Y-Data": floats(*channels.values())}
    streams["SampleInfo"] = pack("2I10s3IHd", 1, 10, name, 0, 1, 1, 5, 45418.5)
    return ole(streams | ({} if axis is None else {"X-Data": floats(axis)}))


def jasco_flat():
    axis = pack("I3d2I", 16, 550, 200, -10, 3, 3)  # stopped before it reached 200
    parts = {0: b"L~S ", 0x84: axis, 0xC8: pack("Q", 64), 0x180: b"weir"}
    return place(0x740, parts) + floats(A[::-1])


def grams(flags, exponent, subfiles, *, count=16, axis=b""):
    fields = pack("4bI2dI2B", flags, 0x4B, 0, exponent, count, 400, 550, len(subfiles), 3, 2)
    date = pack("I", 2024 << 20 | 5 << 16 | 6 << 11 | 12 << 6)
    return place(512, {0: fields, 32: date, 88: b"weir"}) + axis + b"".join(subfiles)


def subfile(exponent, content, count=0):
    return pack("xb2x2f4xI12x", exponent, 0, 0, count) + content


def grams_old(*spectra):
    fields = pack("2Bh3f2BH4B", 4 * (len(spectra) > 1), 0x4D, 3, 16, 400, 550, 3, 2, 0, 0, 0, 0, 0)
    swapped = [(one * 2**29).astype("<i4").view("<u2").reshape(-1, 2)[:, ::-1] for one in spectra]
    return place(224, {0: fields}) + b"".join(subfile(3, one.tobytes()) for one in swapped)


def omnic(*spectra, axis_code=3):
    lines, body = b"", b""
    for values in spectra:
        blocks = {2: pack("4x3I2f", 16, axis_code, 17, 550, 400), 3: floats(values[::-1])}
        blocks |= {107: pack("256sI", b"weir", 0)} if len(spectra) > 1 else {}
        for kind, block in blocks.items():
            lines += pack("Bx2I6x", kind, 512 + len(body), len(block))
            body += block
    head = {0: b"Spectral Data File", 30: b"weir", 294: pack("H", len(lines) // 16), 304: lines}
    return place(512, head) + body


def renishaw(planned):
    counts = pack("I2Q4x2I", 16, planned, 2, 1, 16)
    head = place(512, {0: pack("4s4xQ", b"WDF1", 512), 60: counts, 152: pack("I", 6), 240: b"weir"})
    blocks = {
        b"DATA": floats(A, B).ljust(64 * planned, b"\0"),
        b"XLST": pack("2I", 1, 3) + floats(X),
        b"ORGN": pack("3I16x", 1, 3 | 2**31, 5) + floats(np.arange(planned), dtype="<f8"),
    }
    return head + b"".join(pack("4s4xQ", name, len(b) + 16) + b for name, b in blocks.items())


def parameters(**values):
    content = b""
    for name, value in values.items():
        kind, layout = {int: (0, "i"), float: (1, "d"), bytes: (2, "24s")}[type(value)]
        stored = pack(layout, value)
        content += pack("4s2H", name.encode(), kind, len(stored) // 2) + stored
    return content + b"END\0\0\0\0\0"


def status(values, first=550.0):
    extremes = {"MNY": float(values.min()), "MXY": float(values.max())}
    time = {"DAT": b"06/05/2024", "TIM": b"12:00:00.720 (GMT+2)"}
    return parameters(NPT=16, FXV=first, LXV=400.0, CSF=0.5, DXU=b"WN", **extremes, **time)


def opus(*blocks):
    start, directory = 24 + 12 * len(blocks), b""
    for kind, block in blocks:
        directory += pack("3I", kind, len(block) // 4, start)
        start += len(block)
    head = pack("4sd3I", b"\n\n\xfe\xfe", 920622, 24, 40, len(blocks))
    return head + directory + b"".join(block for _, block in blocks)


BEAM = (0x40B, floats(2 * B[::-1])), (0x41B, status(B))
SERIES = pack("6I", 1, 2, 24, 64, 8, 0) + floats(2 * A[::-1], [0, 0], 2 * B[::-1], [0, 0])
OPUS = opus(
    (0xA0, parameters(SNM=b"weir")),
    *BEAM,
    (0x4000100F, floats(2 * B[::-1])),
    (0x101F, status(A)),
    (0x4000101F, status(B, first=900.0)),
    (0x100F, floats(2 * A[::-1], [9, 9])),
)
POINTS = "".join(f" {x} {y} 0.01 0\n" for x, y in zip(X, A, strict=True))
TRIOS = (
    "[Spectrum]\nIDData = 1\nComment = weir\nUnit1 = $01 $01 Wavelength nm\n[DATA]\n 0 6 0 0\n"
    f"{POINTS}[END] of [DATA]\n[END] of [Spectrum]\n"
)


def seabass(fields, *rows, separator=" "):
    body = "".join(separator.join(map(str, row)) + "\n" for row in rows)
    header = f"/begin_header\n! a remark\n/missing=-9999\n/fields={','.join(fields)}\n/end_header\n"
    return (header + body).encode()


AP, CP = ([f"{name}{x}" for x in X] for name in ("ap", "cp"))
FILES = {
    "opus.0": (OPUS, [A]),
    "opus series.0": (opus(*BEAM, (0x10100F, SERIES), (0x10101F, status(A))), [A, B]),
    "integers.spc": (grams(0, 3, [subfile(0, floats(A * 2**29, dtype="<i4"))]), [A]),
    "short.spc": (grams(1, 3, [subfile(3, floats(A * 2**13, dtype="<i2"))]), [A]),
    "own exponents.spc": (
        grams(4, 0, [subfile(-2, floats(A * 2**28, dtype="<i4")), subfile(-128, floats(B))]),
        [A / 64, B],
    ),
    "stored axis.spc": (grams(-128, -128, [subfile(0, floats(A))], axis=floats(X)), [A]),
    "own axes.spc": (
        grams(-128 | 64 | 4, -128, [subfile(-128, floats(X, y), 16) for y in (A, B)], count=0),
        [A, B],
    ),
    "old.spc": (grams_old(A), [A]),
    "old series.spc": (grams_old(A, B), [A, B]),
    "shimadzu.spc": (shimadzu(RawData=A), [A]),
    "ole.jws": (jasco({3: A}), [A]),
    "own axis.jws": (jasco({14: A}, axis=X), [A]),
    "flat.jws": (jasco_flat(), [A]),
    "omnic.spa": (omnic(A), [A]),
    "omnic.spg": (omnic(A, B), [A, B]),
    "renishaw.wdf": (renishaw(2), [A, B]),
    "agilent.asp": ("\r\n".join(map(str, [16, 550, 400, 1, 2, 4, *A[::-1]])).encode(), [A]),
    "trios.dat": (2 * TRIOS.encode(), [A, A]),
    "rows.sb": (seabass(["time", *AP, *(f"{n}_sd" for n in AP)], ["10:00:00", *A, *B]), [A]),
    "columns.sb": (seabass(["wavelength", "ag", "ag_sd"], *np.c_[X, A, B], separator=","), [A]),
}


def needs_library(content):
    if content.startswith(b"\xd0\xcf"):
        pytest.importorskip("olefile")


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("form", ["named", "packed under another name"])
def test_each_format_is_known_by_its_content(read, name, form):
    content, expected = FILES[name]
    needs_library(content)
    spectra = read(content, name) if form == "named" else read(gzip.compress(content), "scan.csv")
    assert_array_equal(spectra.axis, X)
    assert_array_equal(spectra.data, expected)
    assert spectra.axis_label in ("Wavelength (nm)", "Wavenumber (cm⁻¹)")


@pytest.mark.parametrize(
    ("name", "label", "about"),
    [
        ("opus.0", "Absorbance", {"sample": "weir", "time": "2024-05-06 12:00:00+02:00"}),
        ("integers.spc", "Absorbance", {"sample": "weir", "time": "2024-05-06 12:00:00"}),
        ("shimadzu.spc", "Absorbance", {"time": "2024-05-06 12:00:00"}),
        ("ole.jws", "Absorbance", {"sample": "weir", "time": "2024-05-06 12:00:00+00:00"}),
        ("omnic.spa", "Absorbance", {"sample": "weir"}),
        ("renishaw.wdf", "Counts", {"sample": "weir", "x": 1}),
    ],
)
def test_units_name_and_time_are_kept(read, name, label, about):
    needs_library(FILES[name][0])
    spectra = read(FILES[name][0], name)
    assert spectra.value_label == label
    assert spectra.metadata.iloc[-1].to_dict() == about | {"file": name}


@pytest.mark.parametrize(
    ("content", "other"),
    [
        (jasco({0x1001: A, 0x2001: B}), "Detector voltage"),
        (shimadzu(RawData=A, Smoothed=B), "Smoothed"),
        (
            opus(
                (0x140F, floats(2 * B[::-1])),
                (0x141F, status(B)),
                (0x100F, floats(2 * A[::-1])),
                (0x101F, status(A)),
            ),
            "Transmittance",
        ),
        (seabass([*AP, *CP], [*A, *B]), "cp"),
    ],
    ids=["jasco", "shimadzu", "opus", "seabass"],
)
def test_further_channels_are_no_samples(read, content, other):
    needs_library(content)
    with pytest.warns(UserWarning, match="only the first is read|second set"):
        assert_array_equal(read(content).data, [A])
    assert_array_equal(read(content, value_column=other).data, [B])


def test_backgrounds_and_interferograms_are_no_spectra(read):
    with pytest.raises(ValueError, match=r"no result.*'Reference'.*value_column="):
        read(opus(*BEAM))
    assert_array_equal(read(opus(*BEAM), value_column="Reference").data, [B])
    with pytest.raises(ValueError, match="interferogram"):
        read(omnic(A, axis_code=2))


def test_an_interrupted_run_gives_what_was_collected(read):
    with pytest.warns(UserWarning, match="after 2 of 5 spectra"):
        assert_array_equal(read(renishaw(5)).data, [A, B])


def test_the_mark_for_a_missing_value_is_nan(read):
    with pytest.warns(UserWarning, match="missing"):
        spectra = read(seabass(AP, A, [*B[:-1], "-9999.0"]))
    assert_array_equal(spectra.data, [A, [*B[:-1], np.nan]])


@pytest.mark.parametrize("count", [2**20, 2**31 - 1])
def test_a_declared_count_is_not_believed(read, count):
    with pytest.raises(ValueError, match="declares"):
        read(grams(0, -128, [subfile(0, floats(A))], count=count), "a.spc")


def read_or_refuse(read, content, name):
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            spectra = read(content, name)
    except ValueError as error:
        assert str(error).endswith((".", "?"))  # ours are sentences, those of numpy are not
        return None
    assert spectra.data.shape == (len(spectra.metadata), len(spectra.axis))
    assert np.isfinite(spectra.axis).all()
    return spectra


@pytest.mark.parametrize("name", [name for name in FILES if not name.endswith((".sb", ".asp"))])
def test_a_file_that_is_cut_off_never_gives_other_values(read, name):
    content, expected = FILES[name]
    needs_library(content)
    sizes = np.random.default_rng(0).integers(0, len(content), 12)
    for size in [*sizes, len(content) - 1, len(content) - 8]:
        if spectra := read_or_refuse(read, content[:size], name):
            assert_array_equal(spectra.data, expected[: len(spectra)])


@pytest.mark.parametrize("name", FILES)
def test_a_corrupt_file_is_read_or_refused_by_name(read, name):
    content, _ = FILES[name]
    needs_library(content)
    rng = np.random.default_rng(0)
    used = np.flatnonzero(np.frombuffer(content, np.uint8) % 255)  # not the padding
    for _ in range(30):
        mutant = bytearray(content[: rng.choice([len(content), rng.choice(used)], p=[0.9, 0.1])])
        for start in rng.choice(used, rng.integers(1, 4)):
            new = [b"\0\0\0\0", b"\xff\xff\xff\x7f", b"\xff" * 8, rng.bytes(1)][rng.integers(4)]
            mutant[start : start + len(new)] = new
        read_or_refuse(read, bytes(mutant), name)


@pytest.mark.parametrize("folder", ["binary", "layouts"])
def test_sample_files_give_their_known_values(data_dir, folder):
    pytest.importorskip("olefile")
    pytest.importorskip("openpyxl")
    for row in pd.read_csv(data_dir / folder / "EXPECTED.csv").itertuples():
        if isinstance(row.must_refuse, str):
            with pytest.raises(ValueError, match=row.must_refuse):
                read_spectra(data_dir / folder / row.file)
            continue
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            spectra = read_spectra(data_dir / folder / row.file)
        found = [*spectra.data.shape, *spectra.axis[[0, -1]], *spectra.data.flat[[0, -1]]]
        assert_allclose(found, row[2:8], rtol=1e-4, err_msg=row.file)


def test_an_opus_report_is_no_spectrum(read):
    blocks = (0x100F, floats(2 * A[::-1])), (0x101F, status(A)), (0x60100F, bytes(80))
    assert_array_equal(read(opus(*blocks)).data, [A])


@pytest.mark.parametrize(
    ("flags", "stored", "expected"),
    [
        (4, [(5, 7), (5, 7), (5, 7)], [5, 7, 9]),
        (4, [(5, 7), (0, 0), (1e9, 0)], [5, 7, 9]),
        (4, [(5, 0), (6, 0), (9, 0)], [5, 6, 9]),
        (4 | 16, [(5, 7), (6, 0), (9, 0)], [5, 6, 9]),
    ],
    ids=["repeated", "undefined", "no step", "uneven"],
)
def test_z_of_grams_subfiles(read, flags, stored, expected):
    subfiles = [pack("xb2x2f20x", -128, *span) + floats(A) for span in stored]
    assert read(grams(flags, -128, subfiles), "a.spc").metadata["z"].tolist() == expected
