"""Installing outside the checkout.

The command is built unoptimised here and shares the tests' dependencies, because a release build
of it would take longer than all the other checks together.
"""

import tarfile
import tomllib
import zipfile

import pytest
import requests
from aws import run
from samtranslator.yaml_helper import yaml_parse
from servers import ROOT, TARGET, run_dev


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    revision = run("git", "rev-parse", "HEAD").strip()
    source = ["--git", ROOT.as_uri(), "--rev", revision, "feiqian"]
    cheaply = ["--debug", "--target-dir", TARGET]
    variables = tomllib.loads((ROOT / ".cargo/config.toml").read_text())["env"]
    run("cargo", "install", "--locked", *source, *cheaply, "--root", folder, **variables)
    return folder / "bin" / "feiqian"


def check_runs_from_an_empty_folder(executable, folder):
    folder.mkdir()
    run(executable, "init", folder=folder)
    with run_dev(folder, "--config", "merchants.toml", executable=executable) as dev:
        assert "<script" in requests.get(f"{dev.url}/console").text


def test_cargo_installs_it_from_git(installed, tmp_path):
    check_runs_from_an_empty_folder(installed, tmp_path / "empty")


def test_the_release_archive_needs_no_checkout(installed, tmp_path):
    archive = run("scripts/release", "--cli", installed, "--out", tmp_path).splitlines()[-1]
    with tarfile.open(archive) as packed:
        packed.extractall(tmp_path / "unpacked", filter="data")
    (release,) = (tmp_path / "unpacked").iterdir()
    check_runs_from_an_empty_folder(release / "feiqian", tmp_path / "empty")

    text = (release / "template.yaml").read_text()
    assert "BuildMethod" not in text
    assert "is a valid SAM Template" in run("sam", "validate", "--lint", folder=release)
    with zipfile.ZipFile(release / yaml_parse(text)["Globals"]["Function"]["CodeUri"]) as code:
        (executable,) = code.infolist()
        assert (executable.filename, executable.external_attr >> 16 & 0o111) == ("bootstrap", 0o111)
