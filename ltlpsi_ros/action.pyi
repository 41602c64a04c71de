# For mypy: the build generates this package from action/.
from typing import Any

def __getattr__(name: str) -> Any: ...
