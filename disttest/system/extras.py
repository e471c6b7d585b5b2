"""Imports of optional packages."""

import importlib
from types import ModuleType


class MissingExtra(ImportError):
    """An optional package is not installed."""


def require(module_name: str, extra: str) -> ModuleType:
    """Import a module, or say which extra brings it."""
    try:
        return importlib.import_module(module_name)
    except ImportError as error:
        raise MissingExtra(
            f"this needs {module_name.partition('.')[0]}, which comes with the {extra!r} extra: "
            f'run pip install ".[{extra}]" in a clone of disttest'
        ) from error
