"""`sopor methods`."""

import textwrap

_KINDS = {
    "sopor.training.methods": "Methods, for --method of train and evaluate",
    "sopor.tracks.optional": "Measures, for --measures of analyze, monitor and batch",
}
_PAGES = {
    "training.md": ("index",),
    "phases.md": ("aperiodic", "bands", "coupling", "coherence", "classic-suppression", "westover"),
    "state-classifiers.md": ("arma", "arma-kalman", "higuchi", "jansen-rit"),
    "jansen-rit.md": ("jansen-rit",),
    "field-potentials.md": (
        *("svm", "lz-threshold", "approximate-entropy", "array"),
        *("band-ratios", "edge-gravity", "lempel-ziv", "wavelet-lz"),
    ),
}


def run() -> None:
    """List the methods and measures, with their options and defaults."""
    from sopor._plugins import plugin_module, plugin_names
    from sopor._settings import option_text, plain_settings

    for package, heading in _KINDS.items():
        print(f"{heading}\n")
        for name in plugin_names(package):
            module = plugin_module(package, name, kind="name")
            defaults = " ".join(
                f"{k}={option_text(v) or '(automatic)'}" for k, v in plain_settings(module.Settings()).items()
            )
            print(_wrapped(str(module.__doc__).splitlines()[0], f"  {name:<21}"))
            pages = " and ".join(f"docs/{page}" for page, names in _PAGES.items() if name in names)
            for line in filter(None, [defaults, pages and f"Explained in {pages}"]):
                print(_wrapped(line, " " * 25))
            print()
    print("Options follow the name, as in svm:kernel=linear:hold=3 or arma:order=4+2.")


def _wrapped(text: str, lead: str) -> str:
    return textwrap.fill(
        text, 100, initial_indent=lead, subsequent_indent=" " * len(lead), break_on_hyphens=False
    )
