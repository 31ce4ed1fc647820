"""The tutorial's commands run and print what it shows, and the manual's links lead somewhere."""

import re
import shutil
import subprocess
import sys

import pytest
from harness import ENVIRONMENT, ROOT

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]


def shape(line):
    """Without its numbers, which follow the fields, and those the processor."""
    return " ".join(re.sub(r"[-+]?\d+(\.\d+)?(e[-+]\d+)?", "#", line).split())


def test_the_tutorial(tmp_path):
    pytest.importorskip("pyerrors", reason="reweighting needs pyerrors")
    shutil.copy(DOCS / "tutorial.in", tmp_path)
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "pylattice").write_text(f'#!/bin/sh\nexec "{sys.executable}" -m pylattice "$@"\n')
    (tmp_path / "bin" / "pylattice").chmod(0o755)
    environment = {**ENVIRONMENT, "PATH": f"{tmp_path / 'bin'}:{ENVIRONMENT['PATH']}"}
    blocks = re.findall(r"```console\n(.*?)```", (DOCS / "tutorial.md").read_text(), re.DOTALL)
    steps = [step.splitlines() for block in blocks for step in re.split(r"(?m)^\$ ", block)[1:]]
    assert len(steps) >= 10
    for command, *shown in steps:
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        done = subprocess.run(
            command, shell=True, cwd=tmp_path, env=environment, text=True, timeout=600, **pipes
        )
        assert done.returncode == 0, (command, done.stdout)
        assert set(map(shape, shown)) <= set(map(shape, done.stdout.splitlines())), (command, done.stdout)


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_drivers_exist(page):
    text = page.read_text()
    for name, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", text):
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (name, anchor)
    assert [path for path in re.findall(r"drivers/[\w/]+\.py", text) if not (ROOT / path).exists()] == []
    assert "../shared" not in text
