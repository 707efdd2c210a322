"""`sopor fetch`."""

import textwrap
from typing import Annotated

from typer import Argument, Exit, Option

from sopor.cli import options
from sopor.cli.printing import INTERRUPTED, say
from sopor.errors import InputError

_MOST_ERRORS = 10


def run(
    dataset: Annotated[
        str, Argument(metavar="DATASET", help="vitaldb: 6,388 operations, most with EEG and BIS.")
    ],
    out: options.OutFolder,
    cases: Annotated[
        list[str] | None,
        Option(metavar="1-100,205", help="The cases, by number. Default: all, which is many gigabytes."),
    ] = None,
    url: Annotated[
        str | None, Option(metavar="BASE", help="A mirror's address. Default: https://api.vitaldb.net.")
    ] = None,
) -> None:
    """Download open data as a cohort. No other command uses the internet.

    Writes each case with its BIS and its phases, and cohort.csv, which batch, train and evaluate take as it is.

    A case that fails is listed, and the rest go on (exit status 1). A second run gets only what is missing.

    Example: sopor fetch vitaldb --cases 1-100 --out vitaldb
    """  # noqa: E501  (the help keeps line breaks)
    from sopor.fetch.vitaldb import TERMS, URL, fetch_vitaldb

    if dataset.casefold() != "vitaldb":
        raise InputError(f"sopor can't fetch {dataset!r}; the one data set that it knows is vitaldb")
    print(textwrap.fill(TERMS, 100, break_on_hyphens=False), end="\n\n", flush=True)
    try:
        fetched = fetch_vitaldb(out, ",".join(cases) if cases else None, url=URL if url is None else url)
    except KeyboardInterrupt:
        say("stopped", "what has come is kept, and the same command gets the rest")
        raise Exit(INTERRUPTED) from None
    for case, cause in list(fetched.failures.items())[:_MOST_ERRORS]:
        say("error", f"case {case}: {cause}")
    print(
        f"{fetched.n_downloaded:,} downloaded, {len(fetched.left_out):,} left out, "
        f"{len(fetched.failures):,} failed. "
        f"The cohort has {len(fetched.cohort):,} case{'s' * (len(fetched.cohort) != 1)}."
    )
    if len(fetched.cohort):
        print(f"Analyze it with: sopor batch {fetched.path} --out results")
    if fetched.failures or not len(fetched.cohort):
        raise Exit(1)
