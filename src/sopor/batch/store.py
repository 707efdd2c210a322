"""The output folder of a batch: its results, and a record of each in a hidden folder."""

import contextlib
import dataclasses
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import msgspec

from sopor._output import read_json, stamp, write_json
from sopor._output.ownership import BATCH_FOLDER, KINDS, digests_in, owned_in
from sopor._output.publishing import publish
from sopor._output.scratch import clear_abandoned, held, scratch_folder
from sopor._output.staging import writing_to
from sopor.analysis import PARQUET, REPORT, RESULT_FILES
from sopor.batch.job import Product
from sopor.batch.listing import Member
from sopor.batch.records import FORMAT_VERSION, Record, input_files, marks_of
from sopor.batch.settings import Settings
from sopor.errors import InputError

_OUTDATED = ".outdated"


class Store:
    """Only the process that holds the lock changes results. `moved` tells what was moved aside for them."""

    stage: Path

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._hidden = folder / BATCH_FOLDER
        self._records = self._hidden / "records"
        self.moved: list[str] = []

    @contextlib.contextmanager
    def opened(self) -> Iterator[None]:
        """Lock the folder and clear what killed runs left. A run that gave nothing leaves nothing."""
        is_new = not self.folder.exists()
        with writing_to(self.folder), held(self._hidden, f"another batch is writing to {self.folder}"):
            self._records.mkdir(exist_ok=True)
            clear_abandoned(self.folder)
            for stage in self._hidden.iterdir():
                if stage != self._records:
                    shutil.rmtree(stage, ignore_errors=True)
            try:
                with scratch_folder(self._hidden) as self.stage:
                    yield
            finally:
                if not any(self._records.iterdir()):
                    shutil.rmtree(self._hidden, ignore_errors=True)
                if is_new and not any(self.folder.iterdir()):
                    self.folder.rmdir()

    def records(self) -> Iterator[tuple[str, Record]]:
        """Each with the name of its folder."""
        found = ((path.stem, self.read(path.stem)) for path in sorted(self._records.glob("*.json")))
        return ((name, record) for name, record in found if record)

    def reserved_names(self, members: Iterable[Member]) -> set[str]:
        """Names that a result can't have: those of files, and of folders where it could meet an input."""
        root, inputs = self.folder.resolve(), []
        for entry in (member.entry for member in members):
            inputs += [
                entry.recording,
                *(path for path in entry.tables().values() if path.name in RESULT_FILES),
            ]
        places = (Path(os.path.realpath(path)) for path in inputs)
        holders = {place.relative_to(root).parts[0] for place in places if root in place.parents}
        return {*KINDS["batch"].files, *holders, *(path.name for path in root.iterdir() if not path.is_dir())}

    def current(self, name: str, member: Member, settings: Settings, extras: set[str]) -> Record | None:
        """The record of a result that is whole and was made from this input with these settings.

        `extras` are the optional files that are wanted. Those that an earlier run wrote beyond them may stay.
        """
        record = self.read(name)
        if record is None or not settings.made(record, member) or not extras <= record.outputs.keys():
            return None
        try:
            files = input_files(member.entry)
            if files.keys() != record.inputs.keys():
                return None
            unwanted = {REPORT, PARQUET} - extras
            files |= self._paths(name, record.outputs.keys() - unwanted)
            marks = marks_of(files)
            if not record.has_content(files, marks):
                return None
        except OSError:
            return None
        fresh = dataclasses.replace(
            record, source=member.source, repeat=member.repeat, marks=record.marks | marks
        )
        if fresh != record:
            self._write(name, fresh)
        return fresh

    def publish(
        self, name: str, member: Member, settings: dict[str, Any], product: Product, warnings: Iterable[str]
    ) -> Record:
        """Move a result into place. Its record comes last, so a kill at any point has it redone."""
        self._publish(product.folder, self.folder / name, product.outputs, "summary")
        shutil.rmtree(product.folder, ignore_errors=True)
        record = Record(
            member.source,
            member.repeat,
            settings,
            product.inputs,
            product.outputs,
            product.marks | marks_of(self._paths(name, product.outputs)),
            product.outline,
            list(warnings),
        )
        self._write(name, record)
        return record

    def retire(self, name: str) -> None:
        """Rename the earlier result of a recording that now fails: it isn't lost, and can't be mistaken."""
        folder = self.folder / name
        owned = owned_in(folder)
        if owned.kind == "summary" and not all(file.endswith(_OUTDATED) for file in owned.result):
            with scratch_folder(self.stage) as renamed:
                for file in owned.result:
                    if owned.is_intact(folder, file):
                        shutil.copy(folder / file, renamed / f"{file}{_OUTDATED}")
                self._publish(renamed, folder, digests_in(renamed), "summary")

    @contextlib.contextmanager
    def new_overview(self) -> Iterator[Path]:
        """Yield a folder whose files take the place of the cohort's tables and page."""
        with scratch_folder(self.stage) as stage:
            yield stage
            self._publish(stage, self.folder, digests_in(stage), "batch")

    def withdraw_overview(self) -> None:
        self._publish(self.stage, self.folder, {}, "batch")

    def _publish(self, stage: Path, folder: Path, files: Mapping[str, str], kind: str) -> None:
        with writing_to(folder):
            if note := publish(stage, folder, files, kind):
                self.moved.append(note)

    def _paths(self, name: str, files: Iterable[str]) -> dict[str, Path]:
        return {file: self.folder / name / file for file in files}

    def read(self, name: str) -> Record | None:
        try:
            document = read_json(self._records / f"{name}.json", "batch-record", FORMAT_VERSION)
            return msgspec.convert(document, Record)
        except (InputError, msgspec.ValidationError):
            return None

    def _write(self, name: str, record: Record) -> None:
        scratch = self.stage / "record.json"
        write_json(scratch, stamp("batch-record", FORMAT_VERSION) | vars(record), indent=None)
        scratch.replace(self._records / f"{name}.json")
