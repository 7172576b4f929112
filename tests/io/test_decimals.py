import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skspec.io import read_spectra
from skspec.io.tables import _decimals, _numbers


def parse(cells):
    out = np.empty(len(cells))
    text = np.frombuffer(",".join([*cells, ""]).encode(), np.uint8)
    return out if _decimals.parse_decimals(text, ord(","), ord("."), out) else None


@pytest.mark.parametrize("form", ["%.4f", "%.6E", "%.17g", "%.17e", "%r"])
def test_usual_formats_equal_float_exactly(form):
    rng = np.random.default_rng(0)
    values = rng.choice([-1, 1], 50_000) * 10 ** rng.uniform(-4, 6, 50_000)
    cells = [form % value for value in values.tolist()]
    assert_array_equal(parse(cells), [float(cell) for cell in cells], strict=True)


@settings(max_examples=500)
@given(st.text("0123456789.-+eE x", max_size=24) | st.floats().map(repr))
def test_any_cell_is_read_as_float_does_or_declined(cell):
    parsed = parse([cell])
    assert parsed is None or parsed[0].hex() == float(cell).hex()


@pytest.mark.parametrize("cell", ["", ".", "-", "1e", "1.2.3", "1,2", "9" * 20, "1e400", "nan"])
def test_declined(cell):
    assert parse([cell]) is None


def test_ties_are_rounded_to_even_or_declined():
    for cell in (f"{2**52 + k}.5" for k in range(200)):
        parsed = parse([cell])
        assert parsed is None or parsed[0] == float(cell)


def test_large_files_read_as_small_ones(tmp_path, monkeypatch):
    lines = ["id;200;201;202", *(f"s{i};{i},25;-1,5E-03;7" for i in range(60)), "z;1; 2,5;3"]
    path = tmp_path / "table.csv"
    path.write_text("\n".join(lines) + "\n")
    expected = read_spectra(path)
    monkeypatch.setattr(_numbers, "_LARGE_CHARACTERS", 0)
    monkeypatch.setattr(_numbers, "_BATCH_CHARACTERS", 100)
    assert read_spectra(path).to_frame().equals(expected.to_frame())
    assert expected.data[59].tolist() == [59.25, -0.0015, 7]


def test_the_parser_is_right_as_plain_python(monkeypatch):
    """That is how it runs with NUMBA_DISABLE_JIT=1."""
    compiled = _decimals.parse_decimals
    monkeypatch.setattr(_decimals, "parse_decimals", getattr(compiled, "py_func", compiled))
    cells = ["0.3141", "-1250.5", "2.5e-12", "0.12345678901234567"]
    assert parse(cells).tolist() == list(map(float, cells))
