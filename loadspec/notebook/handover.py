"""Giving the result of one step to the next notebook: in memory while a report runs, or through files in a folder."""

import os
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from loadspec.base.errors import OutputError, ReadError, SettingError
from loadspec.io.hashes import sha256
from loadspec.notebook.pages import pictures
from loadspec.notebook.stages import NAMES, advanced
from loadspec.study.result import StudyResult
from loadspec.study.saving import STEP, load, save

# `loadspec report` reads the recordings once and saves the result. This environment variable gives its kernel the path.
VARIABLE = "LOADSPEC_RUN"
# This environment variable gives the path at which the kernel has to save the finished study.
FINISH = "LOADSPEC_FINISH"
_FEW_LOADS = 3  # For so few loads, starting other processes takes about as long as they save.


@dataclass
class Baton:
    """The progress of a study, which all notebooks of a report share.

    `result` is the study so far, and `done` is the last step that was finished. `begun` is a step whose notebook has started
    but has not called `hand_on` yet.
    """

    result: StudyResult
    done: str | None = None
    begun: str | None = None


@cache
def _baton(path: str) -> Baton:
    baton = Baton(load(path))
    if len(baton.result) > _FEW_LOADS:
        pictures.use_all_cores()
    return baton


def of_report() -> Baton | None:
    """Return the progress of the study that a report's notebooks share, or None if the notebook runs outside a report."""
    return _baton(os.environ[VARIABLE]) if VARIABLE in os.environ else None


@lru_cache(maxsize=1)
def completed(result: StudyResult) -> StudyResult:
    """Return the study after its last step. The answer is cached, because several pages may ask for it."""
    return advanced(result, "summary")


def close(last: bool) -> None:
    """Check that a notebook has finished its step. A report calls this after each notebook.

    After the `last` notebook, save the finished study, from which the bench files are written.
    """
    if not (baton := of_report()):
        return
    pictures.finish(last)
    if baton.begun:
        raise SettingError(
            f"The step {baton.begun!r} was begun, but nothing was handed on, so its work would be lost. "
            "End its notebook with a call of hand_on(...), which gives the results to the next step."
        )
    if last and FINISH in os.environ:
        save(os.environ[FINISH], completed(baton.result))


def latest(folder: Path, name: str) -> tuple[StudyResult, str] | None:
    """Return the saved result of the latest step before `name`, and the name of that step. Return None if there is none."""
    for earlier in reversed(NAMES[: NAMES.index(name)]):
        if (path := folder / f"{earlier}.npz").exists():
            result = load(path)
            for given in (source.provenance for source in result.files if "path" in source.provenance):
                if Path(given["path"]).exists() and sha256(Path(given["path"])) != given["sha256"]:
                    raise ReadError(
                        f"{given['path']} has changed since {path} was written. Start again from 'inspect'."
                    )
            return result, earlier
    return None


def leave(folder: Path, name: str, result: StudyResult) -> None:
    """Save a step's result in the folder. Delete the results of later steps, because they are now out of date."""
    stale = [path for step in NAMES[NAMES.index(name) :] if (path := folder / f"{step}.npz").exists()]
    for path in stale:
        if not _is_step(path):
            raise OutputError(
                f"{path} is in the way, and it is not the result of a step. Move it, or choose another folder."
            )
    folder.mkdir(parents=True, exist_ok=True)
    save(folder / f"{name}.npz", result)
    for path in stale:
        if path.stem != name:
            path.unlink()


def _is_step(path: Path) -> bool:
    try:
        with np.load(path, allow_pickle=False) as archive:
            return str(archive["kind"]) == STEP
    except (OSError, ValueError, KeyError, TypeError, BadZipFile):
        return False
