"""Where a step finds the last one's result, and leaves its own: in a report's kernel, or in a folder."""

import os
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from loadspec.base.errors import OutputError, ReadError, SettingError
from loadspec.io.hashes import sha256
from loadspec.notebook.stages import NAMES, advanced
from loadspec.study.result import StudyResult
from loadspec.study.saving import STEP, load, save

# `loadspec report` reads the recordings once, and names the saved result here for its kernel.
VARIABLE = "LOADSPEC_RUN"
# And here, where it wants the study back.
FINISH = "LOADSPEC_FINISH"


@dataclass
class Baton:
    """The latest `result` of a report, the step that is `done`, and any that is begun but has handed nothing on."""

    result: StudyResult
    done: str | None = None
    begun: str | None = None


@cache
def _baton(path: str) -> Baton:
    return Baton(load(path))


def of_report() -> Baton | None:
    """In a report's kernel, what its notebooks pass along."""
    return _baton(os.environ[VARIABLE]) if VARIABLE in os.environ else None


@lru_cache(maxsize=1)
def completed(result: StudyResult) -> StudyResult:
    """A result after its last step. Several pages may ask for it."""
    return advanced(result, "summary")


def close(last: bool) -> None:
    """What a report runs after each notebook. After the `last`, it saves what the bench files are written from."""
    if not (baton := of_report()):
        return
    if baton.begun:
        raise SettingError(
            f"The step {baton.begun!r} was begun, but nothing was handed on, so its work would be lost. "
            "End it with hand_on(...)."
        )
    if last and FINISH in os.environ:
        save(os.environ[FINISH], completed(baton.result))


def latest(folder: Path, name: str) -> tuple[StudyResult, str] | None:
    """The result of the last step before `name` that is in the folder, and that step."""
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
    """Save a step's result. Those of later steps came from its predecessor, and go."""
    stale = [path for step in NAMES[NAMES.index(name) :] if (path := folder / f"{step}.npz").exists()]
    for path in stale:
        if not _is_step(path):
            raise OutputError(
                f"{path} is in the way, and is no step's result. Move it, or choose another folder."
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
