"""Files as text, whichever encoding they were saved in."""

import codecs
import gzip
import json
import zlib
from pathlib import Path
from typing import Any

from bushfire_pyomo import limits
from bushfire_pyomo.errors import InputError, Unusable

# UTF-32 comes first because its mark begins with that of UTF-16.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
GZIP_MARK = b"\x1f\x8b"
ENCODING_OPTION = "--encoding (`encoding` under [tables])"


def unzipped_name(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def printable(text: str) -> str:
    """The text with escapes for what UTF-8 cannot hold, such as the bytes of a file's name in Latin-1."""
    return text.encode(errors="backslashreplace").decode()


def read_json(path: Path, name: str, encoding: str | None) -> Any:
    try:
        return json.loads(read_text(path, encoding)[0])
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: not valid JSON ({error}). Download or export it again.") from error


def require_file(path: Path) -> None:
    """Refuse what is missing, no regular file or too large, before any of it is read."""
    try:
        found, size = path.is_file(), path.stat().st_size
    except (OSError, ValueError):
        raise InputError(f"{path}: there is no such file. Check the path.") from None
    if not found:
        raise InputError(f"{path}: this is not a file. Name the file itself.")
    limits.require_within(size, limits.FILE_BYTES, f"{path}: the size in bytes", "Cut it to what you need.")


def read_bytes(path: Path, most: int = -1) -> bytes:
    """The content, or its first `most` bytes. A gzipped file is unpacked, whatever its name."""
    require_file(path)
    try:
        with path.open("rb") as file:
            if not file.peek(2).startswith(GZIP_MARK):
                return file.read(most)
            data = bytearray()
            with gzip.open(file) as unpacked:
                while (most < 0 or len(data) < most) and (chunk := unpacked.read(1 << 20)):
                    data += chunk
                    what = f"{path}: its unpacked size in bytes"
                    limits.require_within(len(data), limits.FILE_BYTES, what, "Cut it to what you need.")
            return bytes(data if most < 0 else data[:most])
    except (gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise Unusable(f"{path}: cannot be unpacked ({error}). Compress it again.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Close it or check access.") from None


def read_text(path: Path, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text, with every line ending in \\n, and notes on anything assumed.

    `encoding` is for files that are not Unicode: one that shows its own encoding is read in that.
    """
    data = read_bytes(path)
    notes = []
    chosen = _evident_encoding(data) or encoding
    if chosen is None:
        chosen = "cp1252"
        notes.append(
            f"{path.name} is not UTF-8 and was read as Windows-1252. "
            f"If names look wrong, set {ENCODING_OPTION}."
        )
    try:
        # Windows-1252 leaves five bytes unassigned, and a name in an unused column may hold them.
        text = data.decode(chosen, "replace" if notes else "strict")
    except (LookupError, ValueError) as error:
        raise InputError(
            f"{path}: cannot be read as {chosen} ({error}). Save it as UTF-8, or set {ENCODING_OPTION}."
        ) from None
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{path}: this is not a text file. Save it as UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n"), notes


def _evident_encoding(data: bytes) -> str | None:
    for mark, name in MARKS:
        if data.startswith(mark):
            return name
    head = data[:2000]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 4:
            return name
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"
