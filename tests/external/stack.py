"""The template deployed on ministack, with a stand-in for the HTTP API that ministack lacks."""

import base64
import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler

from aws import client, function_behind, integrations, transformed
from inbox import serve
from servers import eventually

NAME = "feiqian"

Answer = Callable[[BaseHTTPRequestHandler, bytes], tuple[int, str]]


@contextmanager
def listening(answer: Answer) -> Iterator[str]:
    """An HTTP server on loopback, by its URL."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            status, text = answer(self, self.rfile.read(int(self.headers["content-length"] or 0)))
            self.send_response(status)
            self.end_headers()
            self.wfile.write(text.encode())

        do_POST = do_GET

    with serve(Handler) as url:
        yield url


@dataclass
class Stack:
    aws_url: str
    template: dict
    outputs: dict[str, str]

    def invoke(self, logical_id: str, event: dict) -> dict | None:
        resource = client("cloudformation", self.aws_url).describe_stack_resource(
            StackName=NAME, LogicalResourceId=logical_id
        )
        name = resource["StackResourceDetail"]["PhysicalResourceId"]
        answer = client("lambda", self.aws_url).invoke(FunctionName=name, Payload=json.dumps(event))
        result = answer["Payload"].read()
        assert "FunctionError" not in answer, result
        return json.loads(result or "null")

    def http_api(self, request: BaseHTTPRequestHandler, body: bytes) -> tuple[int, str]:
        """Invokes the function that the template routes this request to."""
        path, _, query = request.path.partition("?")
        for (method, route), integration in integrations(self.template, "HttpApi").items():
            match = re.fullmatch(re.sub(r"\{(\w+)\}", r"(?P<\1>[^/]+)", route), path)
            if match and method == request.command:
                event = {
                    "version": "2.0",
                    "rawPath": path,
                    "rawQueryString": query,
                    "pathParameters": match.groupdict(),
                    "headers": {name.lower(): value for name, value in request.headers.items()},
                    "requestContext": {"http": {"method": method}, "timeEpoch": 0},
                    "body": base64.b64encode(body).decode(),
                    "isBase64Encoded": True,
                }
                result = self.invoke(function_behind(integration), event)
                return result["statusCode"], result["body"]
        return 404, "Not Found"


def deploy(aws_url: str, lambda_zip: bytes) -> Stack:
    template = transformed()
    s3, cloudformation = client("s3", aws_url), client("cloudformation", aws_url)
    s3.create_bucket(Bucket="code")
    s3.put_object(Bucket="code", Key="bootstrap.zip", Body=lambda_zip)
    s3.put_object(Bucket="code", Key="template.json", Body=json.dumps(template))
    cloudformation.create_stack(
        StackName=NAME, TemplateURL=f"{aws_url}/code/template.json", Capabilities=["CAPABILITY_IAM"]
    )

    def settled() -> dict | None:
        (stack,) = cloudformation.describe_stacks(StackName=NAME)["Stacks"]
        return None if stack["StackStatus"].endswith("IN_PROGRESS") else stack

    stack = eventually(settled, "the stack")
    events = cloudformation.describe_stack_events(StackName=NAME)["StackEvents"]
    failures = [event for event in events if event["ResourceStatus"].endswith("FAILED")]
    assert stack["StackStatus"] == "CREATE_COMPLETE", failures
    return Stack(aws_url, template, {it["OutputKey"]: it["OutputValue"] for it in stack["Outputs"]})
