"""Find the file that a scenario or a map names, also if the path was written on Windows."""

import os
import unicodedata
from pathlib import Path, PureWindowsPath

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.scenario.blanks import plain
from ltlpsi_ros.scenario.shapes import brief


def named_file(folder: Path, name: str) -> Path:
    """The path as it is written if that exists, or else the one that Windows or macOS would open.

    A file that is simply missing is left for its reader to report.
    """
    written = folder / os.path.expanduser(name)
    if os.path.exists(written):
        return written
    windows = PureWindowsPath(name)
    if windows.drive and not name.startswith('/'):
        # A file of the same name nearby may be another map, so it is not taken in its place.
        raise InputError(
            f"'{brief(name)}' is a path on a Windows drive; give it relative to this file, "
            f"such as '{brief(windows.name)}'"
        )
    if any(unicodedata.category(char) in ('Cc', 'Zl', 'Zp') for char in name):
        raise InputError(
            f"'{brief(name)}' has a control character, which is what YAML makes of a backslash "
            'within double quotes; write the path with /'
        )
    path = folder
    for part in Path(os.path.expanduser(name.replace('\\', '/'))).parts:
        path = _entry(path, part)
    return path


def _entry(folder: Path, name: str) -> Path:
    if os.path.exists(folder / name):
        return folder / name
    try:
        alike = sorted(entry for entry in os.listdir(folder) if _folded(entry) == _folded(name))
    except (OSError, ValueError):
        alike = []
    if len(alike) > 1:
        choices = ' or '.join(f"'{brief(entry)}'" for entry in alike[:2])
        raise InputError(f"'{brief(name)}' could be {choices}; spell it as the one that you mean")
    return folder / (alike[0] if alike else name)


def _folded(name: str) -> str:
    """Without case, and without the forms of accents and blanks that reading a file evens out."""
    return unicodedata.normalize('NFKC', plain(name)).casefold()
