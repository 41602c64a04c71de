"""Find the package's data files, with or without ROS."""

from pathlib import Path


def share_folder() -> Path:
    """The folder with package.xml and config/: the checkout, or `<prefix>/share/ltlpsi_ros`."""
    home, *above = Path(__file__).absolute().parents[2:]
    folders = [home, *(prefix / 'share' / 'ltlpsi_ros' for prefix in (home, *above))]
    return next((folder for folder in folders if (folder / 'package.xml').is_file()), home)
