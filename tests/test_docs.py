"""Every command and snippet of the manual runs, and every link leads somewhere."""

import re
import shlex
from pathlib import Path

import pytest

import photobench
from photobench.drivers import DRIVERS
from photobench.examples import write_examples
from photobench.procedures import PROCEDURES

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_page_works(page, cli, tmp_path, monkeypatch):
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    write_examples(tmp_path)
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, block in re.findall(r"(?ms)^ *```(\w+)\n(.*?)^ *```", text):
        if language == "python":
            exec(compile(block, str(page), "exec"), names)
        elif language == "sh":
            for line in block.replace("\\\n", " ").splitlines():
                if line.strip().startswith("photobench "):
                    assert cli(*shlex.split(line, comments=True)[1:]).out


def test_the_public_names_are_listed():
    table = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8").partition("| For |")[2]
    assert sorted(re.findall(r"`(\w+)`", table)) == photobench.__all__


def test_every_procedure_and_driver_is_described():
    assert {page.stem for page in PAGES} >= PROCEDURES.keys()
    instruments = (ROOT / "docs" / "instruments.md").read_text(encoding="utf-8")
    assert not [name for name in DRIVERS if f"`{name}`" not in instruments]
