"""The files that a pattern finds, and short names for them."""

import glob
import os
import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

from loadspec.base.errors import SettingError


def matching(pattern: str, folder: Path | str, key: str) -> list[str]:
    """The files that match, from `folder`, with run2 before run10. `key` is the setting to blame if none does."""
    found = [f for f in glob.glob(pattern, root_dir=folder, recursive=True) if Path(folder, f).is_file()]
    if not found:
        where = "" if os.path.isabs(pattern) else f" in {folder}"
        raise SettingError(f"{key}: nothing{where} matches {pattern!r}.")
    return sorted(found, key=lambda file: (re.sub(r"\d+", lambda digits: digits[0].zfill(20), file), file))


def expanded(given: str, folder: Path, key: str) -> list[str]:
    """Absolute paths: of the file of this very name if there is one, or else of those that match it."""
    name = os.path.expanduser(given)
    is_pattern = re.search(r"[*?]|\[.+\]", name) and not (folder / name).exists()
    return [
        os.path.abspath(folder / file) for file in (matching(name, folder, key) if is_pattern else [name])
    ]


def below_common_folder(paths: Sequence[str]) -> dict[str, str]:
    """Each absolute path without the folders that all of them share."""
    parts = [Path(path).parts for path in paths]
    shared = len(
        list(takewhile(lambda names: len(set(names)) == 1, zip(*(own[:-1] for own in parts), strict=False)))
    )
    return {path: Path(*own[shared:]).as_posix() for path, own in zip(paths, parts, strict=True)}


def short_names(paths: Sequence[str]) -> dict[str, str]:
    """Each file's name; where two share one, with as many folders as tell them apart."""
    uses = Counter(Path(path).name for path in paths)
    twins = below_common_folder([path for path in paths if uses[Path(path).name] > 1])
    return {path: twins.get(path, Path(path).name) for path in paths}
