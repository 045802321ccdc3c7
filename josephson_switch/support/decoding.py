"""Bytes as editors, spreadsheets and instruments save them, turned into text."""

import codecs

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNDECODED_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}


def wide_encoding(raw: bytes) -> str | None:
    """UTF-16 or UTF-32, where a byte-order mark or the first letter's zero byte shows it."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    if raw[:2].count(0) == 1:
        return "utf-16-le" if raw[0] else "utf-16-be"
    return None


def decode(raw: bytes) -> tuple[str, bool]:
    """The text, and whether bytes that are not UTF-8 had to be taken as Windows-1252.

    That is safe for numbers and units: digits and µ are the same bytes in every Windows
    code page for an alphabet, and any other letter misread in a unit makes it unknown, not
    another unit. Damaged UTF-16 or UTF-32 raises UnicodeDecodeError.
    """
    if wide := wide_encoding(raw):
        return raw.decode(wide), False
    try:
        return raw.decode("utf-8-sig"), False
    except UnicodeDecodeError:
        return raw.decode("utf-8-sig", "surrogateescape").translate(_UNDECODED_BYTES), True
