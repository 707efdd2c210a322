"""Which format a path holds, which files make up a recording, and which recordings a folder holds."""

import importlib
import os
import re
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from sopor._output import note_input
from sopor.errors import InputError, check_type


@dataclass(frozen=True)
class Format:
    """A module in `io.formats`, and the endings of the files that it reads.

    A folder that has an entry matching one of `folder_marks` is one such recording.
    """

    module: str
    description: str
    suffixes: tuple[str, ...] = ()
    folder_marks: tuple[str, ...] = ()

    def reader(self) -> ModuleType:
        return importlib.import_module(f"sopor.io.formats.{self.module}")


_TEXT = Format("text", "a table", (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz", ".txt.gz", ".xlsx"))
_SEDLINE = Format("sedline", "a Sedline export")
_NEUROTYCHO = Format("neurotycho", "a Neurotycho session")
_FORMATS = (
    Format("edf", "an EDF or BDF file", (".edf", ".bdf", ".rec")),
    Format("matlab", "a MATLAB file", (".mat",)),
    Format("arrays", "a NumPy file of numbers", (".npy", ".npz")),
    Format("bis", "a BIS export", (".r2a", ".r4a")),
    Format("vital", "a VitalDB file", (".vital",)),
    Format("live", "a recording of sopor monitor", (".sopor",)),
    Format("mne_raw", "a BrainVision recording", (".vhdr", ".ahdr")),
    Format("mne_raw", "a continuous EEGLAB recording", (".set",)),
    Format("mne_raw", "a raw FIF file", (".fif", ".fif.gz")),
    Format("mne_raw", "a Blackrock file", tuple(f".ns{number}" for number in range(1, 7))),
    Format("mne_raw", "a Nihon Kohden recording", (".eeg",)),
    Format("mne_raw", "a GDF file", (".gdf",)),
    Format("mne_raw", "a Neuroscan or ANT file", (".cnt",)),
    Format("mne_raw", "an EGI recording", (".mff", ".raw")),
    Format("mne_raw", "a Curry or BCI2000 recording", (".cdt", ".dat")),
    Format("mne_raw", "a Persyst recording", (".lay",)),
    Format("mne_raw", "a Nicolet recording", (".data",)),
    Format("mne_raw", "a Neuroelectrics file", (".nedf",)),
    Format("mne_raw", "an eXimia file", (".nxe",)),
    Format("mne_raw", "a MEF3 recording", (".mefd",)),
    Format("mne_raw", "a CTF or KIT recording", (".ds", ".sqd", ".con")),
    Format("neo_raw", "a Spike2 file", (".smr",)),
    Format("neo_raw", "a Neuralynx recording", (".ncs",), ("*.ncs", "*.Ncs")),
    Format("neo_raw", "an Intan file", (".rhd", ".rhs")),
    Format("neo_raw", "a Plexon file", (".plx",)),
    Format("neo_raw", "a TDT block", (".tsq",), ("*.tsq",)),
    Format(
        "neo_raw",
        "an Open Ephys recording",
        (".oebin", ".continuous"),
        ("structure.oebin", "*.continuous", "Record Node *", "experiment*/recording*/structure.oebin"),
    ),
    Format("xdf", "an XDF file", (".xdf", ".xdfz")),
    Format("wfdb_record", "a WFDB record", (".hea",)),
    Format("biopac", "an AcqKnowledge file", (".acq",)),
    _TEXT,
)
_FOLDER_SUFFIXES = (".mff", ".mefd", ".ds")
# For the file that names a recording, the endings of the files of the same stem that belong to it.
_COMPANIONS = {
    ".vhdr": (".eeg", ".vmrk", ".dat"),
    ".ahdr": (".eeg", ".amrk"),
    ".set": (".fdt",),
    ".r2a": (".spa", ".t_a", ".h_a"),
    ".r4a": (".spa", ".t_a", ".h_a"),
    ".hea": (".dat",),
    ".lay": (".dat",),
    ".mat": (".hea",),
    ".eeg": (".21e", ".log", ".pnt"),
    ".cdt": (".cdt.dpa", ".cdt.cef", ".cdt.dpo"),
    ".dat": (".dap", ".rs3", ".cef"),
    ".data": (".head",),
    ".tsq": (".tev", ".tbk", ".Tbk", ".tdx"),
}
# What a recorder's folder holds beside its marks; other files in it may be recordings of their own.
_IN_FOLDERS = re.compile(r"(?i).*\.(ncs|nev|tsq|tev|tbk|tdx|sev|continuous|events|oebin|openephys)")
_OPEN_EPHYS_FOLDERS = ("continuous", "events", "spikes", "Record Node *", "experiment*")
_FIRST_BYTES = 16
BCI2000_MARKS = (b"BCI2000V", b"HeaderLen")
EVENTS_FILE = "events.csv"
SEDLINE_FILE = re.compile(r"EEG_(\d{6}_\d{6})\.edf", re.IGNORECASE)
NEUROTYCHO_FILE = re.compile(r"ECoG_ch(\d+)\.mat", re.IGNORECASE)
NEUROTYCHO_SESSION = re.compile(r"Session(\d+)", re.IGNORECASE)


def existing_path(path: str | os.PathLike[str]) -> Path:
    """The path made absolute, if it is a folder or a file with something in it."""
    check_type("path", path, str | os.PathLike, "text or a Path")
    found = Path(os.path.abspath(Path(path).expanduser()))  # noqa: PTH100  (a link keeps its own name)
    try:
        size = found.stat().st_size
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "not a file name"
        raise InputError(f"can't open {path}: {reason.lower()}; check the path") from error
    if not found.is_dir() and not found.is_file():
        raise InputError(f"{path} is not an ordinary file; save the data to one first")
    if found.is_file() and not size:
        raise InputError(f"{path} is empty; copy or export it again")
    note_input(found)
    return found


def format_of(path: Path) -> Format:
    found = _format_or_none(path)
    if found:
        return found
    if (path / "Condition.mat").is_file():
        raise InputError(f"{path.name} has Neurotycho's markers but no ECoG_ch files; add them")
    if path.is_dir():
        raise InputError(
            f"{path.name} is a folder, but not one recording; give a file in it, "
            "or use `sopor batch` for all of them"
        )
    raise InputError(_advice(path))


def first_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_FIRST_BYTES)
    except OSError:
        return b""


def numbered(folder: Path, pattern: re.Pattern[str]) -> dict[int, Path]:
    """The entries of a folder whose names match, by the number in the name and in its order."""
    matches = ((pattern.fullmatch(path.name), path) for path in folder.iterdir())
    return dict(sorted((int(match[1]), path) for match, path in matches if match))


def companion(path: Path, suffix: str) -> Path | None:
    """The file beside `path` with the same stem and this ending, in either letter case."""
    return next(filter(Path.is_file, map(path.with_suffix, (suffix, suffix.upper()))), None)


def recording_stem(path: str | os.PathLike[str]) -> str:
    """The name of a recording without its ending, which may be double as in .csv.gz."""
    path = Path(path)
    return path.name if path.is_dir() else Path(re.sub(r"(?i)\.gz$", "", path.name)).stem


def recording_files(path: str | os.PathLike[str]) -> list[Path]:
    """Every file that reading `path` may open."""
    path = Path(path)
    if path.suffix.lower() in (".oebin", ".continuous"):
        path = path.parent
    if path.is_dir() and (found := _format_or_none(path)) and found not in (_SEDLINE, _NEUROTYCHO):
        inner = [each for name in _OPEN_EPHYS_FOLDERS for each in path.glob(f"{name}/**/*")]
        own = [each for each in path.iterdir() if _IN_FOLDERS.fullmatch(each.name)] + inner
        return sorted(filter(Path.is_file, own if found.folder_marks else path.rglob("*")))
    if not path.is_dir():
        others = [companion(path, suffix) for suffix in _COMPANIONS.get(path.suffix.lower(), ())]
        if NEUROTYCHO_FILE.fullmatch(path.name):
            others.append(path.with_name("Condition.mat"))
        if path.suffix.lower() == ".sopor":
            others.append(path.with_name(EVENTS_FILE))
        others += _later_fif_parts(path)
        return [path, *(other for other in others if other and other.is_file())]
    sessions = numbered(path, NEUROTYCHO_SESSION).values()
    parts = [*numbered(path, SEDLINE_FILE).values(), *numbered(path, NEUROTYCHO_FILE).values()]
    parts += [file for session in sessions if session.is_dir() for file in recording_files(session)]
    return [*parts, *path.glob("Condition.mat")]


def find_recordings(folder: str | os.PathLike[str]) -> list[Path]:
    """The recordings in a folder and its subfolders, sorted.

    A recorder's folder counts as one, and so does a set of files such as BrainVision's. Hidden
    files, sopor's own results, and tables of labels, cohorts or positions are left out. Damaged recordings
    are listed, so that reading them can say what is wrong.
    """
    folder = existing_path(folder)
    if not folder.is_dir():
        raise InputError(f"{folder.name} is a file; give a folder")
    found: list[Path] = []
    for parent, subfolders, names in os.walk(folder):
        here = Path(parent)
        files = [here / name for name in names if not name.startswith((".", "~$"))]
        subfolders[:] = [name for name in subfolders if not re.fullmatch(r"\..*|moved-aside-\d+", name)]
        if _format_or_none(here):
            found.append(here)
            own = set(recording_files(here))
            files = list(set(files) - own)
            inner = {file.relative_to(here).parts[0] for file in own}
            subfolders[:] = [
                each for each in subfolders if each not in inner and not NEUROTYCHO_SESSION.fullmatch(each)
            ]
        parts = {part for file in files for part in _later_fif_parts(file)}
        found += [file for file in files if file not in parts and _is_recording(file)]
    return sorted(found)


def _format_or_none(path: Path) -> Format | None:
    if path.is_dir():
        try:
            if numbered(path, SEDLINE_FILE):
                return _SEDLINE
            folders = [path, *filter(Path.is_dir, numbered(path, NEUROTYCHO_SESSION).values())]
            if any(numbered(folder, NEUROTYCHO_FILE) for folder in folders):
                return _NEUROTYCHO
            if path.suffix.lower() in _FOLDER_SUFFIXES:
                return _by_ending(path)
            return next(
                (each for each in _FORMATS if any(any(path.glob(m)) for m in each.folder_marks)), None
            )
        except OSError as error:
            raise InputError(f"can't open {path}: {error.strerror}; check its permissions") from error
    if NEUROTYCHO_FILE.fullmatch(path.name):
        return _NEUROTYCHO
    if SEDLINE_FILE.fullmatch(path.name):
        return _SEDLINE
    return _by_ending(path) if _bears_out_its_ending(path) else None


def _by_ending(path: Path) -> Format | None:
    return next((each for each in _FORMATS if path.name.lower().endswith(each.suffixes)), None)


def _bears_out_its_ending(path: Path) -> bool:
    """Some endings are used by many programs, so the content or a file beside it must tell the format."""
    match path.suffix.lower():
        case ".eeg":
            return first_bytes(path).startswith((b"EEG-", b"QI-", b"DAE-"))
        case ".dat":
            return bool(companion(path, ".dap")) or first_bytes(path).startswith(BCI2000_MARKS)
        case ".data":
            return bool(companion(path, ".head"))
        case ".raw":
            return 2 <= int.from_bytes(first_bytes(path)[:4], "big") <= 7
    return True


def _advice(path: Path) -> str:
    """What to do with a file that is in no known format."""
    suffix = path.suffix.lower()
    owners = [owner for owner, others in _COMPANIONS.items() if suffix in others]
    there = [owner for owner in owners if companion(path, owner)]
    if there or (owners and suffix not in (".dat", ".eeg", ".log")):
        return f"{path.name} is only a part of a recording; give its {' or '.join(there or owners)} file"
    if any((folder / "structure.oebin").is_file() for folder in path.parents[:3]):
        return (
            f"{path.name} is only a part of an Open Ephys recording; give the folder that has structure.oebin"
        )
    if suffix == ".dat":
        return (
            f"{path.name} has no header beside it that tells its channels, rate and scale; give the file or "
            "folder that its recorder wrote with it, or save the samples as EDF or .npy"
        )
    if suffix == ".eeg":
        return f"{path.name} is no Nihon Kohden file; if it is BrainVision's, give its .vhdr file"
    return (
        f"sopor doesn't know the format of {path.name}; convert it to EDF, .mat, .npy or .csv "
        "(`sopor info --help` lists the others)"
    )


def _later_fif_parts(path: Path) -> list[Path]:
    parts: list[Path] = []
    while path.suffix == ".fif" and (part := path.with_stem(f"{path.stem}-{len(parts) + 1}")).is_file():
        parts.append(part)
    return parts


def _is_recording(path: Path) -> bool:
    found = _format_or_none(path)
    if found is _TEXT:
        return found.reader().may_hold_samples(path)
    if path.suffix.lower() == ".hea" and companion(path, ".mat"):
        return False
    return found is not None and not re.fullmatch(r"Condition\.mat|ECoGTime\.mat|\w+Map\.mat", path.name)
