"""Build the wheel: setuptools packs the Python sources, and CMakeLists.txt makes all the rest."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import ament_package
from setuptools import Command, Distribution, setup

SOURCE = Path(__file__).resolve().parent
GENERATED = 'python'  # where CMake puts the generated modules, under its prefix


def ros_prefix() -> Path:
    """Find where pip has put the ROS build requirements, with or without build isolation."""
    folders = Path(ament_package.__file__).parents
    return next(folder for folder in folders if (folder / 'share' / 'ament_cmake').is_dir())


def run_cmake(build: Path, prefix: Path) -> None:
    """Generate and compile the interfaces in `build`, and install the ROS package in `prefix`."""
    ros = ros_prefix()
    environment = os.environ | {
        'AMENT_PREFIX_PATH': str(ros),
        'CMAKE_PREFIX_PATH': str(ros),
        'PATH': f'{ros / "bin"}{os.pathsep}{os.environ["PATH"]}',
    }
    definitions = {
        'BUILD_TESTING': 'OFF',
        'CMAKE_INSTALL_PREFIX': prefix,
        'CMAKE_SKIP_INSTALL_RPATH': 'ON',
        'LTLPSI_WHEEL': 'ON',
        'PYTHON_INSTALL_DIR': GENERATED,
        'Python3_EXECUTABLE': sys.executable,
    }
    options = [f'-D{name}={value}' for name, value in definitions.items()]
    for arguments in (
        ['-S', SOURCE, '-B', build, '-G', 'Ninja', '-Wno-dev', *options],
        ['--build', build],
        ['--install', build, '--strip'],
    ):
        if subprocess.run(['cmake', *map(str, arguments)], env=environment).returncode:
            sys.exit("CMake failed, see above. It needs C and C++ compilers and Python's headers.")


class InstallRosPackage(Command):
    """Add what CMake installs: interfaces, executables, launch files and the ament index entry."""

    def initialize_options(self) -> None:
        """Start with no destination."""
        self.install_dir = None

    def finalize_options(self) -> None:
        """Take the folder of the wheel that is installed as the prefix."""
        self.set_undefined_options('install', ('install_data', 'install_dir'))

    def run(self) -> None:
        """Build with CMake and move the result into the wheel."""
        with TemporaryDirectory() as scratch:
            # scripts/setup names a folder that lasts, so that only changed interfaces compile.
            build = Path(os.environ.get('LTLPSI_BUILD_DIR', scratch))
            prefix = build / 'prefix'
            shutil.rmtree(prefix, ignore_errors=True)
            run_cmake(build, prefix)
            shutil.copytree(
                prefix / GENERATED / 'ltlpsi_ros',
                self.site_packages() / 'ltlpsi_ros',
                ignore=self.unwanted,
                dirs_exist_ok=True,
            )
            shutil.rmtree(prefix / GENERATED)
            shutil.copytree(prefix, self.install_dir, dirs_exist_ok=True)

    def site_packages(self) -> Path:
        """Give the folder of the wheel that is installed as site-packages."""
        if self.get_finalized_command('build_py').editable_mode:
            # An editable wheel takes no modules, so these travel as data.
            python = f'python{sys.version_info.major}.{sys.version_info.minor}'
            return Path(self.install_dir, 'lib', python, 'site-packages')
        return Path(self.get_finalized_command('install').install_platlib)

    @staticmethod
    def unwanted(folder: str, names: list[str]) -> list[str]:
        """Leave out C sources, bytecode, and the empty __init__.py that would hide ours."""
        hiding = ['__init__.py'] if Path(folder).name == 'ltlpsi_ros' else []
        return [name for name in names if name.endswith(('.c', '__pycache__'))] + hiding


class RosDistribution(Distribution):
    """A distribution with compiled code and data, though setuptools is given a list of neither."""

    def has_ext_modules(self) -> bool:
        """Tag the wheel with this platform and this Python."""
        return True

    def has_data_files(self) -> bool:
        """Have `InstallRosPackage` run."""
        return True

    has_data = has_data_files  # the name by which an editable install asks


setup(distclass=RosDistribution, cmdclass={'install_data': InstallRosPackage})
