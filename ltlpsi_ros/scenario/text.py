"""Read a text file, as an ordinary editor saves it."""

import io
import logging
from pathlib import Path

from bs4.dammit import UnicodeDammit

from ltlpsi_ros.errors import InputError

MIB = 2**20
# A byte-order mark goes before these. The last takes any bytes, so the library never guesses.
_ENCODINGS = ['utf-8', 'windows-1252', 'iso-8859-1']

_logger = logging.getLogger(__name__)
logging.getLogger('bs4.dammit').setLevel(logging.ERROR)  # it warns of a file that is empty


def read_text(path: Path, most_mib: int) -> str:
    """The file's text, without a byte-order mark and with every line end as a line feed."""
    decoded = UnicodeDammit(_read_bytes(path, most_mib), user_encodings=_ENCODINGS)
    encoding = decoded.original_encoding
    if encoding and not encoding.startswith('utf'):
        # Nothing in a file says which code page it is in.
        _logger.warning(
            f'{path}: warning: the file is not in UTF-8, so it is read as {encoding}; '
            'check its accents in an editor, and save it as UTF-8'
        )
    return io.StringIO(decoded.unicode_markup, newline=None).read()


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
