"""Reading text as people save it, and writing files so that a fault damages nothing."""

import codecs
import contextlib
import os
import re
import stat
import warnings

from gcsplan.errors import InputError
from gcsplan.limits import MAX_FILE_BYTES

FilePath = str | os.PathLike[str]

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: FilePath, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    """The file's content. Raises InputError if it cannot be read or is above `max_bytes`."""
    name = os.fspath(path)
    try:
        with open(name, "rb") as file:
            # Pipes and devices state no size, so the read is bounded too.
            size = os.fstat(file.fileno()).st_size
            data = file.read(max_bytes + 1) if size <= max_bytes else b""
    except FileNotFoundError:
        raise InputError(f"there is no such file{_similar_file(name)}", file=name) from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {_reason(error)}", file=name) from None
    if max(size, len(data)) > max_bytes:
        raise InputError(f"the file is larger than the limit of {max_bytes:,} bytes", file=name)
    return data


def read_text(path: FilePath, max_bytes: int = MAX_FILE_BYTES) -> str:
    """The file's text, from UTF-8, UTF-16, UTF-32 or Windows-1252, with every line end as \\n."""
    text = _decode(read_bytes(path, max_bytes), os.fspath(path))
    # Joined files keep their marks, and DOS tools end a file with Ctrl-Z.
    return re.sub(r"\r+\n|\r", "\n", text).replace("\ufeff", "").rstrip("\x1a")


def _decode(data: bytes, name: str) -> str:
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        cause = "this is an office document or an archive; save it as text (a table as CSV)"
        raise InputError(cause, file=name)
    stated = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if stated is None and data[:200].count(0) > len(data[:200]) // 8:
        stated = "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    try:
        text = data.decode(stated or "utf-8")
    except UnicodeDecodeError as error:
        if stated is None:
            text = _decode_code_page(data, name)
        else:
            line = data.count(b"\n", 0, error.start) + 1
            cause = f"this is not valid {stated.upper()} text; save the file as UTF-8"
            raise InputError(cause, file=name, line=line) from None
    if "\0" in text:
        raise InputError("it holds null bytes, so it is a binary file and not text", file=name)
    return text


def _decode_code_page(data: bytes, name: str) -> str:
    """A file does not say which code page it is in. Western text has few accents in a row."""
    text = data.decode("cp1252", errors="replace")
    content = re.sub(r"(?m)(^|[ \t])#.*", "", text)
    if foreign := re.search(r"[^\0-\x7f\xa0]{4}|[\ufffdƒ]|[ÂÃ][\xa0-\xbf]", content):
        raise InputError(
            "the encoding is neither Unicode nor Western European (Windows-1252), "
            "so names would be misread; save the file as UTF-8",
            file=name,
            line=content.count("\n", 0, foreign.start()) + 1,
        )
    if not content.isascii():
        warnings.warn(
            f"{name} is not UTF-8, so it was read as Windows-1252; if names look wrong, "
            "save it as UTF-8",
            stacklevel=2,
        )
    return text


def write_atomically(path: FilePath, data: str | bytes) -> None:
    """Write the whole file, as UTF-8 if it is text, or else leave what was there untouched."""
    name = os.fspath(path)
    content = data.encode("utf-8", errors="backslashreplace") if isinstance(data, str) else data
    try:
        if os.path.exists(name) and not os.path.isfile(name):
            with open(name, "wb") as stream:  # a pipe or device must not be replaced
                stream.write(content)
        else:
            _replace(os.path.realpath(name), content)
    except BrokenPipeError:
        raise
    except (OSError, ValueError) as error:
        missing = isinstance(error, FileNotFoundError)
        reason = "its folder does not exist" if missing else _reason(error)
        raise InputError(f"cannot be written: {reason}", file=name) from None


def _replace(target: str, content: bytes) -> None:
    exists = os.path.exists(target)
    if exists and not os.access(target, os.W_OK):
        raise PermissionError("it is read-only")
    draft = os.path.join(os.path.dirname(target), f".gcsplan-{os.urandom(6).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if exists:
            os.chmod(draft, stat.S_IMODE(os.stat(target).st_mode))
        os.replace(draft, target)
    finally:
        with contextlib.suppress(OSError):
            os.unlink(draft)


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()


def _similar_file(name: str) -> str:
    import difflib

    folder, base = os.path.split(name)
    try:
        near = difflib.get_close_matches(base, os.listdir(folder or "."), n=1, cutoff=0.8)
    except OSError:
        return ""
    return f"; did you mean {os.path.join(folder, near[0])!r}?" if near else ""
