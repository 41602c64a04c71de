# For mypy: the build generates this package from srv/.
from typing import Any

def __getattr__(name: str) -> Any: ...
