"""Runs the code in the README, the docs and the examples."""

import inspect
import re
import runpy
import shlex
from pathlib import Path

import pytest

import opgp

pytestmark = pytest.mark.usefixtures("brief_searches")
ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# A block may begin with a comment that names it, as in `# mine.py`, to be saved under that name.
BLOCK = re.compile(r"^```(\w+)\n(?:# (\S+\.\w+)\n)?(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ opgp (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)


def runnable(page):
    return re.search(r"^```(python|console)", page.read_text(encoding="utf-8"), re.MULTILINE)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if runnable(page)], ids=lambda page: page.name
)
def test_the_code_of_a_page_runs(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for language, name, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if name:
            Path(name).write_text(code, encoding="utf-8")
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        for line, shown in (
            COMMAND.findall(code.replace("\\\n", "")) if language == "console" else ()
        ):
            command, _, target = line.partition(" > ")
            done = cli(*shlex.split(command, comments=True))
            allowed = (
                (2,) if shown.startswith("error:") else (0, 1) if "--require" in line else (0,)
            )
            assert done.status in allowed, done.err
            if target:
                Path(target.strip()).write_text(done.out, encoding="utf-8")


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda s: s.name)
def test_an_example_runs_and_shows_something(script, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:)([\w./-]+\.\w+|[\w./-]+/)[#)]", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("name", opgp.__all__)
def test_the_api_reference_has_every_public_name_as_it_is(name):
    entry = f"`{name}`"
    if inspect.isfunction(function := getattr(opgp, name)):
        arguments = inspect.signature(function).parameters.values()
        bare = inspect.Signature([each.replace(annotation=each.empty) for each in arguments])
        entry = f"`{name}{bare}`"
    assert entry in (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
