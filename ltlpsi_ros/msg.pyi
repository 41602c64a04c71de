# For mypy: the build generates this package from msg/.
from typing import Any

def __getattr__(name: str) -> Any: ...
