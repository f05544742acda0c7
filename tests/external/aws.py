"""The template as CloudFormation sees it, and emulators of AWS on loopback."""

import os
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import boto3
from botocore.client import BaseClient
from samtranslator.parser.parser import Parser
from samtranslator.translator.translator import Translator
from samtranslator.yaml_helper import yaml_parse
from servers import ROOT, free_port, server

REGION = "us-east-1"


def isolated(**variables: str) -> dict[str, str]:
    """An environment that knows nothing of any real AWS account or deployment."""
    foreign = ("AWS_", "FEIQIAN_")
    return {
        **{name: value for name, value in os.environ.items() if not name.startswith(foreign)},
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "AWS_REGION": REGION,
        "AWS_DEFAULT_REGION": REGION,
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "AWS_EC2_METADATA_DISABLED": "true",
        "SAM_CLI_TELEMETRY": "0",
        **variables,
    }


def run(*command: str | Path, folder: Path = ROOT, **variables: str) -> str:
    """Runs a command that must succeed, and returns its standard output."""
    done = subprocess.run(
        command, cwd=folder, env=isolated(**variables), capture_output=True, text=True
    )
    assert done.returncode == 0, (done.stdout + done.stderr)[-6000:]
    return done.stdout


def client(service: str, url: str) -> BaseClient:
    return boto3.client(
        service, REGION, endpoint_url=url, aws_access_key_id="test", aws_secret_access_key="test"
    )


def transformed(region: str = REGION) -> dict:
    """template.yaml after `sam package` and the Serverless transform."""
    template = yaml_parse((ROOT / "template.yaml").read_text())
    template["Globals"]["Function"]["CodeUri"] = "s3://code/bootstrap.zip"
    translator = Translator({}, Parser(), boto_session=boto3.Session(region_name=region))
    return translator.translate(template, {})


def evaluated(template: dict, partition: str = "aws", **given: str) -> dict:
    """The template with its conditions, rules and parameters worked out for these values."""
    values = {name: it["Default"] for name, it in template["Parameters"].items()}
    values |= given | {"AWS::Partition": partition, "AWS::NoValue": None}

    def evaluate(node: object) -> object:
        match node:
            case {"Ref": name} if name in values:
                return values[name]
            case {"Fn::If": [condition, then, otherwise]}:
                return evaluate(then if evaluate(template["Conditions"][condition]) else otherwise)
            case {"Fn::Equals": [left, right]}:
                return evaluate(left) == evaluate(right)
            case {"Fn::Not": [operand]}:
                return not evaluate(operand)
            case {"Fn::And": operands}:
                return all(map(evaluate, operands))
            case {"Fn::Or": operands}:
                return any(map(evaluate, operands))
            case {"Fn::Split": [separator, text]}:
                return evaluate(text).split(separator)
            case dict():
                return {key: value for key in node if (value := evaluate(node[key])) is not None}
            case list():
                return [value for value in map(evaluate, node) if value is not None]
        return node

    return evaluate(template)


def of_type(template: dict, kind: str) -> dict[str, dict]:
    """The properties of each resource of a type, by logical id."""
    resources = template["Resources"].items()
    return {name: it.get("Properties", {}) for name, it in resources if it["Type"] == kind}


def integrations(template: dict, api: str) -> dict[tuple[str, str], dict]:
    """An API's integrations, by method and path."""
    paths = template["Resources"][api]["Properties"]["Body"]["paths"]
    return {
        (method.upper(), path): operation["x-amazon-apigateway-integration"]
        for path, operations in paths.items()
        for method, operation in operations.items()
    }


def function_behind(integration: dict) -> str:
    return integration["uri"]["Fn::Sub"].split("functions/${")[1].split(".Arn}")[0]


@contextmanager
def ministack(folder: Path, function_variables: Mapping[str, str] | None = None) -> Iterator[str]:
    """Runs ministack. The functions that it runs inherit `function_variables` from it."""
    port = str(free_port())
    url = f"http://127.0.0.1:{port}"
    env = isolated(
        BIND_HOST="127.0.0.1",
        GATEWAY_PORT=port,
        MINISTACK_HOST="127.0.0.1",
        SFTP_ENABLED="0",
        IOT_MTLS_ENABLED="0",
        AWS_ENDPOINT_URL=url,
        # Hides Docker, because ministack would clean up this machine's containers.
        DOCKER_HOST=f"unix://{folder}/no-docker.sock",
        TMPDIR=str(folder),
        **(function_variables or {}),
    )
    with server(["ministack"], folder, f"{url}/_ministack/health", env):
        yield url


@contextmanager
def moto(folder: Path) -> Iterator[str]:
    port = str(free_port())
    url = f"http://127.0.0.1:{port}"
    command = ["moto_server", "--host", "127.0.0.1", "--port", port]
    with server(command, folder, f"{url}/moto-api/data.json", isolated()):
        yield url
