"""The docs' commands and Python run as printed, on simulated files. Blocks fenced `console` are not run."""

import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

import sopor

matplotlib.use("Agg")
pytestmark = pytest.mark.filterwarnings("ignore")

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: +([\w.-]+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def commands(text, prompt=""):
    lines = text.replace("\\\n", " ").splitlines()
    return [
        shlex.split(line.removeprefix(prompt), comments=True) for line in lines if line.startswith(prompt)
    ]


def page_id(path):
    return path.name


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_blocks_run(page, cli, simulated_files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(simulated_files, tmp_path / "docs"))
    names = {}
    for language, file_name, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if file_name:
            Path(file_name).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "sh":
            for words in filter(None, commands(text)):
                assert words[0] == "sopor", words
                run = cli(*words[1:])
                assert run.status == 0, (words, run.err)
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_commands_that_are_not_run_use_real_options(page):
    from typer.main import get_command

    from sopor.cli.app import app

    known = get_command(app).commands
    blocks = [
        text for language, _, text in BLOCK.findall(page.read_text(encoding="utf-8")) if language == "console"
    ]
    for words in commands("".join(blocks), "$ "):
        if "sopor" in words[:-1] and (name := words[words.index("sopor") + 1]) in known:
            flags = {word for word in words[words.index("sopor") :] if word.startswith("--")}
            assert flags <= {"--help", *(flag for option in known[name].params for flag in option.opts)}, (
                words
            )


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)(?:#([^)]*))?\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)$", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], anchor


def test_the_readme_and_the_sites_menu_list_every_page():
    pages = {page.stem for page in ROOT.glob("docs/*.md")} - {"index"}
    assert pages <= set(re.findall(r"docs/([\w-]+)\.md", (ROOT / "README.md").read_text(encoding="utf-8")))
    assert pages <= set((ROOT / "docs/index.md").read_text(encoding="utf-8").splitlines())


def test_the_citation_is_of_this_version():
    assert f"version: {sopor.__version__}" in (ROOT / "CITATION.cff").read_text(encoding="utf-8").splitlines()


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=page_id)
def test_examples_run_and_write_something(example, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", [str(example), str(tmp_path), "--quick"])
    runpy.run_path(str(example), run_name="__main__")
    assert list(tmp_path.iterdir())
