"""From a file's bytes to its lines."""

import codecs
import re
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

from skspec.io._scans import NoSpectraError

MAX_BYTES = 1_000_000_000
MAX_LINES = 10_000_000

EXPORT_ADVICE = "Export it from the instrument's software as text, CSV or JCAMP-DX."

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
# Other code pages, read as cp1252, give runs of accented letters, or symbols inside words.
_LETTER = "[À-ÖØ-öø-ÿœŒšŠ]"
_NOT_WESTERN = re.compile(
    rf"[\xa1-\xff]{{3}}|(?<![^\W\d_]){_LETTER}{{2}}(?![^\W\d_])|[ÐÞðþýÝ]|[a-z][À-Þ]|[ÂÃ][^\x00-\x7fÕ]"
    r"|[²³¹£][a-z]|[^\x00-\x7fÀ-ÿœŒšŠµ°²³¹±·ºª§©®£€‰«»„“”…\xa0\u2013\u2014\u2018\u2019]"
)


def check_size(n_bytes: int, what: str = "The file") -> None:
    """Refuse input beyond the size limit."""
    if n_bytes > MAX_BYTES:
        raise ValueError(
            f"{what} has {n_bytes / 1e6:,.0f} MB, over the limit of {MAX_BYTES / 1e6:,.0f} MB. "
            "Split it into several files."
        )


def read_start(path: Path) -> bytes:
    """Return the first bytes of a file that is within the size limit."""
    check_size(path.stat().st_size)
    if not (path.is_file() or path.is_dir()):
        raise ValueError("This is a pipe or a device. Save its content to a file first.")
    with path.open("rb") as file:
        return file.read(4096)


def _unicode_encoding(start: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if start and high_bytes.count(0) > 0.4 * len(start):
            return encoding
    return "utf-8"


def _decode(path: Path, encoding: str, errors: str = "strict") -> list[str]:
    for newline in ("\n", ""):  # the second is slower, and also ends a line at a lone CR
        with path.open(encoding=encoding, errors=errors, newline=newline) as file:
            lines = list(islice(file, MAX_LINES + 1))
        # One pass for both faults, since a pass over a large file is slow.
        odd = [i for i, line in enumerate(lines) if line.find("\r", 0, -2) >= 0 or "\x00" in line]
        if all(lines[i].find("\r", 0, -2) < 0 for i in odd):
            break
    if len(lines) > MAX_LINES:
        raise ValueError(f"The file is over the limit of {MAX_LINES:,} lines. Split it.")
    if lines:
        lines[-1] = lines[-1].rstrip("\x00\x1a")  # padding, and DOS's end-of-file mark
    for index in odd:
        if "\x00" in lines[index]:
            raise ValueError(f"Line {index + 1} holds binary data. {EXPORT_ADVICE}")
    return lines


def read_lines(path: Path, code_page: str | None) -> tuple[list[str], bool]:
    """Return the lines with their ends, and whether the encoding is only a guess."""
    start = read_start(path)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise NoSpectraError(
            "This is a binary file: an old or encrypted Excel workbook, or an instrument's own "
            "format. Save it as xlsx, or export it as text or CSV."
        )
    encoding = _unicode_encoding(start)
    text = start.decode(encoding, "replace").rstrip("\x00")
    if "\x00" in text or len(_CONTROL.findall(text)) > 2 + len(text) / 50 or text[:4] == "%PDF":
        raise NoSpectraError(f"This is a binary file. {EXPORT_ADVICE}")
    try:
        return _decode(path, encoding), False
    except UnicodeError:
        if encoding != "utf-8":
            name = encoding.removesuffix("-sig").upper()
            raise ValueError(f"The file starts as {name} but is damaged or cut off.") from None
    if code_page is None:
        return _decode(path, "cp1252", "replace"), True
    try:
        return _decode(path, code_page), False
    except UnicodeError:
        raise ValueError(f"The text is not {code_page}. Pass another encoding=.") from None


def check_western(texts: Iterable[object]) -> None:
    """Refuse labels that were read as cp1252 and do not look it."""
    for text in texts:
        if isinstance(text, str) and not text.isascii() and _NOT_WESTERN.search(text):
            raise ValueError(
                f"The text is neither Unicode nor Western European: a label reads as {text!r}. "
                "Name its code page, as in encoding='cp1250' (Central European), 'cp1251' "
                "(Cyrillic), 'cp932' (Japanese) or 'gbk' (Chinese)."
            )
