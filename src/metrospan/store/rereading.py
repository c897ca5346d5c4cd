"""Reading stored originals again: after an upgrade, for a returned sheet, or to bring replaced rows back."""

from collections.abc import Collection
from dataclasses import dataclass

from metrospan.config.settings import Settings
from metrospan.errors import RefusedFileError
from metrospan.files import file_hash
from metrospan.intake.logs.file import LogFile, read_log
from metrospan.store.corrections import corrected_files, corrections_for, settings_of, store_returned
from metrospan.store.raw import FileRecord, store_file
from metrospan.workspace import Workspace


class LostOriginalError(Exception):
    def __init__(self, workspace: Workspace, record: FileRecord) -> None:
        original = workspace.originals / record.sha256
        super().__init__(f"The stored copy of {record.file} is missing or damaged. Copy that file to {original}")
        self.record = record


class RefusedOriginalError(Exception):
    def __init__(self, record: FileRecord, cause: RefusedFileError) -> None:
        super().__init__(f"{record.file} cannot be read again: {cause}")
        self.record, self.cause = record, cause


@dataclass(frozen=True)
class Originals:
    """`stored` are the files that the working database has."""

    workspace: Workspace
    settings: Settings
    stored: Collection[FileRecord]
    withdrawn: Collection[FileRecord]

    def read(self, record: FileRecord) -> LogFile:
        """As it was received, with the settings that it was read with."""
        try:
            return read_log(self._content(record), settings_of(record, self.settings), record.file)
        except RefusedFileError as error:
            raise RefusedOriginalError(record, error) from None

    def store(self, record: FileRecord) -> LogFile:
        """Put all its rows into `raw`, with their corrections. A returned sheet is applied."""
        content, workspace = self._content(record), self.workspace
        corrections = corrections_for(workspace, record, (*self.stored, *self.withdrawn))
        try:
            log = read_log(content, settings_of(record, self.settings), record.file, corrections)
            if log.returned is None:
                store_file(workspace, record, content, log)
            else:
                sources = (self.stored, self.withdrawn)
                files = list(corrected_files(workspace, log.returned, record.file_id, *sources, self.settings))
                store_returned(workspace, record, content, log, files, self.stored)
        except RefusedFileError as error:
            raise RefusedOriginalError(record, error) from None
        return log

    def _content(self, record: FileRecord) -> bytes:
        original = self.workspace.originals / record.sha256
        if not original.exists() or file_hash(original) != record.sha256:
            raise LostOriginalError(self.workspace, record)
        return original.read_bytes()
