"""The notebooks that come with loadspec, and a user's edited copies of them."""

import shutil
from pathlib import Path

import nbformat

import loadspec
from loadspec.base.errors import OutputError, SettingError

CHAIN = ("summary", "inspect", "clean", "count", "extrapolate", "validate", "programme", "life")
APPENDIX, DIRECTIONS = "appendix", "directions"


def notebook_folder() -> Path:
    """Where the notebooks are: inside the installed package, or beside it in a checkout."""
    package = Path(loadspec.__file__).parent
    return package / "notebooks" if (package / "notebooks").is_dir() else package.parent / "notebooks"


def copy_notebooks(folder: Path, student: bool = False) -> tuple[list[Path], list[Path]]:
    """Copy those that `folder` lacks. Gives the files written, and those that were there and stay."""
    if folder.exists() and not folder.is_dir():
        raise OutputError(f"{folder} is a file, not a folder. Choose another.")
    home, written, kept = notebook_folder(), list[Path](), list[Path]()
    for source in sorted(home.rglob("*")):
        if source.suffix in (".ipynb", ".csv") and source.parent.name != ".ipynb_checkpoints":
            target = folder / source.relative_to(home)
            if target.exists():
                kept.append(target)
                continue
            target.parent.mkdir(parents=True, exist_ok=True)
            if student and source.suffix == ".ipynb":
                nbformat.write(without_solutions(nbformat.read(source, as_version=4)), target)
            else:
                shutil.copyfile(source, target)
            written.append(target)
    return written, kept


def without_solutions(notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
    """Each solution gives way to an empty answer, and to the check that the solution ends with."""
    for cell in notebook.cells:
        if "solution" in cell.metadata.get("tags", []):
            check = cell.source[cell.source.rindex("examples.check(") :]
            cell.source, cell.outputs = f"answer = ...  # work it out here, then run the cell\n{check}", []
            cell.metadata["tags"] = [tag for tag in cell.metadata["tags"] if tag == "book-only"]
    return notebook


def multiaxial(folder: Path | None, name: str) -> Path:
    """The notebook of `loadspec edit`, of `loadspec schedule` or of the directions: the user's own if there is one."""
    if folder and not folder.is_dir():
        raise SettingError(f"There is no folder {folder}. `loadspec notebooks DIR` makes copies to edit.")
    homes = (*((folder / "multiaxial", folder) if folder else ()), notebook_folder() / "multiaxial")
    return next(path.absolute() for home in homes if (path := home / f"{name}.ipynb").exists())


def choose(folder: Path | None = None, paper: str | None = None, directions: bool = False) -> dict[str, Path]:
    """The notebooks of a report, in order: a paper's, or the chain's steps, any others by name, and the appendix.

    A folder without an appendix gets loadspec's, since the first page refers to it.
    """
    home = (folder or notebook_folder()).absolute()
    part = home / ("papers" if paper else "chain")
    part = part if part.is_dir() else home
    found = {path.stem: path for path in sorted(part.glob("*.ipynb")) if not path.name.startswith(".")}
    names = [paper] if paper else dict.fromkeys([*CHAIN, *(found if folder else ())])
    if not (chosen := {name: found[name] for name in names if name in found}):
        raise SettingError(
            f"{part} holds no {f'{paper}.ipynb' if paper else 'notebook'}. `loadspec notebooks DIR` makes copies to edit."
        )
    if directions:
        chosen[DIRECTIONS] = multiaxial(folder, DIRECTIONS)
    if not paper:
        chosen[APPENDIX] = chosen.pop(APPENDIX, notebook_folder() / "chain" / f"{APPENDIX}.ipynb")
    return chosen
