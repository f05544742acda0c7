"""Runs the manual's examples: each page's in order, in one shell, on a fresh `feiqian dev`."""

import os
import re
import subprocess

import pytest
from servers import FEIQIAN, MAX_WAIT_SECS, ROOT, run_dev

PAGES = sorted([*ROOT.glob("README*.md"), *ROOT.glob("docs/**/*.md")])
EXAMPLE = re.compile(r"^( *)```sh\n(\1# example\b.*?)^\1```$", re.MULTILINE | re.DOTALL)


def examples(page):
    return [script for _, script in EXAMPLE.findall(page.read_text())]


def test_each_api_has_an_example():
    pages = [page for page in ROOT.glob("docs/api/*.md") if page.name != "README.md"]
    assert len(pages) >= 5
    assert [page.name for page in pages if not examples(page)] == []


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page)], ids=lambda it: str(it.relative_to(ROOT))
)
def test_a_pages_examples_work(page, tmp_path):
    with run_dev(tmp_path) as dev:
        ports = {"8080": dev.url.split(":")[-1], "8081": dev.sandbox_url.split(":")[-1]}
        script = re.sub(
            r"(127\.0\.0\.1:|localhost:)(808[01])\b",
            lambda found: found[1] + ports[found[2]],
            "\n".join(examples(page)),
        )
        run = subprocess.run(
            ["bash", "-euxo", "pipefail", "-c", script],
            cwd=tmp_path,
            env={"PATH": f"{FEIQIAN.parent}{os.pathsep}{os.environ['PATH']}", "LC_ALL": "C.UTF-8"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=MAX_WAIT_SECS,
        )
    assert run.returncode == 0, run.stdout[-4000:]
