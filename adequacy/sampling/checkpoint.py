"""A long run's progress, saved so that it can resume and end on the same result."""

import io
import itertools
import json
import time
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from adequacy.atomic import remove_file, write_files
from adequacy.model.errors import InputError, Problem, emit_warnings, listing
from adequacy.sampling.sums import Sums

CHECKPOINT_FILE = "checkpoint.npz"
CHECKPOINT_FORMAT_VERSION = 4
# By study, the first format whose sums come from today's evaluation. A correction starts a new format.
_EVALUATION_SINCE = {"composite": 4, "generation": 1, "microgrid": 3, "plan": 4, "schedule": 4}
_SAVE_EVERY_S = 5.0
# A checkpoint that takes longer than this to save is saved that much less often.
_QUICK_SAVE_S = 0.1
# A fresh run may replace a checkpoint that holds less work than this.
_WORTH_KEEPING_S = 60.0


class Checkpoint:
    """Named sets of arrays. Each set is replaced whole, so Ctrl-C never leaves half a batch in one.

    `identity` is JSON data that tells this run from any other. Without a folder, nothing is written.
    `started` is when the run began, on the monotonic clock, if that was before now.
    """

    def __init__(
        self,
        folder: Path | None,
        identity: Mapping[str, Any],
        *,
        resume: bool = False,
        started: float | None = None,
    ) -> None:
        self._folder, self._identity = folder, json.loads(json.dumps(identity))
        self._parts: dict[str, Sums] = {}
        self._saved, self._saving_s, self._is_saving = time.monotonic(), 0.0, True
        self._started = self._saved if started is None else started
        if folder is None and resume:
            raise InputError(
                Problem("there is nothing to resume from", "Give the first run's folder as --out.")
            )
        if folder is not None and (folder / CHECKPOINT_FILE).exists():
            self._meet_existing(folder / CHECKPOINT_FILE, resume)
        elif resume:
            emit_warnings([f"There is no checkpoint in {folder}, so the study starts from the beginning."])

    @property
    def elapsed_s(self) -> float:
        """Since the first run began, less the time between runs."""
        return time.monotonic() - self._started

    @property
    def has_progress(self) -> bool:
        return bool(self._parts)

    def stop_saving(self) -> None:
        """For a run whose sums no other run could carry on from."""
        self._is_saving = False

    def get(self, name: str) -> Sums:
        return dict(self._parts.get(name, {}))

    def set(self, name: str, arrays: Mapping[str, Any]) -> None:
        self._parts[name] = {key: np.asarray(value) for key, value in arrays.items()}
        if (now := time.monotonic()) - self._saved >= _SAVE_EVERY_S * max(self._saving_s / _QUICK_SAVE_S, 1):
            # A file that is locked for now must not end the run: the next save tries again.
            with suppress(InputError):
                self.save()
            self._saved, self._saving_s = time.monotonic(), time.monotonic() - now

    def save(self) -> None:
        if self._folder is None or not (self._parts and self._is_saving):
            return
        header = {
            "format_version": CHECKPOINT_FORMAT_VERSION,
            "run": self._identity,
            "elapsed_s": self.elapsed_s,
        }
        arrays: dict[str, Any] = {
            f"{name}/{key}": value for name, part in self._parts.items() for key, value in part.items()
        }
        content = io.BytesIO()
        np.savez(content, header=np.array(json.dumps(header)), **arrays)
        write_files(self._folder, {CHECKPOINT_FILE: content.getvalue()})
        self._saved = time.monotonic()

    @contextmanager
    def guarding(self) -> Iterator[None]:
        """Save if the block is cut short, and remove the file once it has finished."""
        try:
            yield
        except KeyboardInterrupt:
            self.save()
            raise
        except InputError:
            # The first error may say where a finished result went, so a second must not hide it.
            with suppress(InputError):
                self.save()
            raise
        if self._folder is not None:
            remove_file(self._folder / CHECKPOINT_FILE)

    def _set_aside(self, path: Path, version: int) -> None:
        stem = f"checkpoint-format-{version}"
        names = (path.with_name(f"{stem}{f'-{n}' * (n > 1)}.npz") for n in itertools.count(1))
        kept = next(name for name in names if not name.exists())
        write_files(path.parent, {kept.name: path.read_bytes()}, remove=[path.name])
        message = (
            "The checkpoint's sums came from an evaluation that has since been corrected, so the study "
            f"starts again. The file is kept as {kept}."
        )
        emit_warnings([message])

    def _meet_existing(self, path: Path, resume: bool) -> None:
        def refusal(cause: str, remedy: str = "Delete it to start again.") -> InputError:
            return InputError(Problem(cause, remedy, str(path)))

        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                arrays = dict(stored)
            header = json.loads(str(arrays.pop("header")))
            version, elapsed, run = header["format_version"], float(header["elapsed_s"]), dict(header["run"])
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            raise refusal("this is not a checkpoint, or it is damaged") from None
        if not resume:
            if elapsed >= _WORTH_KEEPING_S:
                raise refusal("an unfinished run is saved here", "Add --resume, or delete it to start again.")
            return
        if version not in range(1, CHECKPOINT_FORMAT_VERSION + 1):
            raise refusal(f"the checkpoint has format version {version}", "Upgrade adequacy.")
        if (study := self._identity["study"]) == run.get("study") and version < _EVALUATION_SINCE[study]:
            self._set_aside(path, version)
            return
        differing = [key for key, value in run.items() if value != self._identity.get(key)]
        if differing:
            changes = (
                "its input differs"
                if key == "input_hash"
                else f"{key} was {run[key]}, not {self._identity.get(key)}"
                for key in differing
            )
            raise refusal(
                f"the checkpoint is from another run: {listing(changes)}", "Repeat that run, or delete it."
            )
        for key, value in arrays.items():
            name, _, field = key.partition("/")
            self._parts.setdefault(name, {})[field] = value
        self._started -= elapsed
