"""Bytes to text, in the one place where encodings are told apart."""

import codecs
import re

from runtime.errors import InputError
from runtime.formats.settings import NotAnInstanceError
from runtime.notices import notice

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # Before UTF-16, whose mark it starts with.
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# In order of preference among those that give sane text.
_LATIN_PAGES = ["cp1252", "cp1250", "cp1254"]
_OTHER_PAGES = ["cp1251", "cp1253", "gbk", "cp932", "cp949"]


def decode(content: bytes, name: str) -> str:
    encoding = next((kind for mark, kind in _MARKS.items() if content.startswith(mark)), None)
    head = content[:400]
    if encoding is None and b"\0" in head.rstrip(b"\0"):
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) < len(head) / 4 or min(even, odd) > len(head) / 40:
            raise NotAnInstanceError("this is no text, spreadsheet or .npz file")
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None or error.reason == "unexpected end of data":
            raise InputError(f"the text is damaged or cut off at byte {error.start}") from None
        lenient = content.decode(errors="replace")
        if len(re.findall("[^\0-\x7f\ufffd]", lenient)) > 2 * lenient.count("\ufffd"):
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(f"line {line}: a damaged character in otherwise sound UTF-8") from None
        encoding = _code_page(content)
        notice(f"{name}: not UTF-8; read as {encoding}. If names look wrong, save it as UTF-8.")
        text = content.decode(encoding, "replace")
    # Old DOS programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _code_page(content: bytes) -> str:
    """Judged by the words that are not ASCII, since numbers and titles only blur the evidence."""
    from charset_normalizer import from_bytes

    words = [word for word in re.findall(rb"[\x40-\xff]+", content[:200_000]) if not word.isascii()]
    sample = b" ".join(words)
    # A few accents among plain letters are too few to tell by, and most often Western European.
    accented = sum(byte > 127 for byte in sample) < len(sample) * 0.6
    pages = _LATIN_PAGES if accented else _OTHER_PAGES
    matches = list(from_bytes(sample, cp_isolation=pages))
    least = min((match.chaos for match in matches), default=0)
    sane = {name for m in matches if m.chaos <= least + 0.02 for name in m.could_be_from_charset}
    return next((page for page in pages if page in sane), "cp1252")
