"""Finding the files that match a pattern, and giving them short names."""

import glob
import os
import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

from loadspec.base.errors import SettingError


def matching(pattern: str, folder: Path | str, key: str) -> list[str]:
    """Return the files that match a pattern, relative to `folder` and sorted so that run2 comes before run10.

    If no file matches, the error names the setting `key`.
    """
    found = [f for f in glob.glob(pattern, root_dir=folder, recursive=True) if Path(folder, f).is_file()]
    if not found:
        where = "" if os.path.isabs(pattern) else f" in {folder}"
        raise SettingError(f"{key}: nothing{where} matches {pattern!r}.")
    return sorted(found, key=by_name)


def by_name(file: str) -> tuple[str, str]:
    """Return a key that sorts the names of files so that run2 comes before run10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), file), file


def expanded(given: str, folder: Path, key: str) -> list[str]:
    """Return the absolute paths that a file name or a pattern matches. The exact name of a file is never read as a pattern."""
    name = os.path.expanduser(given)
    is_pattern = re.search(r"[*?]|\[.+\]", name) and not (folder / name).exists()
    return [
        os.path.abspath(folder / file) for file in (matching(name, folder, key) if is_pattern else [name])
    ]


def below_common_folder(paths: Sequence[str]) -> dict[str, str]:
    """Return each absolute path without the leading folders that all the paths share."""
    parts = [Path(path).parts for path in paths]
    levels = zip(*(pieces[:-1] for pieces in parts), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    return {path: Path(*pieces[shared:]).as_posix() for path, pieces in zip(paths, parts, strict=True)}


def short_names(paths: Sequence[str]) -> dict[str, str]:
    """Return a short name for each file. Files with the same name keep their path below their common folder."""
    uses = Counter(Path(path).name for path in paths)
    twins = below_common_folder([path for path in paths if uses[Path(path).name] > 1])
    return {path: twins.get(path, Path(path).name) for path in paths}
