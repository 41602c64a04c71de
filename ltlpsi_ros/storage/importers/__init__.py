"""Readers of what earlier releases stored. Each runs once, when a node makes its database.

They give facts of version 1, and leave the earlier files as they are.
"""

from ltlpsi_ros.storage.importers.allocator import import_allocator
from ltlpsi_ros.storage.importers.files import allocator_files, robot_files
from ltlpsi_ros.storage.importers.robot import import_robot

__all__ = ['allocator_files', 'import_allocator', 'import_robot', 'robot_files']
