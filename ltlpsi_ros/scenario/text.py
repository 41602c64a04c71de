"""Read a text file however an editor saved it."""

import codecs
import re
import unicodedata
from pathlib import Path

from ltlpsi_ros.errors import InputError

MIB = 2**20
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_UNICODE = ('utf-32-le', 'utf-32-be', 'utf-16-le', 'utf-16-be', 'utf-8')
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode('cp1252', 'replace') for byte in range(128, 256)}
# A letter and its accents, in short runs: to compose a long run takes quadratic time.
_ACCENTED = re.compile('[\0-\u02ff]?[^\0-\u02ff]{1,100}')


def read_text(path: Path, most_mib: int) -> str:
    """The file's text, without a byte-order mark and with every line end as a line feed."""
    try:
        with path.open('rb') as file:
            raw = file.read(most_mib * MIB + 1)
    except OSError as error:
        raise InputError(f'{path}: cannot read it: {error.strerror}') from None
    except ValueError:
        raise InputError(f'{str(path)!r} is not a file name') from None
    if len(raw) > most_mib * MIB:
        raise InputError(f'{path}: the file is larger than the limit of {most_mib} MiB')
    text = _decode(raw).replace('\ufeff', '').replace('\r\r\n', '\n')
    text = text.replace('\r\n', '\n').replace('\r', '\n').replace('\xa0', ' ')
    # DOS tools end a file with Ctrl-Z, and a power cut can end it with zeros.
    text = text.rstrip('\x1a\0')
    return _ACCENTED.sub(lambda run: unicodedata.normalize('NFC', run[0]), text)


def _decode(raw: bytes) -> str:
    encoding = _encoding(raw)
    if encoding != 'utf-8':
        # An incremental decoder holds back a last character that was cut in two.
        return codecs.getincrementaldecoder(encoding)('replace').decode(raw)
    # Byte by byte, since one editor may have added to what another wrote.
    return raw.decode(encoding, 'surrogateescape').translate(_WINDOWS)


def _encoding(raw: bytes) -> str:
    """Tell by the mark, or by the zeros round the first character, which is ASCII."""
    for encoding in _UNICODE:
        first = raw[:4].decode(encoding, errors='ignore')[:1]
        if first == '\ufeff' or '\0' < first < '\x80':
            return encoding
    return 'utf-8'
