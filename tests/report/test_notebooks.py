"""What every notebook of the book keeps to, and the exercises. The conftest.py at the top checks their solutions."""

import ast
import importlib
import re
import zipfile
from pathlib import Path

import nbformat
import pytest
from helpers import RELEASED

import loadspec as ls
from loadspec import examples
from loadspec.examples.exercises import EXERCISES
from loadspec.report.execute import execute
from loadspec.report.notebooks import notebook_folder

pytestmark = pytest.mark.slow

PUBLIC = {"loadspec", "loadspec.plots", "loadspec.show", "loadspec.examples", "loadspec.papers"}
NOTEBOOKS = sorted(
    path for path in notebook_folder().rglob("*.ipynb") if path.parent.name != ".ipynb_checkpoints"
)


def code_of(path):
    return "\n".join(cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code")


def inner_names(code):
    """What the code takes from loadspec that its API reference does not list."""
    tree, modules, used = ast.parse(code), {}, []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                name = f"{node.module}.{alias.name}" if isinstance(node, ast.ImportFrom) else alias.name
                modules[alias.asname or alias.name] = name
                used.append(name)
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and modules.get(ast.unparse(node.value)) in PUBLIC:
            used.append(f"{modules[ast.unparse(node.value)]}.{node.attr}")

    def listed(name):
        module, _, own = name.rpartition(".")
        return name in PUBLIC or (module in PUBLIC and own in importlib.import_module(module).__all__)

    return [name for name in used if name.split(".")[0] == "loadspec" and not listed(name)]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_notebook_uses_only_the_public_interface_in_short_lines(path):
    assert not inner_names(code_of(path))
    assert max(map(len, code_of(path).splitlines())) <= 80


@pytest.mark.parametrize(
    "code",
    [
        "from loadspec.counting.rainflow import rainflow",
        "import loadspec.study.run",
        "from loadspec import words",
        "from loadspec.plots import cycles",
        "import loadspec as ls\nls.study.run.measure()",
        "from loadspec import show\nshow.collected.page()",
    ],
)
def test_an_inner_module_is_rejected(code):
    assert inner_names(code)


@pytest.mark.parametrize(
    "path", [p for p in NOTEBOOKS if p.parent.name == "primer"], ids=lambda path: path.stem
)
def test_a_lesson_has_a_drawing_an_equation_a_check_against_the_library_and_a_week(path):
    cells = nbformat.read(path, 4).cells
    assert "show.drawing(" in code_of(path) and re.search(r"^\s*assert ", code_of(path), re.M)
    assert any("$$" in cell.source for cell in cells if cell.cell_type == "markdown")
    assert sum("solution" in cell.metadata.get("tags", []) for cell in cells) >= 3
    assert f"primer/{path.name}" in (notebook_folder().parent / "book/course/syllabus.md").read_text("utf-8")


def test_every_drawing_is_used():
    shown = re.findall(r'show.drawing\(\s*"(\w+)"', " ".join(map(code_of, NOTEBOOKS)))
    assert set(shown) == {path.stem for path in (Path(examples.__file__).parent / "drawings").iterdir()}


def dead_links(folder):
    """The links in a folder's notebooks and pages that lead to no file, and the number of all links to files."""
    texts = {path: path.read_text("utf-8") for path in folder.rglob("*.md")}
    for path in folder.rglob("*.ipynb"):
        texts[path] = " ".join(c.source for c in nbformat.read(path, 4).cells if c.cell_type == "markdown")
    links = [(path, link) for path, text in texts.items() for link in re.findall(r"]\(([\w./]+)[#)]", text)]
    return [(path.name, link) for path, link in links if not (path.parent / link).is_file()], len(links)


@pytest.mark.parametrize("flags", [[], ["--student"]])
def test_every_link_in_a_copy_leads_to_a_copied_file(cli, tmp_path, flags):
    assert cli("notebooks", tmp_path / "course", *flags)[0] == 0
    dead, links = dead_links(tmp_path / "course")
    assert not dead and links > 200


def uses_a_solution(path):
    """Whether a later cell of a lesson reads a name that a solution has set. Otherwise it runs the same without solutions."""
    solved = set()
    for cell in (cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"):
        is_solution, stored = "solution" in cell.metadata.get("tags", []), set()
        for statement in ast.parse(cell.source).body:
            nodes = list(ast.walk(statement))
            names = [node for node in nodes if isinstance(node, ast.Name)]
            if not is_solution and any(n.id in solved - stored for n in names if isinstance(n.ctx, ast.Load)):
                return True
            stored |= {node.id for node in names if isinstance(node.ctx, ast.Store)}
            stored |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
            stored |= {node.asname or node.name for node in nodes if isinstance(node, ast.alias)}
        solved = solved | stored if is_solution else solved - stored
    return False


def verdicts(folder, scratch):
    """What the checks print. A lesson that uses a solution is run from top to bottom, and all other checks by themselves."""
    imports = "import numpy as np\nimport loadspec as ls\nfrom loadspec import examples, papers"
    alone, lessons = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(imports)]), {}
    for path in [*folder.glob("primer/*.ipynb"), *folder.glob("papers/*.ipynb")]:
        exercises = [cell for cell in nbformat.read(path, 4).cells if 'examples.check("' in cell.source]
        assert len(exercises) >= 3
        if path.parent.name == "primer" and uses_a_solution(notebook_folder() / "primer" / path.name):
            lessons[path.stem] = path
        else:
            alone.cells += [nbformat.v4.new_code_cell(cell.source) for cell in exercises]
    nbformat.write(alone, lessons.setdefault("alone", scratch / "alone.ipynb"))
    cells = [
        cell for notebook in execute(lessons, {}, {}, scratch, print).values() for cell in notebook.cells
    ]
    return [cell.outputs[-1].text for cell in cells if 'examples.check("' in cell.source]


@pytest.mark.parametrize(
    ("later", "uses"), [("print(x)", True), ("x = x + 1", True), ("x = 3\nprint(x)", False)]
)
def test_a_lesson_that_uses_a_solution_is_recognised(tmp_path, later, uses):
    cells = [
        nbformat.v4.new_code_cell("x = 2", metadata={"tags": ["solution"]}),
        nbformat.v4.new_code_cell(later),
    ]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "own.ipynb")
    assert uses_a_solution(tmp_path / "own.ipynb") == uses


def test_a_line_that_is_printed_in_pieces_is_one_output(tmp_path):
    code = "print('a', end='', flush=True); print('b', flush=True); display(1); print('c')"
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]), tmp_path / "own.ipynb")
    outputs = execute({"own": tmp_path / "own.ipynb"}, {}, {}, tmp_path, print)["own"].cells[-1].outputs
    assert [own.get("text") for own in outputs] == ["ab\n", None, "c\n"]


def test_a_students_copy_has_a_check_in_place_of_each_solution(cli, tmp_path):
    assert cli("notebooks", tmp_path / "course", "--student")[0] == 0
    asked = []
    for path in (tmp_path / "course").rglob("*.ipynb"):
        for cell in nbformat.read(path, 4).cells:
            if found := re.search(r'examples.check\("(.*?)"', cell.source):
                assert cell.source.startswith("answer = ...") and cell.source.count("\n") == 1
                assert not cell.outputs and set(cell.metadata["tags"]) <= {"book-only"}
                asked.append(found[1])
    with zipfile.ZipFile(RELEASED["0.2.0"]) as archive:
        released = " ".join(
            archive.read(name).decode() for name in archive.namelist() if name.endswith(".ipynb")
        )
    assert len(set(asked)) == len(asked)
    assert {*asked, *re.findall(r'examples.check\(\\"(.*?)\\"', released)} == set(EXERCISES)
    assert set(verdicts(tmp_path / "course", tmp_path)) == {"Not answered yet.\n"}


@pytest.mark.parametrize(
    ("answer", "verdict"),
    [(4.5, "Right"), (9, "Wrong: 9. The largest cycle runs"), (float("nan"), "Wrong"), ("4.5", "one number")],
)
def test_a_check_says_whether_the_answer_is_right(capsys, answer, verdict):
    examples.check("counting 1", answer)
    assert verdict in capsys.readouterr().out


def test_the_messy_log_is_the_true_drive_with_its_faults(tmp_path):
    raw, (truth, _) = ls.read(examples.write_messy_log(tmp_path))["Simulated torque"], examples.true_drive()
    mended = ls.lowpass(ls.clean(raw), 25) - 0.2 * raw.time
    assert ls.damage_ratio(ls.rainflow(raw), ls.rainflow(truth)) > 100
    assert ls.damage_ratio(ls.rainflow(mended), ls.rainflow(truth)) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(
    ("exercise", "answer", "verdict"), [("log 2", 0.9**5, "Wrong"), ("programme 2", 64, "per cent")]
)
def test_a_check_knows_the_usual_slips(capsys, exercise, answer, verdict):
    examples.check(exercise, answer)
    assert verdict in capsys.readouterr().out
