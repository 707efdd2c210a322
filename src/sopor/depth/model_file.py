"""Opening a model file."""

import functools
import importlib
import os
from pathlib import Path

from sopor._output import read_json
from sopor._settings import build_settings
from sopor.depth.index.model import NAMED_PATHS, SHIPPED_NAME
from sopor.depth.model import FORMAT_VERSION, Model, Provenance
from sopor.errors import InputError

_CLASSES = {
    "index": "index.model.IndexModel",
    "arma": "classifiers.state_model.StateModel",
    "higuchi": "classifiers.state_model.StateModel",
    "jansen-rit": "classifiers.state_model.StateModel",
    "svm": "classifiers.svm_model.SvmModel",
    "lz-threshold": "classifiers.threshold_model.ThresholdModel",
}


def load_model(path: str | os.PathLike[str]) -> Model:
    """Open a model that `sopor train` or `Model.save` wrote. It is plain JSON; no code in it runs.

    Args:
        path: Its file, or the name of an index that comes with sopor: `"index-0.2"`, the default
            everywhere, or `"index-0.1"`, for studies that began with it.
    """
    name = os.fspath(path)
    if name in NAMED_PATHS:
        return _named(name)
    return _opened(path, Path(path).name)


def shipped_model() -> Model:
    return _named(SHIPPED_NAME)


def is_shipped(model: Model) -> bool:
    """Whether it is one of the indices that come with sopor."""
    return model.name in NAMED_PATHS


@functools.cache
def _named(name: str) -> Model:
    return _opened(NAMED_PATHS[name], name)


def _opened(path: str | os.PathLike[str], name: str) -> Model:
    document = read_json(path, "model", FORMAT_VERSION)
    try:
        module, _, class_name = _CLASSES[document["method"]].rpartition(".")
        cls: type[Model] = getattr(importlib.import_module(f"sopor.depth.{module}"), class_name)
        model = cls.restore(document["method"], document["settings"], document["parameters"])
        model.provenance = build_settings(Provenance, document["provenance"], owner="provenance")
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"the model file {path} is damaged ({error}); train or copy it again") from error
    model.name = name
    return model
