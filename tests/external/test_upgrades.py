"""The manual's deploy, restore and upgrade commands, typed into a clone with the real SAM CLI.

Cargo is a stand-in whose executable is the name of the architecture that SAM asked it for. The
template keeps one function, since SAM builds and packs each in turn.
"""

import os
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest
from aws import isolated, run
from cloudformation import CloudFormation, cloudformation
from samcli.yamlhelper import yaml_dump, yaml_parse
from servers import FEIQIAN, ROOT

STAND_INS = {
    "cargo": """
        [ "$1 $2" = "lambda build" ] || exit 0
        case "$*" in *--arm64*) built=arm64 ;; *) built=x86_64 ;; esac
        mkdir -p target/lambda/bootstrap && echo $built >target/lambda/bootstrap/bootstrap""",
    "feiqian": f'[ "$1" != samconfig ] || exec "{FEIQIAN}" "$@"',
    "aws": "",
    "rustup": "",
}
GIT = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.com"]
CERTIFICATE = "arn:aws:acm:us-east-1:123456789012:certificate/ID"
CHOSEN = {
    "Architecture": "arm64",
    "RestoredTableName": "feiqian-restored",
    "DomainName": "pay.example.com",
    "CertificateArn": CERTIFICATE,
}


def commands(page, heading, word="sam deploy"):
    """The first block of commands under a heading that holds `word`."""
    section = (ROOT / "docs" / page).read_text().split(f"# {heading}\n")[1].split("\n##")[0]
    return next(it for it in re.findall(r"```sh\n(.*?)```", section, re.DOTALL) if word in it)


@dataclass
class Clone:
    folder: Path
    aws: CloudFormation

    def shell(self, script, answers="y\n", **variables):
        path = f"{self.folder.parent / 'bin'}{os.pathsep}{os.environ['PATH']}"
        env = isolated(PATH=path, AWS_ENDPOINT_URL=self.aws.url, SAM_CLI_POLL_DELAY="0.01")
        return subprocess.run(
            ["bash", "-c", script],
            cwd=self.folder,
            env=env | variables,
            input=answers,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            # Or SAM would ask the terminal for hidden parameters.
            start_new_session=True,
        )

    def type(self, script, answers="y\n", **variables):
        done = self.shell(script, answers, **variables)
        assert done.returncode == 0, done.stdout[-6000:]
        return done.stdout

    def release(self):
        """Publishes every file that the repository tracks beside the template."""
        origin = self.folder.parent / "origin"
        for name in run("git", "ls-files", ":(glob)*").split():
            if name != "template.yaml":
                shutil.copy(ROOT / name, origin)
        commit(origin)

    def check_deployed(self, expected):
        stack = self.aws.stacks["feiqian"]
        assert {name: stack.parameters[name] for name in expected} == expected
        assert stack.executables == {stack.parameters["Architecture"]}


def commit(folder):
    run(*GIT, "add", "--force", ".", folder=folder)
    run(*GIT, "commit", "--message", "Release", folder=folder)


@pytest.fixture
def clone(tmp_path):
    origin, stand_ins = tmp_path / "origin", tmp_path / "bin"
    stand_ins.mkdir()
    for name, script in STAND_INS.items():
        (stand_ins / name).write_text(f"#!/bin/sh\n{script}\n")
        (stand_ins / name).chmod(0o755)

    run("git", "init", origin)
    template = yaml_parse((ROOT / "template.yaml").read_text())
    template["Resources"] = {"WorkersDispatch": template["Resources"]["WorkersDispatch"]}
    (origin / "template.yaml").write_text(yaml_dump(template))
    for name in [".gitignore", "Cargo.toml"]:
        shutil.copy(ROOT / name, origin)
    commit(origin)
    run("git", "clone", origin, tmp_path / "clone")
    with cloudformation() as aws:
        yield Clone(tmp_path / "clone", aws)


def test_every_change_in_the_manual_outlasts_the_later_ones_and_an_upgrade(clone):
    first = commands("deployment.md", "The first deploy")
    clone.type(first, answers="n\n")
    assert clone.aws.stacks == {}
    clone.type(first)
    expected = {"Architecture": "x86_64", "AlarmEmail": "you@example.com"}
    clone.check_deployed(expected)

    clone.type(commands("operations.md", "Backup and restore"))
    clone.type(commands("deployment.md", "Custom domains"))
    clone.type(commands("deployment.md", "Through a proxy"))
    clone.type(commands("deployment.md", "arm64"))
    expected |= CHOSEN | {"PayoutProxyUrl": "http://USER:PASSWORD@proxy.example.com:3128"}
    clone.check_deployed(expected)

    clone.release()
    clone.type(commands("operations.md", "Upgrades"))
    clone.check_deployed(expected)
    assert clone.type("git status --porcelain") == ""

    # Another operator's clone has no samconfig.toml.
    clone.type("git clean -fdx")
    clone.type(commands("operations.md", "Upgrades"))
    clone.check_deployed(expected)


def test_an_upgrade_is_safe_with_the_file_that_a_guided_deploy_saved(clone):
    # Every default is accepted, but PayoutProxyUrl is asked for until it has an answer.
    answers = "\n" * 40 + "none" + "\n" * 20
    clone.type("sam build && sam deploy --guided --stack-name feiqian", answers)
    saved = (clone.folder / "samconfig.toml").read_text()
    assert 'RestoredTableName=\\"\\"' in saved
    overrides = "--parameter-overrides " + " ".join(map("=".join, CHOSEN.items()))
    clone.type(f"sam build {overrides} && sam deploy {overrides}")
    clone.check_deployed(CHOSEN)

    clone.release()
    clone.type("git pull")
    assert (clone.folder / "samconfig.toml").read_text() == saved

    # Left alone, that file would undo all four.
    clone.type("sam build && sam deploy --no-execute-changeset")
    assert clone.aws.proposed.executables == {"x86_64"}
    assert clone.aws.proposed.parameters["RestoredTableName"] == ""

    printed = clone.type(commands("operations.md", "Upgrades"))
    assert "Deploy this changeset?" in printed
    assert clone.aws.stacks["feiqian"] is clone.aws.proposed
    clone.check_deployed(CHOSEN)


def test_no_page_deploys_without_first_reading_the_stack():
    pages = [*ROOT.glob("README*.md"), *ROOT.glob("docs/**/*.md")]
    blocks = [it for page in pages for it in re.findall(r"```sh\n(.*?)```", page.read_text(), re.S)]
    deploys = [block for block in blocks if "sam deploy" in block]
    assert len(deploys) >= 6
    safe = r"feiqian samconfig[^&]*&&\s+sam build && sam deploy"
    assert [block for block in deploys if not re.search(safe, block)] == []


def test_a_failed_read_of_the_master_key_does_not_replace_it(clone):
    calls = clone.folder / "calls"
    (clone.folder.parent / "bin/aws").write_text(f'#!/bin/sh\necho "$2" >>"{calls}"\nexit 1\n')
    clone.shell("output() { echo arn; }\n" + commands("operations.md", "The master key", "put-"))
    assert calls.read_text() == "get-secret-value\n"


def test_the_tools_install_where_pip_refuses_to_outside_a_virtual_environment(clone):
    script = commands("deployment.md", "Install the tools", "pip install")
    # The checks' own Python is in a virtual environment, and a user's is not.
    system_path = os.environ["PATH"].split(os.pathsep)
    system_path = [it for it in system_path if not (Path(it).parent / "pyvenv.cfg").exists()]
    variables = {
        "PATH": os.pathsep.join([str(clone.folder.parent / "bin"), *system_path]),
        "PIP_REQUIRE_VIRTUALENV": "1",
        "PIP_NO_DEPS": "1",
    }
    assert "virtualenv" in clone.shell("python3 -m pip install --no-index x", **variables).stdout
    found = clone.type(f"{script}\ncommand -v sam cargo-lambda", **variables).splitlines()[-2:]
    assert found == [str(clone.folder / ".venv/bin" / name) for name in ["sam", "cargo-lambda"]]
