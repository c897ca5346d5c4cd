"""Loading files into the store. New files are read, and known ones are only hashed."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl

from metrospan import __version__
from metrospan.config.settings import READING_SETTINGS, Settings
from metrospan.errors import MetrospanError, RefusedFileError
from metrospan.files import file_hash, write_file
from metrospan.intake.campaigns.folder import KEYS_FILE
from metrospan.intake.certificates.bundles import Bundle, bundled, certificate_hash, hashes_in
from metrospan.intake.discovery import OfferedFile, real_path
from metrospan.intake.formats.detection import file_content
from metrospan.intake.logs.editions import Changes, row_index
from metrospan.intake.logs.file import MISPLACED, LogFile, read_log
from metrospan.intake.values.vocabulary import Vocabulary
from metrospan.progress import Progress
from metrospan.store.corrections import corrected_files, corrections_for, store_returned
from metrospan.store.editions import drop_replaced_rows, has_replaced_rows, make_latest, other_editions
from metrospan.store.inventory import SHOWN_DIGITS, next_file_id, take_out, withdrawn_files, write_inventory
from metrospan.store.raw import (
    FileRecord,
    detected_settings,
    needs_default_region,
    outdated_files,
    store_file,
    stored_files,
)
from metrospan.store.rereading import LostOriginalError, Originals, RefusedOriginalError
from metrospan.workspace import Workspace


@dataclass
class Intake:
    """What became of each offered file, and every file that is now in the store."""

    stored: dict[str, FileRecord]
    loaded: list[OfferedFile] = field(default_factory=list)
    known: list[OfferedFile] = field(default_factory=list)
    refused: list[OfferedFile] = field(default_factory=list)
    withdrawn: list[OfferedFile] = field(default_factory=list)


def load_files(workspace: Workspace, offered: Sequence[OfferedFile], settings: Settings, progress: Progress) -> Intake:
    """Load the files that are new. A refused file stores nothing and does not stop the others.

    A stored file keeps the mapping that it was read with, so sources with different settings can share a
    workspace. It is read again when it is offered again with another mapping or default region.
    """
    loader = _Loader(workspace, settings, progress, Intake(stored_files(workspace)), withdrawn_files(workspace))
    for file, content in loader.contents(offered):
        with loader.refusing(file):
            loader.load(file, content)
    # Returned sheets of rows to fix come last, since the files that they correct may be among the others.
    for file, record, sheet, log in loader.returned:
        with loader.refusing(file):
            loader.apply_corrections(file, loader.numbered(record), sheet, log)
    if loader.intake.stored:
        loader.restore_editions()
        loader.settle()
    write_inventory(workspace)
    for record in loader.intake.stored.values():
        if not (workspace.originals / record.sha256).exists():
            progress.note(f"the stored copy of {record.file} is missing. Load the file again, or a rebuild will fail")
    return loader.intake


@dataclass
class _Content:
    """A file's bytes, read when first needed. A known file is hashed without being held in memory."""

    path: Path
    settings: Settings
    held: bytes | None = None
    sha256: str | None = None

    def digest(self, *, may_be_known: bool) -> str:
        if may_be_known and self.path.is_file():
            # On an error, `read` below gives the user the cause.
            with suppress(OSError):
                self.sha256 = file_hash(self.path)
        self.sha256 = self.sha256 or hashlib.sha256(self.read()).hexdigest()
        return self.sha256

    def read(self) -> bytes:
        if self.held is None:
            self.held = file_content(self.path, self.settings)
            has_grown = self.path.is_file() and self.path.stat().st_size != len(self.held)
            if has_grown or (self.sha256 and self.sha256 != hashlib.sha256(self.held).hexdigest()):
                raise RefusedFileError("it is still being written")
        return self.held


@dataclass
class _Loader:
    workspace: Workspace
    settings: Settings
    progress: Progress
    intake: Intake
    withdrawn: dict[str, FileRecord]
    returned: list[tuple[OfferedFile, FileRecord, bytes, LogFile]] = field(default_factory=list)
    first_copies: dict[str, OfferedFile] = field(default_factory=dict)
    # The files that this run has loaded or restored, by id.
    arrivals: dict[int, OfferedFile] = field(default_factory=dict)
    indexes: dict[int, pl.DataFrame] = field(default_factory=dict)

    @contextmanager
    def refusing(self, file: OfferedFile) -> Iterator[None]:
        try:
            yield
        except RefusedFileError as error:
            self.intake.refused.append(file)
            self.progress.problem(f"Refused {file.path}: {MISPLACED if file.path.name == KEYS_FILE else error}.")

    def contents(self, offered: Sequence[OfferedFile]) -> Iterator[tuple[OfferedFile, _Content]]:
        """Each file with its bytes. Loose certificates come as the bundle that holds them, or else as a new one."""
        originals, known = self.workspace.originals, self.withdrawn | self.intake.stored
        holders = {
            digest: record for record in known.values() for digest in hashes_in(record.file, originals / record.sha256)
        }
        sources: dict[OfferedFile, Path] = {}
        certificates, met = [], set()
        for file in offered:
            digest = certificate_hash(file.path)
            if digest is None or digest in known:
                sources[file] = file.path
            elif (holder := holders.get(digest)) is None:
                sources[file] = file.path
                certificates.append(file)
            elif holder not in met:
                met.add(holder)
                bundle = replace(file, path=file.path.with_name(Path(holder.file).name), name=holder.file)
                sources[bundle] = originals / holder.sha256
        for found in bundled(list(sources), certificates, Vocabulary(self.settings)):
            if isinstance(found, Bundle):
                self.progress.note(f"{found.file.path}: {found.note}")
                yield found.file, _Content(found.file.path, self.settings, found.content)
            else:
                yield found, _Content(sources[found], self.settings)

    def load(self, file: OfferedFile, content: _Content) -> None:
        digest = content.digest(may_be_known=bool(self.intake.stored or self.withdrawn))
        if digest in self.withdrawn:
            self.intake.withdrawn.append(file)
            if file.is_named:
                self.progress.note(
                    f"{file.path}: it was withdrawn, and is left out. "
                    f"`metrospan withdraw --undo {digest[:SHOWN_DIGITS]}` takes it back"
                )
            return
        earlier = self.intake.stored.get(digest)
        settings = self.settings if earlier is None or file.is_named else self._settings_for_known(file, earlier)
        read_with = settings.model_dump_json(include=READING_SETTINGS, by_alias=True, exclude_defaults=True)
        names = (file.name, file.default_region, file.default_class)
        record = self.numbered(FileRecord(0, digest, *names, read_with, self._is_in_inbox(file)))
        if earlier and (digest in self.first_copies or not self._changes_region(file, earlier)):
            record = replace(earlier, read_with=read_with)
        if digest in self.first_copies:
            self.progress.note(f"{file.path}: the same content as {self.first_copies[digest].path}; counted once")
        if record == earlier or digest in self.first_copies:
            self.intake.known.append(file)
            if earlier and not (original := self.workspace.originals / digest).exists():
                write_file(original, content.read())
        else:
            self.progress.step(f"Reading {file.name}")
            corrections = corrections_for(self.workspace, record, (self.intake.stored | self.withdrawn).values())
            log = read_log(content.read(), settings, record.file, corrections)
            if log.returned is None:
                store_file(self.workspace, record, content.read(), log)
                notes = log.notes
                if log.changes is not None:
                    n_rows = log.changes.n_unique(["sheet_number", "corrected_row"])
                    notes = [f"rows that an earlier sheet of rows to fix has corrected: {n_rows:,}", *notes]
                elif other_editions(record, self.intake.stored.values()):
                    self.indexes[record.file_id] = row_index(log)
                self.count_as_loaded(file, record, notes)
            else:
                self.returned.append((file, record, content.read(), log))
        self.first_copies.setdefault(digest, file)

    def apply_corrections(self, file: OfferedFile, record: FileRecord, content: bytes, log: LogFile) -> None:
        assert log.returned is not None
        # Read all corrected files before writing, so that a refusal leaves no store behind.
        stored, withdrawn = self.intake.stored.values(), self.withdrawn.values()
        files = list(corrected_files(self.workspace, log.returned, record.file_id, stored, withdrawn, self.settings))
        n_changed = store_returned(self.workspace, record, content, log, files, stored)
        self.count_as_loaded(file, record, [f"it is a sheet of rows to fix; rows changed in it: {n_changed:,}"])

    def restore_editions(self) -> None:
        """A known file that has taken the place of a later edition becomes the latest again."""
        stored, known = self.intake.stored, set(self.intake.known)
        n_editions = Counter(record.file for record in stored.values())
        for digest, file in self.first_copies.items():
            record = stored.get(digest)
            if record is None or record.file != file.name or file not in known or n_editions[file.name] == 1:
                continue
            later = [other for other in stored.values() if other.file == record.file and other.order > record.order]
            if self._is_in_inbox(file):
                # An edition that was named in a command has not moved this one out of the inbox.
                has_returned = any(other.is_from_inbox and other.sha256 not in self.first_copies for other in later)
            else:
                offers = [self.first_copies.get(other.sha256) for other in later]
                has_returned = bool(later) and not any(offer and offer.is_named for offer in offers)
            if has_returned and has_replaced_rows(self.workspace, record):
                order = next_file_id((stored | self.withdrawn).values())
                stored[digest] = replace(record, restored_as=order, is_from_inbox=self._is_in_inbox(file))
                make_latest(self.workspace, stored[digest])
                self.arrivals[record.file_id] = file
                self.progress.note(f"{file.path}: it is an earlier edition, and its rows count again")

    def settle(self) -> None:
        """Read the outdated files again, and drop the rows that later editions replace."""
        stored = self.intake.stored
        originals = Originals(self.workspace, self.settings, stored.values(), self.withdrawn.values())

        def index_of(record: FileRecord) -> pl.DataFrame:
            index = self.indexes.pop(record.file_id, None)
            return row_index(originals.read(record)) if index is None else index

        while True:
            try:
                # Applying a returned sheet again may leave further files outdated.
                while outdated := outdated_files(self.workspace):
                    record = next(record for record in stored.values() if record.file_id in outdated)
                    self.progress.step(f"Reading {record.file} again")
                    originals.store(record)
                changes = drop_replaced_rows(self.workspace, stored.values(), index_of, originals.store)
                break
            except RefusedOriginalError as error:
                self._withdraw_refused(error)
            except LostOriginalError as error:
                way_out = f"or leave it out with `metrospan withdraw {error.record.sha256[:SHOWN_DIGITS]}`"
                raise MetrospanError(f"{error}, {way_out}.") from None
        for file_id, file in self.arrivals.items():
            if file_id in changes:
                self.progress.note(f"{file.path}: {_in_words(changes[file_id])}")

    def _withdraw_refused(self, error: RefusedOriginalError) -> None:
        """An earlier release has read the file, but wrongly, so its rows must not go on counting."""
        record = error.record
        take_out(self.workspace, record, f"Metrospan {__version__} refuses it: {error.cause}")
        self.withdrawn[record.sha256] = self.intake.stored.pop(record.sha256)
        self.progress.problem(f"{error}. It has been withdrawn; mend the file, and load it again.")

    def _is_in_inbox(self, file: OfferedFile) -> bool:
        return not file.is_named or real_path(file.path).is_relative_to(real_path(self.workspace.inbox))

    def _changes_region(self, file: OfferedFile, earlier: FileRecord) -> bool:
        """Whether a known file gets a new default region. Moving it to a subfolder such as "archive" must not do so."""
        old, new = earlier.default_region, file.default_region
        if new in (None, old):
            return False
        if old is None or file.is_named:
            self.progress.note(f"{file.path}: rows with no region now count in {new!r}, not {old or 'unassigned'!r}")
            return True
        if needs_default_region(self.workspace, earlier):
            self.progress.note(
                f"{file.path}: rows with no region stay in {old!r}, where it was loaded. "
                f"Name it in the command to move them to {new!r}"
            )
        return False

    def _settings_for_known(self, file: OfferedFile, earlier: FileRecord) -> Settings:
        """Keep a known file's detected encoding and date order, even if the settings now give others for a new file."""
        if not (self.settings.encoding or self.settings.date_order):
            return self.settings
        detected = detected_settings(self.workspace, earlier)
        kept = [key for key in detected if (setting := getattr(self.settings, key)) and detected[key] != {setting}]
        for key in kept:
            self.progress.note(
                f'{file.path}: it keeps {key} = "{min(detected[key])}", which it showed by itself. '
                "Name it in the command to read it with the setting"
            )
        return self.settings.model_copy(update=dict.fromkeys(kept))

    def numbered(self, record: FileRecord) -> FileRecord:
        if earlier := self.intake.stored.get(record.sha256):
            return replace(record, file_id=earlier.file_id, restored_as=earlier.restored_as)
        return replace(record, file_id=next_file_id((self.intake.stored | self.withdrawn).values()))

    def count_as_loaded(self, file: OfferedFile, record: FileRecord, notes: list[str]) -> None:
        self.intake.stored[record.sha256] = record
        self.intake.loaded.append(file)
        self.arrivals[record.file_id] = file
        for note in notes:
            self.progress.note(f"{file.path}: {note}")


def _in_words(changes: Changes) -> str:
    gone = f". Failures that it has changed or removed: {changes.n_failures_gone:,}" * bool(changes.n_failures_gone)
    return (
        f"it is the latest edition of this file. New rows: {changes.n_new:,}. Earlier rows that it repeats: "
        f"{changes.n_same:,}; changes: {changes.n_changed:,}; removes: {changes.n_removed:,}; does not cover, so that "
        f"they are kept: {changes.n_kept:,}{gone}"
    )
