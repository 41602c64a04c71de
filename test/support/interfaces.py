"""Stand-ins for `nav2_msgs` and `tf2_msgs`, which are not on PyPI.

interfaces/ has our own definitions of `NavigateToPose` and `TFMessage`, and of nothing else in
those packages. ROS's real generators build them. Only a process with these variables has them:

    team.environment |= interfaces.environment('nav2_msgs', 'tf2_msgs')
"""

import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import ament_package

from support import ROOT

SOURCE = Path(__file__).with_suffix('')
CACHE = ROOT / 'build' / 'stand-ins'
FOLDERS = {'PYTHONPATH': 'python', 'LD_LIBRARY_PATH': 'lib'}  # in a prefix


def environment(*packages, present=os.environ):
    """The variables to add to `present` for these packages. One that is installed needs none."""
    prefixes = [_built(package) for package in packages if not find_spec(package)]
    if not prefixes:
        return {}
    return {
        name: _search_path(*(prefix / folder for prefix in prefixes), present.get(name))
        for name, folder in FOLDERS.items()
    }


def _built(package):
    """The prefix of a stand-in, which the first caller builds while the others wait."""
    if not (SOURCE / package).is_dir():
        raise ValueError(f'{SOURCE} has no stand-in for {package}')
    prefix = CACHE / package / _digest(package)
    CACHE.mkdir(parents=True, exist_ok=True)
    with (CACHE / f'{package}.lock').open('w') as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not prefix.exists():
            shutil.rmtree(prefix.parent, ignore_errors=True)
            prefix.parent.mkdir()
            with TemporaryDirectory(dir=prefix.parent) as scratch:
                # Moved when it is whole, so that an interrupted build is not taken for one.
                _build(package, Path(scratch)).rename(prefix)
    return prefix


def _digest(package):
    """Of all that a build depends on."""
    ros = _ros_prefix()
    files = [
        Path(__file__),
        *SOURCE.glob('*.*'),
        *(SOURCE / package).glob('*/*'),
        *ros.glob('share/rosidl_*/package.xml'),
        ros / 'share' / 'geometry_msgs' / 'package.xml',
    ]
    contents = [(str(path), path.read_bytes()) for path in sorted(files)]
    return hashlib.sha256(repr((sys.version, contents)).encode()).hexdigest()[:16]


def _build(package, folder):
    ros = _ros_prefix()
    prefix = folder / 'prefix'
    variables = os.environ | {
        'AMENT_PREFIX_PATH': str(ros),
        'CMAKE_PREFIX_PATH': str(ros),
        'PATH': _search_path(ros / 'bin', os.environ['PATH']),
    }
    definitions = {
        'BUILD_TESTING': 'OFF',
        'CMAKE_INSTALL_PREFIX': prefix,
        'CMAKE_SKIP_INSTALL_RPATH': 'ON',
        'PACKAGE': package,
        'PYTHON_INSTALL_DIR': FOLDERS['PYTHONPATH'],
        'Python3_EXECUTABLE': sys.executable,
    }
    options = [f'-D{name}={value}' for name, value in definitions.items()]
    if shutil.which('ninja', path=variables['PATH']):
        options.append('-GNinja')
    for arguments in (
        ['-S', SOURCE, '-B', folder, '-Wno-dev', *options],
        ['--build', folder, '--parallel', 1],  # other tests are running
        ['--install', folder],
    ):
        done = subprocess.run(
            ['cmake', *map(str, arguments)], env=variables, capture_output=True, text=True
        )
        if done.returncode:
            raise RuntimeError(f'cannot build {package}:\n{done.stdout}{done.stderr}')
    return prefix


def _ros_prefix():
    folders = Path(ament_package.__file__).parents
    return next(folder for folder in folders if (folder / 'share' / 'ament_cmake').is_dir())


def _search_path(*parts):
    return os.pathsep.join(str(part) for part in parts if part)
