"""As much of CloudFormation and S3 as `sam deploy` calls, keeping what each deploy asked for.

It makes no resources. Parameters follow AWS's rule: a given value wins, even an empty one, then the
previous value if that is asked for, then the default.
"""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler
from itertools import count
from urllib.parse import parse_qsl, urlsplit
from xml.sax.saxutils import escape

from inbox import answer, serve
from samtranslator.yaml_helper import yaml_parse

SAM_BUCKET_STACK = {
    "StackName": "aws-sam-cli-managed-default",
    "Tags": [{"Key": "ManagedStackSource", "Value": "AwsSamCli"}],
    "Outputs": [{"OutputKey": "SourceBucket", "OutputValue": "code"}],
}


@dataclass
class Deployed:
    parameters: dict[str, str]
    hidden: set[str]
    executables: set[str]


@dataclass
class CloudFormation:
    url: str = ""
    objects: dict[str, bytes] = field(default_factory=dict)
    stacks: dict[str, Deployed] = field(default_factory=dict)
    proposed: Deployed | None = None
    # The SAM CLI waits for the status of the kind of change that it asked for.
    status: str = ""

    def call(self, action: str, form: dict[str, str]) -> dict | None:
        """The result, or `None` if the stack does not exist."""
        name = form.get("StackName", "")
        if name == SAM_BUCKET_STACK["StackName"]:
            return {"Stacks": [SAM_BUCKET_STACK]}
        match action:
            case "GetCallerIdentity":
                return {"Account": "123456789012"}
            case "CreateChangeSet":
                self.proposed = self.propose(form)
                return {"Id": "change"}
            case "DescribeChangeSet":
                return {"Status": "CREATE_COMPLETE", "Changes": []}
            case "ExecuteChangeSet":
                self.stacks[name] = self.proposed
                return {}
            case "DescribeStackEvents":
                return {"StackEvents": [finished(name)]}
            case "GetTemplateSummary" | "DescribeStacks" if name in self.stacks:
                stack = self.describe(name)
                return {"Stacks": [stack], "Parameters": stack["Parameters"]}
        return None

    def describe(self, name: str) -> dict:
        stack = self.stacks[name]
        shown = stack.parameters | dict.fromkeys(stack.hidden, "****")
        parameters = [{"ParameterKey": key, "ParameterValue": shown[key]} for key in shown]
        return {"StackName": name, "StackStatus": self.status, "Parameters": parameters}

    def propose(self, form: dict[str, str]) -> Deployed:
        self.status = f"{form['ChangeSetType']}_COMPLETE"
        template = yaml_parse(self.objects[urlsplit(form["TemplateURL"]).path].decode())
        declared = template["Parameters"]
        parameters = {name: str(it["Default"]) for name, it in declared.items()}
        for member in (f"Parameters.member.{number}" for number in count(1)):
            if not (name := form.get(f"{member}.ParameterKey")):
                break
            if form.get(f"{member}.UsePreviousValue") == "true":
                parameters[name] = self.stacks[form["StackName"]].parameters[name]
            else:
                parameters[name] = form[f"{member}.ParameterValue"]
        hidden = {name for name, it in declared.items() if it.get("NoEcho")}
        resources = template["Resources"].values()
        functions = [it for it in resources if it["Type"] == "AWS::Serverless::Function"]
        executables = {self.executable(it["Properties"]["CodeUri"]) for it in functions}
        return Deployed(parameters, hidden, executables)

    def executable(self, code_uri: str) -> str:
        with zipfile.ZipFile(io.BytesIO(self.objects[code_uri.removeprefix("s3:/")])) as code:
            return code.read("bootstrap").decode().strip()


def finished(stack: str) -> dict:
    now = datetime.now(UTC).isoformat()
    names = dict.fromkeys(
        ["StackId", "StackName", "LogicalResourceId", "PhysicalResourceId"], stack
    )
    kind = {"ResourceType": "AWS::CloudFormation::Stack", "ResourceStatus": "UPDATE_COMPLETE"}
    return {"EventId": now, "Timestamp": now, **names, **kind}


def xml(value: dict | list | str) -> str:
    if isinstance(value, str):
        return escape(value)
    members = value.items() if isinstance(value, dict) else [("member", it) for it in value]
    return "".join(f"<{name}>{xml(it)}</{name}>" if it else f"<{name}/>" for name, it in members)


@contextmanager
def cloudformation() -> Iterator[CloudFormation]:
    aws = CloudFormation()

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def body(self) -> bytes:
            return self.rfile.read(int(self.headers["Content-Length"]))

        def do_HEAD(self) -> None:
            answer(self, 200 if self.path in aws.objects else 404, b"")

        def do_PUT(self) -> None:
            aws.objects[self.path] = self.body()
            answer(self, 200, b"")

        def do_POST(self) -> None:
            form = dict(parse_qsl(self.body().decode(), keep_blank_values=True))
            action = form["Action"]
            if (result := aws.call(action, form)) is None:
                message = f"Stack with id {form['StackName']} does not exist"
                error = {"Error": {"Code": "ValidationError", "Message": message}}
                answer(self, 400, xml({"ErrorResponse": error}).encode())
            else:
                answer(self, 200, xml({f"{action}Response": {f"{action}Result": result}}).encode())

    with serve(Handler) as aws.url:
        yield aws
