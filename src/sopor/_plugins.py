"""Packages in which each module is one choice that users make by name, such as a measure or a method."""

import importlib
import pkgutil
from types import ModuleType

from sopor._settings import check_choice


def plugin_names(package: str) -> list[str]:
    """The package's modules, with hyphens for underscores."""
    modules = pkgutil.iter_modules(importlib.import_module(package).__path__)
    return sorted(module.name.replace("_", "-") for module in modules)


def plugin_module(package: str, name: str, *, kind: str) -> ModuleType:
    check_choice(kind, name, plugin_names(package))
    return importlib.import_module(f"{package}.{name.replace('-', '_')}")
