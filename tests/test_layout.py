import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
README, DOCS = ROOT / "README.md", sorted((ROOT / "docs").glob("*.md"))


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def folder_imports(parent):
    """Each folder directly under `parent`, and those of its siblings that it imports."""
    folders = {path.parent.name for path in (ROOT / parent).glob("*/__init__.py")}
    prefix = parent.replace("/", ".") + "."
    return {
        folder: {
            name.removeprefix(prefix).split(".")[0]
            for path in (ROOT / parent / folder).rglob("*.py")
            for name in imported_modules(path)
            if name.startswith(prefix)
        }
        & folders - {folder}
        for folder in folders
    }


def test_hal_never_imports_edge():
    imports = {
        path: {name.split(".")[0] for name in imported_modules(path)} for path in (ROOT / "hal").rglob("*.py")
    }
    assert any("numpy" in names for names in imports.values())
    assert not [path for path, names in imports.items() if names & {"edge", "tools"}]


@pytest.mark.parametrize("parent", ["edge", "edge/methods", "hal"])
def test_no_folders_import_each_other(parent):
    imports = folder_imports(parent)
    assert any(imports.values())
    TopologicalSorter(imports).prepare()  # Raises CycleError, naming the folders.


def test_the_default_tracker_and_the_papers_know_nothing_of_each_other():
    imports = folder_imports("edge")
    assert "filters" in imports["people"] & imports["methods"]
    assert "methods" not in imports["people"] and "people" not in imports["methods"]


def test_help_loads_nothing_heavy():
    code = "import sys, edge.cli.app; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "typer" in loaded.split() and not {"numpy", "numba", "scipy"} & set(loaded.split())


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.DOTALL | re.MULTILINE)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
        yield (page.parent / path).resolve() if path else page, anchor


def test_links_in_the_manual_lead_to_a_file_and_a_heading():
    found = [(page.name, target, anchor) for page in [README, *DOCS] for target, anchor in links(page)]
    assert any(anchor for *_, anchor in found)
    assert not [
        (name, target.name, anchor)
        for name, target, anchor in found
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]


def test_the_readme_lists_every_page_and_every_picture_is_shown():
    assert set(DOCS) <= {target for target, _ in links(README)}
    shown = {target for page in [README, *DOCS] for target, _ in links(page)}
    assert set((ROOT / "docs" / "images").iterdir()) <= shown


def test_the_files_that_the_manual_names_exist():
    named = {
        (page.name, path)
        for page in [README, *DOCS]
        for path in re.findall(r"`((?:edge|hal|tools|tests|config)/[\w./-]+)`", prose(page))
    }
    assert named and not [(name, path) for name, path in named if not (ROOT / path).exists()]


def test_the_public_surface_and_its_example_work(capsys):
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    rows = re.findall(r"^\| `((?:edge|hal)\.[\w.]+)` \| (.*?) \|", page, re.MULTILINE)
    assert len(rows) > 5
    for module, names in rows:
        exec(f"from {module} import {', '.join(re.findall(r'`([A-Za-z_]+)', names))}", {})
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
    assert "moving" in capsys.readouterr().out
