"""Summaries of recordings on disk, by content and settings."""

import hashlib
import json
from pathlib import Path
from typing import Any

import loadspec
from loadspec.base.errors import LoadspecError
from loadspec.study import saving
from loadspec.study.summary import Input


class Cache:
    """One file for each recording's content. Other `settings`, or any change to loadspec's code, find none."""

    def __init__(self, folder: Path, settings: Any) -> None:
        self._folder, self._salt = folder, hashlib.sha256(json.dumps(settings, sort_keys=True).encode())
        for module in sorted(Path(loadspec.__file__).parent.rglob("*.py")):
            self._salt.update(module.read_bytes())
        folder.mkdir(parents=True, exist_ok=True)

    def _path(self, content: str) -> Path:
        return self._folder / f"{hashlib.sha256(content.encode() + self._salt.digest()).hexdigest()[:40]}.npz"

    def put(self, content: str, summary: Input) -> None:
        """Store the summary of the file with this hash."""
        saving.save_step(self._path(content), summary)

    def get(self, content: str) -> Input | None:
        """What was stored, or None if nothing was or it is damaged."""
        try:
            return saving.load(self._path(content))
        except LoadspecError:
            return None
