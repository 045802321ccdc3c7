"""Time and memory that `jswitch fit` takes to refuse files which unpack beyond the limits.

Run it with `python benchmarks/table_limits.py`, on Linux. The tests use the same files.
"""

import io
import os
import struct
import subprocess
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

_MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
_LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_RELATION = (
    '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">'
    f'<Relationship Id="r1" Type="{_LINKS}/{{}}" Target="{{}}"/></Relationships>'
)
_MATLAB = b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM"
_CELL, _STRUCT, _SPARSE, _DOUBLE = 1, 2, 5, 6


def workbook(rows: Iterable[str], texts: str = "", declared: str = "", count: int = 1) -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        book.writestr("_rels/.rels", _RELATION.format("officeDocument", "xl/workbook.xml"))
        book.writestr(
            "xl/_rels/workbook.xml.rels", _RELATION.format("worksheet", "worksheets/1.xml")
        )
        sheets = '<sheets><sheet name="A" sheetId="1" r:id="r1"/></sheets>'
        book.writestr(
            "xl/workbook.xml", f'<workbook {_MAIN} xmlns:r="{_LINKS}">{sheets}</workbook>'
        )
        book.writestr("xl/sharedStrings.xml", f'<sst {_MAIN} uniqueCount="{count}">{texts}</sst>')
        with book.open("xl/worksheets/1.xml", "w") as sheet:
            sheet.write(f"<worksheet {_MAIN}>{declared}<sheetData>".encode())
            for row in rows:
                sheet.write(row.encode())
            sheet.write(b"</sheetData></worksheet>")
    return file.getvalue()


def cell(name: str, value: object = 1) -> str:
    return f'<c r="{name}"><v>{value}</v></c>'


def shots(rows: int, last: str = "") -> Iterator[str]:
    """A current and an outcome in each row."""
    for n in range(1, rows + 1):
        cells = cell(f"A{n}", 240 + n % 20) + cell(f"B{n}", int(n * 7 % 23 < n % 20))
        yield f'<row r="{n}">{cells}</row>'
    yield last


def understated(book: bytes) -> bytes:
    """The last file of the archive declares 1,000 bytes."""
    entry = book.rindex(b"PK\x01\x02")
    return book[: entry + 24] + struct.pack("<I", 1000) + book[entry + 28 :]


def element(kind: int, content: bytes) -> bytes:
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def array(family: int, sides: tuple[int, int], content: bytes = b"") -> bytes:
    head = element(6, struct.pack("<II", family, 1)) + element(5, struct.pack("<ii", *sides))
    return element(14, head + element(1, b"a") + content)


def compressed(chunks: Iterable[bytes]) -> bytes:
    packer = zlib.compressobj(1)
    packed = b"".join(map(packer.compress, chunks)) + packer.flush()
    return _MATLAB + struct.pack("<II", 15, len(packed)) + packed


def zeros(megabytes: int) -> bytes:
    size = megabytes * 10**6
    head = array(_DOUBLE, (size // 8, 1))[8:] + struct.pack("<II", 9, size)
    return compressed([struct.pack("<II", 14, len(head) + size), head, *[bytes(10**6)] * megabytes])


def oversized(megabytes: int) -> dict[str, Callable[[], bytes]]:
    """Name to a function that makes the file. Those that are only large unpack to `megabytes`."""
    padding, far = [" " * 10**6] * megabytes, f"<row>{cell('XFD1048576')}</row>"
    one_text = f"<si><t>{'x' * 32_000}</t></si>"
    fields = element(5, struct.pack("<i", 2)) + element(1, b"f\0" * 1000)
    no_entries = element(5, b"") + element(5, bytes(12)) + element(9, b"")
    return {
        "xlsx, highly compressed": lambda: workbook(padding),
        "xlsx, size understated": lambda: understated(workbook(padding)),
        "xlsx, a cell in the far corner": lambda: workbook(shots(1, far)),
        "xlsx, the same after many rows": lambda: workbook(shots(250 * megabytes, far)),
        "xlsx, one long text in many cells": lambda: workbook(
            ['<row><c t="s"><v>0</v></c></row>' * 100_000], one_text
        ),
        "xlsx, declares 4e9 texts": lambda: workbook(shots(1), count=4 * 10**9),
        "mat, highly compressed": lambda: zeros(megabytes),
        "mat, sparse": lambda: _MATLAB + array(_SPARSE, (2 * 10**9, 2), no_entries),
        "mat, huge cell array in another": lambda: (
            _MATLAB + array(_CELL, (1, 1), array(_CELL, (40_000, 40_000)))
        ),
        "mat, struct of many fields": lambda: _MATLAB + array(_STRUCT, (10**6, 1), fields),
        "mat, a million empty arrays": lambda: compressed(
            [array(_CELL, (10**6, 1), element(14, b"") * 10**6)]
        ),
    }


def measure(path: Path) -> tuple[int, float, float]:
    """Exit status, processor seconds and peak megabytes."""
    command = [sys.executable, "-m", "josephson_switch", "fit", path, "--current=1", "--switches=2"]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    seconds = usage.ru_utime + usage.ru_stime
    return os.waitstatus_to_exitcode(status), seconds, usage.ru_maxrss / 1000


def main() -> None:
    files = {
        "xlsx, 100 rows (read)": lambda: workbook(shots(100)),
        "xlsx, 500,000 rows (read)": lambda: workbook(shots(500_000)),
        **oversized(2000),
    }
    print(f"{'file':<36}{'MB':>6}{'exit':>6}{'seconds':>9}{'ratio':>7}{'peak MB':>9}")
    with tempfile.TemporaryDirectory() as folder:
        path, baseline = Path(folder) / "table", None
        for name, make in files.items():
            size = path.write_bytes(make())
            status, seconds, peak = measure(path)
            baseline = baseline or seconds
            print(
                f"{name:<36}{size / 1e6:6.1f}{status:6}{seconds:9.1f}{seconds / baseline:7.1f}"
                f"{peak:9.0f}"
            )


if __name__ == "__main__":
    main()
