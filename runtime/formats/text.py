"""Bytes to text, in the one place where encodings are told apart."""

import codecs
import re

from runtime.errors import InputError
from runtime.formats.errors import NotAnInstanceError
from runtime.notices import notice

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # Before UTF-16, whose mark it starts with.
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# In order of preference among those that give sane text.
_LATIN_CODE_PAGES = ["cp1252", "cp1250", "cp1254"]
_OTHER_CODE_PAGES = ["cp1251", "cp1253", "gbk", "cp932", "cp949"]
_CHAOS_TOLERANCE = 0.02  # A code page is sane if its text is at most this much worse than the best.


def decode(content: bytes, name: str) -> str:
    """Decode a file in any common encoding, and end all of its lines with a line feed."""
    encoding = _wide_or_marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None or error.reason == "unexpected end of data":
            raise InputError(f"the text is damaged or cut off at byte {error.start}") from None
        if _is_mostly_utf8(content):
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(f"line {line}: a damaged character in otherwise sound UTF-8") from None
        encoding = _guess_code_page(content)
        notice(f"{name}: not UTF-8; read as {encoding}. If names look wrong, save it as UTF-8.")
        text = content.decode(encoding, "replace")
    # Old DOS programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")


def valid_unicode(text: str) -> str:
    """Put a question mark in place of each lone surrogate, which could not be written out."""
    return text.encode(errors="replace").decode()


def _wide_or_marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte order mark names, or UTF-16 if every second byte is zero."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:400]
    if b"\0" not in head.rstrip(b"\0"):
        return None
    even_zeros = head[::2].count(0)
    odd_zeros = head[1::2].count(0)
    if max(even_zeros, odd_zeros) < len(head) / 4 or min(even_zeros, odd_zeros) > len(head) / 40:
        raise NotAnInstanceError("this is no text, spreadsheet or .npz file")
    return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"


def _is_mostly_utf8(content: bytes) -> bool:
    text = content.decode(errors="replace")
    num_sound = len(re.findall("[^\0-\x7f\ufffd]", text))  # Of the characters beyond ASCII.
    num_damaged = text.count("\ufffd")
    return num_sound > 2 * num_damaged


def _guess_code_page(content: bytes) -> str:
    """Judge by the words that are not ASCII, since numbers and titles only blur the evidence."""
    from charset_normalizer import from_bytes

    words = [word for word in re.findall(rb"[\x40-\xff]+", content[:200_000]) if not word.isascii()]
    sample = b" ".join(words)
    # A few accents among plain letters are too few to tell by, and most often Western European.
    is_latin = sum(byte > 127 for byte in sample) < len(sample) * 0.6
    code_pages = _LATIN_CODE_PAGES if is_latin else _OTHER_CODE_PAGES
    matches = list(from_bytes(sample, cp_isolation=code_pages))
    least_chaos = min((match.chaos for match in matches), default=0)
    sane_pages: set[str] = set()
    for match in matches:
        if match.chaos <= least_chaos + _CHAOS_TOLERANCE:
            sane_pages.update(match.could_be_from_charset)
    return next((page for page in code_pages if page in sane_pages), "cp1252")
