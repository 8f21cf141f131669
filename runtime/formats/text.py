"""Bytes to text, in the one place where encodings are told apart."""

import codecs

from runtime.errors import InputError
from runtime.formats.settings import NotAnInstanceError, notice

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # Before UTF-16, whose mark it starts with.
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "cp936", "cp949"]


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
        encoding = _code_page(content)
        notice(f"{name}: not UTF-8; read as {encoding}. If names look wrong, save it as UTF-8.")
        text = content.decode(encoding, "replace")
    # Old DOS programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _code_page(content: bytes) -> str:
    """Western European where that gives sane text, since a few accents are too few to tell by."""
    from charset_normalizer import from_bytes

    matches = from_bytes(content, cp_isolation=_CODE_PAGES)
    best = matches.best()
    if best is None:
        return "cp1252"
    western = (m for m in matches if "cp1252" in m.could_be_from_charset)
    return "cp1252" if any(m.chaos <= best.chaos + 0.02 for m in western) else best.encoding
