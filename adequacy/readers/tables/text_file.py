"""Bytes to text, for every text file that users hand us."""

import codecs
import math
import re
import stat
from pathlib import Path

from charset_normalizer import CharsetMatch, from_bytes

from adequacy.model.errors import Findings, InputError, Problem, emit_warnings
from adequacy.readers.cache.inputs import record_file

MOST_FILE_BYTES = 256 * 2**20
_REMEDY = "Save it as UTF-8 (in Excel, 'CSV UTF-8' or xlsx). A case's table may instead name its code_page."
# What spreadsheets and grid tools write. The fewer there are, the surer the choice among them.
_UTF_8, _WIDE_UNICODE = ("ascii", "utf_8"), ("utf_16", "utf_16_le", "utf_16_be", "utf_32")
_CODE_PAGES = [*(f"cp{number}" for number in range(1250, 1258)), "gb18030", "cp950", "cp932", "cp949"]
# DOS programs end a file with Ctrl-Z.
_END_MARKS = "\0\x1a"


def read_bytes(path: Path) -> bytes:
    file = str(path)
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(Problem("this is a folder or a device, not a file", "Name a file.", file))
        if status.st_size > MOST_FILE_BYTES:
            cause = f"the file is larger than the limit of {MOST_FILE_BYTES // 2**20} MiB"
            raise InputError(Problem(cause, "Check that it is the right file, or split it.", file))
        content = path.read_bytes()
        record_file(path, content)
        return content
    except OSError as error:
        raise InputError(Problem(f"cannot read the file: {error.strerror}", file=file)) from None


def read_text(path: Path, findings: Findings | None = None, *, code_page: str | None = None) -> str:
    """`code_page` is used, in place of detecting one, where the file is not Unicode."""
    return re.sub(r"\r\n?", "\n", decode(read_bytes(path), str(path), findings, code_page))


def decode(data: bytes, file: str, findings: Findings | None = None, code_page: str | None = None) -> str:
    pages = [codecs.lookup(code_page).name] if code_page else _CODE_PAGES
    unicode = (*_UTF_8, *_WIDE_UNICODE) if b"\0" in data.rstrip(b"\0") else _UTF_8
    # Tables are mostly numbers and signs, so no reading is too untidy to be the right one.
    matches = from_bytes(data, threshold=math.inf, cp_isolation=[*unicode, *pages])
    match = min(matches, key=_unlikelihood, default=None)
    if match is None:
        cause = f"the file is neither UTF-8 nor {code_page}" if code_page else "the file is not text"
        raise InputError(Problem(cause, _REMEDY, file))
    if "\0" in (text := str(match).rstrip(_END_MARKS)):
        cause = "there is a NUL byte, so the file is damaged or is not text"
        row = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(Problem(cause, "Delete the byte, or export the file again.", file, row))
    if not (code_page or _is_unicode(match)) and (word := re.search(r"\w*[^\x00-\x7f]\w*", text)):
        message = (
            f"{file} is not UTF-8, and its code page is not certain. It was read as {match.encoding}, which "
            f"gives {word[0][:40]!r}. If that is wrong: {_REMEDY}"
        )
        findings.warn(message) if findings else emit_warnings([message])
    return text.lstrip("\ufeff")


def _is_unicode(match: CharsetMatch) -> bool:
    return match.encoding in (*_UTF_8, *_WIDE_UNICODE)


def _unlikelihood(match: CharsetMatch) -> tuple[bool, bool, float, bool]:
    """Valid Unicode is no accident, but for UTF-16, which reads any bytes and then loses their line ends.

    Among equally tidy code pages, the Western one is the commonest.
    """
    loses_lines = not match.bom and 2 * str(match).count("\n") < match.raw.count(b"\n")
    return (
        loses_lines,
        not _is_unicode(match),
        round(match.chaos, 2),
        "cp1252" not in match.could_be_from_charset,
    )
