"""From a file's bytes to its lines."""

import codecs
import io
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import IO

from skspec.io import _limits
from skspec.io._scans import EXPORT_ADVICE, NoSpectraError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
# Text in a field of fixed width. A crash zeroes longer runs, or lands among the numbers.
_PADDING = re.compile(r"(?<!\x00)\x00{1,300}+(?![\x00\d.])")
# Other code pages, read as cp1252, give runs of accented letters, or symbols inside words.
_LETTER = "[À-ÖØ-öø-ÿœŒšŠ]"
_NOT_WESTERN = re.compile(
    rf"[\xa1-\xff]{{3}}|(?<![^\W\d_]){_LETTER}{{2}}(?![^\W\d_])|[ÐÞðþýÝ]|[a-z][À-Þ]|[ÂÃ][^\x00-\x7fÕ]"
    r"|[²³¹£][a-z]|[^\x00-\x7fÀ-ÿœŒšŠµ°²³¹±·ºª§©®£€‰«»„“”…\xa0\u2013\u2014\u2018\u2019]"
)


@dataclass(frozen=True)
class Text:
    """Lines with their ends, and whether their encoding is only a guess."""

    lines: list[str]
    guessed: bool

    def check_labels(self, labels: Iterable[object]) -> None:
        """Refuse labels that were read as cp1252 and do not look it."""
        for text in labels if self.guessed else ():
            if isinstance(text, str) and not text.isascii() and _NOT_WESTERN.search(text):
                raise ValueError(
                    f"The text is neither Unicode nor Western European: a label reads as {text!r}. "
                    "Name its code page, as in encoding='cp1250' (Central European), 'cp1251' "
                    "(Cyrillic), 'cp932' (Japanese) or 'gbk' (Chinese)."
                )


def _unicode_encoding(start: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if start and high_bytes.count(0) > 0.4 * len(start):
            return encoding
    return "utf-8"


def decode_start(start: bytes) -> str:
    """Return the first bytes of a file as text, whatever they hold."""
    return start.decode(_unicode_encoding(start), "replace")


def _is_binary(head: str) -> bool:
    text = head.rstrip("\x00")
    controls = len(_CONTROL.findall(text.replace("\x00", "")))
    if "\x00" in head and not re.search("[\r\n]", head):
        return True
    if "\x00" in text and (controls or "\x00" in _PADDING.sub("", text)):
        return True
    return controls > 2 + len(text) / 50 or text.startswith("%PDF")


def _check_line(line: str, number: int) -> None:
    fields = _limits.MAX_FIELDS
    if len(line) > _limits.MAX_LINE_CHARACTERS:
        limit = f"{_limits.MAX_LINE_CHARACTERS:,} characters"
    elif max(map(line.count, ",;|\t")) > fields or len(line.split(maxsplit=fields)) > fields:
        limit = f"{fields:,} fields"
    else:
        return
    raise ValueError(
        f"Line {number} is over the limit of {limit}. Check that the file has line ends, or bin "
        "its spectra."
    )


def _read(open_bytes: Callable[[], IO[bytes]], encoding: str, errors: str = "strict") -> list[str]:
    long = min(_limits.MAX_FIELDS, _limits.MAX_LINE_CHARACTERS)
    for newline in ("\n", ""):  # the second is slower, and also ends a line at a lone CR
        with io.TextIOWrapper(open_bytes(), encoding, errors, newline) as file:
            pieces = iter(partial(file.readline, _limits.MAX_LINE_CHARACTERS + 1), "")
            lines = list(islice(pieces, _limits.MAX_LINES + 1))
        _limits.check_count(len(lines), _limits.MAX_LINES, "lines")
        # One pass for all faults, since a pass over a large file is slow.
        odd = [
            index
            for index, line in enumerate(lines)
            if line.find("\r", 0, -2) >= 0 or "\x00" in line or len(line) > long
        ]
        if all(lines[index].find("\r", 0, -2) < 0 for index in odd):
            break
    for index in odd:
        _check_line(lines[index], index + 1)
    if lines:
        lines[-1] = lines[-1].rstrip("\x00\x1a")  # padding, and DOS's end-of-file mark
    for index in odd:
        lines[index] = _PADDING.sub("", lines[index])
        if "\x00" in lines[index]:
            raise ValueError(f"Line {index + 1} holds binary data. {EXPORT_ADVICE}")
    return lines


def decode(open_bytes: Callable[[], IO[bytes]], start: bytes, code_page: str | None) -> Text:
    """Read a stream as Unicode if it is that, and else in the code page."""
    if _is_binary(decode_start(start)):
        raise NoSpectraError(f"This is a binary file of an unknown kind. {EXPORT_ADVICE}")
    encoding = _unicode_encoding(start)
    try:
        return Text(_read(open_bytes, encoding), guessed=False)
    except UnicodeError:
        if encoding != "utf-8":
            name = encoding.removesuffix("-sig").upper()
            raise ValueError(f"The file starts as {name} but is damaged or cut off.") from None
    if code_page is None:
        return Text(_read(open_bytes, "cp1252", "replace"), guessed=True)
    try:
        return Text(_read(open_bytes, code_page), guessed=False)
    except UnicodeError:
        raise ValueError(f"The text is not {code_page}. Pass another encoding=.") from None
