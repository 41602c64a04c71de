"""Read a text file, as an ordinary editor saves it."""

import io
import logging
import re
from pathlib import Path

from bs4.dammit import UnicodeDammit

from ltlpsi_ros.errors import InputError

MIB = 2**20
_WINDOWS = 'windows-1252'
_OTHER = 'iso-8859-1'  # takes any bytes, so the library never gets as far as guessing
# What a character of UTF-8 looks like in Windows-1252, as Ã¼ for ü. But ß“ and é » are meant.
_GARBLED = re.compile(rb'[\xc2-\xde][\x80-\xbf]|[\xe0-\xf4](?!\xa0)[\x80-\xbf]{2}')

logging.getLogger('bs4.dammit').setLevel(logging.ERROR)  # it warns of a file that is empty


def read_text(path: Path, most_mib: int) -> str:
    """The text of a file in UTF-8, Windows-1252, or UTF-16 or UTF-32 with a byte-order mark.

    It comes without the mark, and with every line end as a line feed.
    """
    raw = _read_bytes(path, most_mib)
    decoded = UnicodeDammit(raw, user_encodings=['utf-8', _WINDOWS, _OTHER])
    encoding = decoded.original_encoding
    if encoding == _OTHER or (encoding == _WINDOWS and _GARBLED.search(raw)):
        raise InputError(
            f'{path}: the file is in an unknown encoding, or in more than one; '
            'open it in an editor, check its accents, and save it as UTF-8'
        )
    # A power cut can end a log with zeros.
    return io.StringIO(decoded.unicode_markup, newline=None).read().rstrip('\0')


def _read_bytes(path: Path, most_mib: int) -> bytes:
    try:
        with path.open('rb') as file:
            raw = file.read(most_mib * MIB + 1)
    except OSError as error:
        raise InputError(f'{path}: cannot read it: {error.strerror}') from None
    except ValueError:
        raise InputError(f'{str(path)!r} is not a file name') from None
    if len(raw) > most_mib * MIB:
        raise InputError(f'{path}: the file is larger than the limit of {most_mib} MiB')
    return raw
