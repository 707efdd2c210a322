"""JSON documents, each stamped with its kind and format version."""

import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sopor._version import __version__
from sopor.errors import InputError


def stamp(kind: str, version: int) -> dict[str, Any]:
    """The keys that open every stored JSON document."""
    return {"format": f"sopor-{kind}", "format_version": version, "sopor_version": __version__}


def json_ready(value: Any) -> Any:
    """Turn NumPy values into Python's, and NaN or infinity into None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def write_json(path: Path, document: Mapping[str, Any], *, indent: int | None = 2) -> None:
    path.write_text(json.dumps(json_ready(document), indent=indent) + "\n", encoding="utf-8")


def read_json(path: str | os.PathLike[str], kind: str, newest: int) -> dict[str, Any]:
    """Read a document that `stamp` opened."""
    try:
        document = json.loads(Path(path).read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"can't open {path}: {error.strerror}; check the path") from error
    except (ValueError, RecursionError):
        document = None
    return check_stamp(document, path, kind, newest)


def check_stamp(document: Any, path: str | os.PathLike[str], kind: str, newest: int) -> dict[str, Any]:
    """The document, unless it is of another kind or of a version from the future."""
    if not isinstance(document, dict) or document.get("format") != f"sopor-{kind}":
        raise InputError(f"{path} is not a sopor {kind} file, or is damaged; give one that sopor wrote")
    version = document.get("format_version")
    if not isinstance(version, int) or not 1 <= version <= newest:
        raise InputError(
            f"{path} has format version {version!r} and this sopor reads up to {newest}; upgrade sopor"
        )
    return document
