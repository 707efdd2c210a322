"""The site that `make docs` builds from the README, these pages and the docstrings."""

import re
from pathlib import Path

from pygments.lexers.special import TextLexer

import sopor
from sopor.depth.model import ModelContract

project = "sopor"
author = "The sopor developers"
release = sopor.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["html_image"]
myst_heading_anchors = 4
smartquotes = False  # it would turn --out into a dash

default_role = "literal"
autodoc_default_options = {
    "members": True,
    "imported-members": True,
    "inherited-members": "ModelContract,BaseEstimator,ClassifierMixin,BaseException,ImportError,tuple",
    "member-order": "bysource",
}
autodoc_typehints = "none"  # the docstrings give units and shapes, which the annotations don't
autoclass_content = "both"
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

# The theme brings its own scripts and uses the reader's fonts, so the site works offline.
html_theme = "furo"
html_title = f"sopor {release}"
html_show_copyright = False
html_copy_source = False
html_show_search_summary = False  # it would fetch the pages, which browsers refuse for files
html_static_path = html_css_files = ["site.css"]


def put_readme_first(app, page, source):
    if page == "index":
        readme = Path(app.srcdir, "../README.md").read_text(encoding="utf-8")
        readme = re.sub(r'(\]\(|src=")(?!http|#)', r"\1../", readme).replace("../docs/", "")
        source[0] = f"{readme}\n{source[0]}"


def tidy_docstring(app, kind, name, value, options, lines):
    """Outside backticks, reStructuredText would take |x| and BAD_ for markup."""
    lines[:] = [line for line in lines if not line.startswith("Create new instance of")]  # of a named tuple
    for k, line in enumerate(lines):
        if not line.lstrip().startswith((">>>", "...")):
            lines[k] = re.sub(r"(`+[^`]*`+)|(\||(?<=[A-Z])_\b)", lambda hit: hit[1] or f"\\{hit[2]}", line)


def skip_internal(app, kind, name, value, skip, options):
    """What the engine asks of a model, and what scikit-learn and named tuples add by themselves."""
    added = name.endswith(("_request", "_routing")) or str(value.__doc__).startswith("Alias for field")
    return True if added or name in vars(ModelContract) else None


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", put_readme_first)
    app.connect("autodoc-process-docstring", tidy_docstring)
    app.connect("autodoc-skip-member", skip_internal)
