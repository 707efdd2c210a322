"""Opening a model file."""

import functools
import importlib
import os

from sopor._output import read_json
from sopor._settings import build_settings
from sopor.depth.index.model import SHIPPED_PATH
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
    """Open a model that `sopor train` or `Model.save` wrote. It is plain JSON; no code in it runs."""
    document = read_json(path, "model", FORMAT_VERSION)
    try:
        module, _, name = _CLASSES[document["method"]].rpartition(".")
        cls: type[Model] = getattr(importlib.import_module(f"sopor.depth.{module}"), name)
        model = cls.restore(document["method"], document["settings"], document["parameters"])
        model.provenance = build_settings(Provenance, document["provenance"], owner="provenance")
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"the model file {path} is damaged ({error}); train or copy it again") from error
    return model


@functools.cache
def shipped_model() -> Model:
    return load_model(SHIPPED_PATH)
