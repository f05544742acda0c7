"""Every kind of object and event that we emit fits Stripe's TypeScript types, and ours."""

import json
import re
import subprocess
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator
from servers import ROOT
from v1 import ALIPAY_PAYEE, WECHAT_PAYEE, call, line, set_up

TYPES = {
    "checkout.session": ("Checkout.Session", "V1Session"),
    "item": ("LineItem", "V1LineItem"),
    "payment_intent": ("PaymentIntent", "V1PaymentIntent"),
    "charge": ("Charge", "V1Charge"),
    "refund": ("Refund", "V1Refund"),
    "payout": ("Payout", "V1Payout"),
    "event": ("Event", "V1Event"),
}
EXPANDED = {
    "checkout/sessions": ["line_items", "payment_intent.latest_charge"],
    "payment_intents": ["payment_method", "latest_charge.refunds"],
    "charges": ["refunds", "payment_intent"],
    "refunds": ["charge", "payment_intent"],
}
CLIENTS = {
    "wechat_pay": ["web", "android", "ios", "mobile_web", "mini_program"],
    "alipay": ["web", "app", "qr", "mini_program"],
}


def pay_out(dev):
    """Takes payouts into every state."""
    dev.control("faults", channel="alipay", operation="payout", fault="refuse")
    plans = [(ALIPAY_PAYEE, 100), (ALIPAY_PAYEE, 100), (WECHAT_PAYEE, 100), (WECHAT_PAYEE, 150_000)]
    for index, (destination, amount) in enumerate([*plans, plans[-1]]):
        fields = {"reference": str(index), "destination": destination, "amount": amount}
        latest = call(dev, "payouts", fields | {"currency": "cny", "name": "张三"})
        dev.control("clock", advance_seconds=0)
    call(dev, f"payouts/{latest['id']}/cancel", {})


def trade(dev):
    """Takes payments through every client and into every state."""

    def confirm(wallet, status=200, **options):
        method = {"confirm": True, "payment_method_options": {wallet: options}}
        return call(dev, "payment_intents", {"amount": 900, "currency": "cny"} | method, status)

    for wallet, clients in CLIENTS.items():
        login = dev.control("login", channel=wallet.removesuffix("_pay"))
        for client in clients:
            code = login["code"] if client == "mini_program" else None
            confirm(wallet, client=client, code=code)
    confirm("alipay", 402, client="barcode", barcode="2812345678901201")
    confirm("alipay", client="barcode", barcode="2812345678901204")
    paid = confirm("wechat_pay", client="barcode", barcode="131234567890120000")["id"]
    delayed = call(dev, "refunds", {"payment_intent": paid, "delay_seconds": 60})
    call(dev, f"refunds/{delayed['id']}/cancel", {})
    dev.control("faults", channel="wechat", operation="refund", fault="refund_closed")
    for _ in range(2):
        call(dev, "refunds", {"payment_intent": paid, "amount": 100, "reason": "duplicate"})
    pay_out(dev)
    sessions = [call(dev, "checkout/sessions", {"line_items": [line("Tea", 1)]}) for _ in range(2)]
    dev.control("pay", handle=sessions[0]["url"])
    return sessions[0]


@pytest.fixture(scope="module")
def objects(tmp_path_factory):
    with set_up(tmp_path_factory.mktemp("types")) as setup:
        session, found = trade(setup.dev), []
        for seconds in [0, 86_500]:
            setup.dev.control("clock", advance_seconds=seconds)
            for name, fields in EXPANDED.items():
                query = "".join(f"&expand[]=data.{field}" for field in fields)
                found += call(setup.dev, f"{name}?limit=100{query}")["data"]
            found += call(setup.dev, "payouts")["data"]
        lines = f"checkout/sessions/{session['id']}/line_items?expand[]=data.price.product"
        found += call(setup.dev, lines)["data"]
        return found + [json.loads(body) for _, body in setup.inbox.posts]


def compile_as_their_types(objects, folder):
    # The generic allows further fields, as a typed client does at run time.
    source = [
        'import type Stripe from "stripe";',
        "declare function as<T>(): <U extends T>(it: U) => U;",
    ]
    source += [f"as<Stripe.{TYPES[it['object']][0]}>()({json.dumps(it)});" for it in objects]
    (folder / "objects.mts").write_text("\n".join(source))
    (folder / "node_modules").symlink_to(Path(__file__).with_name("node_modules"))
    command = "tsc --strict --noEmit --skipLibCheck --module nodenext --target es2022 objects.mts"
    return subprocess.run(command.split(), cwd=folder, capture_output=True, text=True, check=False)


def test_the_samples_hold_every_documented_event(objects):
    manual = (ROOT / "docs" / "api" / "v1.md").read_text().split("## Events")[1].split("\n## ")[0]
    rows = [row.split("|")[1] for row in manual.splitlines() if row.startswith("| `")]
    documented = {name for row in rows for name in re.findall(r"`([a-z_.]+)`", row)}
    assert {it["type"] for it in objects if it["object"] == "event"} == documented


def test_the_compiler_accepts_them_all_and_refuses_a_damaged_one(objects, tmp_path):
    damaged = next(it for it in objects if it["object"] == "charge") | {"amount": "900"}
    run = compile_as_their_types([*objects, damaged], tmp_path)
    faulty_lines = set(re.findall(r"^objects\.mts\((\d+),", run.stdout, re.MULTILINE))
    assert faulty_lines == {str(len(objects) + 3)}, run.stdout[:6000]


def test_they_fit_our_own_document(objects):
    components = json.loads((ROOT / "docs" / "openapi.json").read_text())["components"]
    for found in objects:
        schema = components["schemas"][TYPES[found["object"]][1]]
        Draft202012Validator(schema | {"components": components}).validate(found)
