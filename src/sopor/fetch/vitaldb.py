"""Cases of the open data set VitalDB, as a cohort."""

import os
import shutil
import urllib.parse
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import msgspec
import pandas as pd

from sopor._output import (
    as_place,
    check_folder,
    notebook_html,
    read_json,
    staged_file,
    staged_folder,
    stamp,
    write_csv,
    write_json,
)
from sopor._output.publishing import check_company
from sopor._output.scratch import held, scratch_folder
from sopor._output.staging import writing_to
from sopor._progress import progress_bar
from sopor.errors import InputError, SoporWarning, first_few, warn
from sopor.fetch.download import DownloadError, download, is_whole_gzip
from sopor.fetch.vitaldb_tables import (
    LEADING_COLUMNS,
    Cases,
    bis_labels,
    case_list,
    case_ranges,
    chosen_cases,
    cohort_table,
    phase_events,
)
from sopor.io.reading import as_recording

FORMAT_VERSION = 1
URL = "https://api.vitaldb.net"
DATASET_VERSION = "1.0.1"
COHORT = "cohort.csv"
TERMS = (
    "VitalDB is published under CC BY-NC-SA 4.0 and a data use agreement, which you accept yourself by "
    "using it: read both at https://vitaldb.net/dataset. They ask for credit, allow no commercial "
    "use, and pass on to what you make of the data. Cite Lee HC, Park Y, Yoon SB, Yang SM, Park D, "
    "Jung CW. VitalDB, a high-fidelity multi-parameter vital signs database in surgical patients. "
    "Sci Data 2022;9:279."
)
_MOST_OUTAGES = 3


@dataclass(frozen=True)
class Fetched:
    """What `fetch_vitaldb` did.

    Attributes:
        path: The cohort file. It exists unless `cohort` is empty.
        cohort: Its rows, as text: every usable case in the folder, also those of earlier runs.
        n_downloaded: The cases that this run downloaded.
        left_out: By case, why one that was downloaded is not in the cohort, such as that it has no EEG.
        failures: By case, why it could not be downloaded.
    """

    path: Path
    cohort: pd.DataFrame
    n_downloaded: int
    left_out: dict[int, str]
    failures: dict[int, str]

    def _repr_html_(self) -> str:
        title = f"{len(self.cohort):,} cases in {self.path}; {self.n_downloaded:,} newly downloaded"
        causes = {"Left out": self.left_out, "Failed": self.failures}
        remarks = [
            f"{what}: {first_few([f'case {case} ({cause})' for case, cause in cases.items()], 3)}"
            for what, cases in causes.items()
            if cases
        ]
        return notebook_html(title, self.cohort.filter(["subject", *LEADING_COLUMNS]), remarks)


@dataclass(frozen=True)
class _Record:
    """Of a downloaded case: its file's size, and either its cells of the cohort or why it has none."""

    n_bytes: int
    files: dict[str, str]
    fault: str | None = None


def fetch_vitaldb(
    out: str | os.PathLike[str], cases: Cases = None, *, url: str = URL, progress: bool = True
) -> Fetched:
    """Download cases of VitalDB (Lee et al. 2022, Sci Data 9:279), and write a cohort file for them.

    A second call gets only what is missing. The data's terms are written to TERMS.txt; read them first.

    Args:
        out: Gets N.vital, labels/N.bis.csv and events/N.csv for each case, and cohort.csv.
        cases: Their numbers, or text such as "1-100,205". By default all 6,388.
        url: The address of the service, or of a mirror.
        progress: Whether a bar shows.

    Returns:
        The cohort, and the cases that are not in it.
    """
    out, ranges, url = as_place(out), case_ranges(cases), _checked(url)
    check_company(out, "fetch")
    with writing_to(out), scratch_folder(check_folder(out)) as scratch:
        try:
            download(f"{url}/cases", scratch / "cases", must_be_gzip=False)
        except DownloadError as error:
            raise InputError(f"{error}; check the connection and the address") from error
        listed = case_list((scratch / "cases").read_bytes(), f"{url}/cases")
    chosen, run = chosen_cases(ranges, listed), _Run(out, url, listed)
    with writing_to(out), held(run.hidden, f"another download is writing to {out}"):
        try:
            run.get_each(chosen, progress)
        finally:
            cohort = run.write_cohort()
    left_out = {
        case: fault for case in chosen if (record := run.records.get(case)) and (fault := record.fault)
    }
    if left_out:
        causes = [f"case {case} ({fault})" for case, fault in left_out.items()]
        warn(f"not in {COHORT}, and listed in left_out.csv: {first_few(causes, 3)}")
    if run.failures:
        warn(
            f"{len(run.failures):,} of {len(chosen):,} cases were not downloaded; "
            "a second run tries them again"
        )
    return Fetched(out / COHORT, cohort, run.n_downloaded, left_out, run.failures)


class _Run:
    def __init__(self, folder: Path, url: str, listed: pd.DataFrame) -> None:
        self._folder, self._url, self._listed = folder, url, listed
        self.hidden = folder / ".sopor-fetch"
        self.records = {case: record for case in sorted(listed.index) if (record := self._current(case))}
        self.failures: dict[int, str] = {}
        self.n_downloaded = 0

    def get_each(self, cases: list[int], progress: bool) -> None:
        due, outages = [case for case in cases if case not in self.records], 0
        with progress_bar(f"Downloading {len(due):,} cases", len(due), show=progress) as advance:
            done, shown = 0, 0.0

            def show(share: float) -> None:
                nonlocal shown
                advance(done + share - shown)
                shown = done + share

            for case in due:
                if outages >= _MOST_OUTAGES:
                    self.failures[case] = f"not tried, after {outages} cases in a row had failed"
                    continue
                try:
                    self._get(case, show)
                    outages = 0
                except DownloadError as error:
                    self.failures[case] = str(error)
                    outages = outages + 1 if error.is_outage else 0
                done += 1

    def write_cohort(self) -> pd.DataFrame:
        records = sorted(self.records.items())
        cohort = cohort_table(self._listed, {case: each.files for case, each in records if not each.fault})
        faults = [(case, each.fault) for case, each in records if each.fault]
        with staged_folder(self._folder) as stage:
            (stage / "TERMS.txt").write_text(TERMS + "\n", encoding="utf-8")
            if len(cohort):
                write_csv(stage / COHORT, cohort)
            if faults:
                write_csv(stage / "left_out.csv", pd.DataFrame(faults, columns=["caseid", "cause"]))
        return cohort

    def _get(self, case: int, on_progress: Callable[[float], None]) -> None:
        path = self._folder / f"{case}.vital"
        if not is_whole_gzip(path):
            part = self.hidden / f"{case}.part"
            url = f"{self._url}/{DATASET_VERSION}/{case}.vital"
            download(url, part, must_be_gzip=True, on_progress=on_progress)
            with staged_file(path) as scratch:
                shutil.move(part, scratch)
            self.n_downloaded += 1
        try:
            record = _Record(path.stat().st_size, {"recording": path.name} | self._write_tables(case, path))
        except _UnfitError as error:
            record = _Record(path.stat().st_size, {}, str(error))
        write_json(self.hidden / f"{case}.json", stamp("fetch-record", FORMAT_VERSION) | vars(record))
        self.records[case] = record

    def _write_tables(self, case: int, path: Path) -> dict[str, str]:
        try:
            # The analysis gives the file's warnings, where they matter.
            with warnings.catch_warnings(action="ignore", category=SoporWarning):
                recording = as_recording(path)
            labels = bis_labels(recording)
        except InputError as error:
            raise _UnfitError(str(error).partition("; ")[0]) from error
        events = phase_events(self._listed.loc[case].to_dict(), recording.duration_s)
        files = {"labels": f"labels/{case}.bis.csv", "events": f"events/{case}.csv" if len(events) else ""}
        for name, table in zip(files.values(), (labels, events), strict=True):
            if name:
                with staged_file(self._folder / name) as scratch:
                    write_csv(scratch, table)
        return files

    def _current(self, case: int) -> _Record | None:
        """Tables that the user has corrected since count as current."""
        try:
            document = read_json(self.hidden / f"{case}.json", "fetch-record", FORMAT_VERSION)
            record = msgspec.convert(document, _Record)
            is_whole = (self._folder / f"{case}.vital").stat().st_size == record.n_bytes
        except (InputError, OSError, msgspec.ValidationError):
            return None
        return (
            record
            if is_whole and all((self._folder / name).exists() for name in record.files.values())
            else None
        )


class _UnfitError(Exception):
    """A case can't be in the cohort. It is no fault of the folder or the connection."""


def _checked(url: str) -> str:
    try:
        parts = urllib.parse.urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and url.isascii():
            return url.strip().rstrip("/")
    except (ValueError, AttributeError, TypeError):
        pass
    raise InputError(f"{url!r} is no address; give one that starts with https:// or http://")
