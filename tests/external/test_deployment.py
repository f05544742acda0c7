"""From `sam build` to money moving through the deployed functions, with ministack for AWS."""

import base64
import hashlib
import hmac
import io
import json
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pytest
import requests
from aws import REGION, ministack, run
from botocore.auth import SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials
from samtranslator.yaml_helper import yaml_parse
from servers import FEIQIAN, ROOT, eventually
from stack import Stack, deploy, listening

AL2023_GLIBC = (2, 34)
API_KEY = "api-5d41402abc4b2a76"
SIGNING_KEY = "sign-7d793037a0760186"
BEARER = {"Authorization": f"Bearer {API_KEY}"}
MERCHANT = f"""
[merchants.live]
name = "Live"
api_keys = [{{ key = "{API_KEY}", apis = ["kiosk", "shop"] }}]
kiosk.vendors.ZHY.ZHY00001 = 1500
wallet = {{ clients.game = "{SIGNING_KEY}", account_types = ["coins"] }}
shop.key = "{SIGNING_KEY}"
shop.user_token_secret = "{SIGNING_KEY}"
shop.products.1 = {{ name = "Course", price = 8000 }}
"""


@pytest.fixture(scope="module")
def bootstrap(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sam") / "build"
    run("sam", "build", "--build-dir", folder)
    resources = yaml_parse((folder / "template.yaml").read_text())["Resources"].values()
    functions = [it["Properties"] for it in resources if it["Type"] == "AWS::Serverless::Function"]
    executables = [folder / function["CodeUri"] / "bootstrap" for function in functions]
    assert len({path.stat().st_size for path in executables}) == 1
    return executables[0]


@dataclass
class Live:
    stack: Stack
    url: str
    folder: Path


def zipped(executable):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as writer:
        writer.write(executable, "bootstrap")
    return archive.getvalue()


def merchants_file(dev):
    accounts = dev.control("credentials?merchant=live")
    text = MERCHANT
    for channel in ["wechat", "alipay"]:
        settings = {**accounts[channel], "base_url": dev.sandbox_url}
        for name, value in settings.items():
            if not name.endswith("_certificate"):
                text += f"{channel}.{name} = {json.dumps(value)}\n"
    return text


@pytest.fixture(scope="module")
def live(bootstrap, dev, tmp_path_factory):
    """A stack on ministack. `feiqian dev` provides only the sandbox and the clock."""
    folder = tmp_path_factory.mktemp("live")
    shared = {name: value for name, value in dev.function_env().items() if "_DEV_" in name}
    with ministack(folder, shared) as aws_url:
        stack = deploy(aws_url, zipped(bootstrap))
        with listening(stack.http_api) as url:
            (folder / "default-url.toml").write_text(merchants_file(dev))
            (folder / "merchants.toml").write_text(f"public_url = '{url}'\n{merchants_file(dev)}")
            run(FEIQIAN, "apply", folder=folder, AWS_ENDPOINT_URL=aws_url)
            yield Live(stack, url, folder)


def advance(live, dev, seconds):
    dev.control("clock", advance_seconds=seconds)
    tick = json.loads((ROOT / "events/workers.dispatch.json").read_text())
    live.stack.invoke("WorkersDispatch", tick)


def signed(**fields):
    text = "&".join(f"{name}={value}" for name, value in sorted(fields.items()))
    return {**fields, "sign": hashlib.md5(f"{text}&key={SIGNING_KEY}".encode()).hexdigest()}


def user_token():
    def encode(data):
        return base64.urlsafe_b64encode(data).rstrip(b"=")

    parts = [{"alg": "HS256"}, {"iss": "live", "sub": "7", "exp": 4_102_444_800}]
    body = b".".join(encode(json.dumps(part).encode()) for part in parts)
    return (body + b"." + encode(hmac.digest(SIGNING_KEY.encode(), body, "sha256"))).decode()


def test_the_executable_fits_provided_al2023(bootstrap):
    elf = run("readelf", "--file-header", "--dynamic", "--version-info", bootstrap)
    assert "X86-64" in elf
    needed = set(re.findall(r"Shared library: \[([\w-]+)", elf))
    assert needed <= {"libc", "libm", "libdl", "libpthread", "libgcc_s", "ld-linux-x86-64"}
    versions = re.findall(r"GLIBC_(\d+)\.(\d+)", elf)
    assert max((int(major), int(minor)) for major, minor in versions) <= AL2023_GLIBC
    assert len(zipped(bootstrap)) < 10_000_000


def test_the_executable_holds_neither_the_sandbox_nor_the_embedded_servers(bootstrap):
    def markers(executable):
        content = executable.read_bytes()
        names = ["feiqian_sandbox", "dynoxide", "rustack", "demo-operator"]
        return [name for name in names if name.encode() in content]

    assert len(markers(FEIQIAN)) == 4
    assert markers(bootstrap) == []


def test_the_executable_has_none_of_the_features_that_only_other_packages_ask_for(bootstrap):
    # HTTP/2 is one: only the embedded servers turn it on.
    assert [b"/h2-0." in path.read_bytes() for path in (FEIQIAN, bootstrap)] == [True, False]


def test_callbacks_go_to_the_stacks_own_url_unless_the_file_names_another(live):
    arguments = ["apply", "default-url.toml", "--dry-run"]
    plan = run(FEIQIAN, *arguments, folder=live.folder, AWS_ENDPOINT_URL=live.stack.aws_url)
    assert (
        f'1 to change\n  ~ public_url: "{live.url}" -> "{live.stack.outputs["PublicUrl"]}"' in plan
    )


def test_a_payment(live, dev):
    body = json.loads((ROOT / "events/kiosk.order.json").read_text())["body"].encode()
    order = requests.post(f"{live.url}/api/pay/wx/order", body, headers=BEARER).json()
    dev.control("pay", handle=order["codeUrl"])
    query = {"orderid": order["orderId"]}
    paid = requests.get(f"{live.url}/api/pay/wx/query", query, headers=BEARER).json()
    assert (paid["payStatus"], paid["payCashFee"]) == ("SUCCESS", 3000)


def test_a_retried_notification(live, dev):
    received = []

    def merchant(request, body):
        received.append(dict(parse_qsl(urlsplit(request.path).query)))
        return (500, "down") if len(received) == 1 else (200, '{"return_code": "SUCCESS"}')

    with listening(merchant) as callback_url:
        fields = signed(
            api_service_code="create_order_and_pay",
            client_code="game",
            v="1.0",
            nonce_str="1",
            type="recharge",
            biz_trade_no="1",
            account_type="coins",
            account_id="7",
            item_name="Coins",
            consume_fee=0,
            payment_fee=600,
            gateway_code="WEIXIN",
            pay_scene="qr_code",
            callback_url=callback_url,
        )
        order = requests.get(f"{live.url}/trade/api", fields).json()["data"]
        dev.control("pay", handle=order["qr_code"])
        eventually(lambda: received, "the first send")
        eventually(lambda: advance(live, dev, 20) or len(received) > 1, "the second send")
    assert [(it["biz_trade_no"], it["payment_fee"]) for it in received] == [("1", "600")] * 2


def test_a_delayed_refund(live, dev):
    def call(path, **fields):
        answer = requests.post(f"{live.url}{path}", fields, headers=BEARER)
        assert answer.ok, answer.text
        return answer.json()["data"]

    def refunded():
        return [trade["refunded"] for trade in dev.control("trades") if trade["amount"] == 8000]

    order = call("/order/app/create", access_token=user_token(), id=1, orderSource="IOS")
    code = order["orderCode"]
    dev.control("pay", handle=call("/payment/toPay.do", **signed(orderCode=code, payChannel=10)))
    call("/refund/toRefund.do", orderCode=code, refundId="1", refundPrice=3000)

    advance(live, dev, 23 * 3600)
    assert refunded() == [0]
    advance(live, dev, 3600)
    eventually(lambda: refunded() == [3000], "the refund")


def test_botocore_agrees_with_the_signature_on_describe_stacks(tmp_path):
    seen = []

    def cloudformation(request, body):
        seen.append((request.headers, body))
        return 400, "<Error><Message>Stack &quot;shop&quot; does not exist</Message></Error>"

    with listening(cloudformation) as url, pytest.raises(AssertionError, match='"shop" does not'):
        run(FEIQIAN, "doctor", "--stack", "shop", AWS_ENDPOINT_URL=url, AWS_SESSION_TOKEN="token")
    ((headers, body),) = seen
    names = re.search("SignedHeaders=([^,]+)", headers["authorization"])[1].split(";")
    assert {"host", "x-amz-date", "x-amz-security-token"} <= set(names)
    request = AWSRequest("POST", f"{url}/", {name: headers[name] for name in names}, body)
    request.context["timestamp"] = headers["x-amz-date"]
    signer = SigV4Auth(Credentials("test", "test"), "cloudformation", REGION)
    text = signer.string_to_sign(request, signer.canonical_request(request))
    assert headers["authorization"].endswith(f"Signature={signer.signature(text, request)}")
