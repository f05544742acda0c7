"""Runs Stripe's own Python SDK against the gateway, in its present and in an old major version."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import stripe
from v1 import ALIPAY_PAYEE, line, set_up

SALE = {"amount": 1000, "currency": "cny"}


@pytest.fixture(scope="module")
def setup(tmp_path_factory):
    assert os.environ.get("STRIPE_VERSION", stripe.VERSION) == stripe.VERSION
    with set_up(tmp_path_factory.mktemp("stripe")) as started:
        stripe.api_base, stripe.api_key = started.dev.url, "demo-key"
        stripe.enable_telemetry, stripe.max_network_retries = False, 0
        yield started


def method(wallet, **options):
    return {"payment_method_data": {"type": wallet}, "payment_method_options": {wallet: options}}


def barcode(ending):
    return method("alipay", client="barcode", barcode=f"2812345678901{ending}")


def checkout():
    lines = [line("龙井 & 茶", 1500, 2)] * 2
    return stripe.checkout.Session.create(
        mode="payment", line_items=lines, allow_promotion_codes=False
    )


def ids(page):
    return [it.id for it in page.auto_paging_iter()]


def test_a_session_is_paid_and_another_expires(setup):
    paid, abandoned = checkout(), checkout()
    setup.dev.control("pay", handle=paid.url)
    session = stripe.checkout.Session.retrieve(paid.id, expand=["payment_intent.latest_charge"])
    assert (session.status, session.amount_total) == ("complete", 6000)
    charge = stripe.Charge.retrieve(session.payment_intent.latest_charge.id)
    assert charge.payment_method_details.type == "alipay"
    lines = stripe.checkout.Session.list_line_items(paid.id, limit=1)
    assert [it.description for it in lines.auto_paging_iter()] == ["龙井 & 茶"] * 2
    assert stripe.checkout.Session.expire(abandoned.id).status == "expired"
    assert ids(stripe.checkout.Session.list(status="expired")) == [abandoned.id]


def test_a_payout_is_paid_and_another_is_cancelled(setup):
    fields = {"currency": "cny", "destination": ALIPAY_PAYEE, "name": "张三"}
    paid = stripe.Payout.create(**fields, amount=100, reference="small")
    large = stripe.Payout.create(**fields, amount=150_000, reference="large")
    setup.dev.control("clock", advance_seconds=0)
    assert stripe.Payout.retrieve(paid.id).status == "paid"
    assert ids(stripe.Payout.list(status="pending")) == [large.id]
    assert stripe.Payout.cancel(large.id).status == "canceled"


def test_an_intent_is_updated_confirmed_and_refunded_and_another_is_cancelled(setup):
    intent = stripe.PaymentIntent.create(**SALE, metadata={"a": "1", "b": "2"})
    updated = stripe.PaymentIntent.modify(intent.id, metadata={"a": ""})
    assert "a" not in updated.metadata and updated.metadata["b"] == "2"
    action = stripe.PaymentIntent.confirm(intent.id, **method("wechat_pay")).next_action
    setup.dev.control("pay", handle=action.wechat_pay_display_qr_code.data)
    assert stripe.PaymentIntent.retrieve(intent.id).status == "succeeded"

    delayed = stripe.Refund.create(payment_intent=intent.id, delay_seconds=600)
    assert stripe.Refund.cancel(delayed.id).status == "canceled"
    refund = stripe.Refund.create(payment_intent=intent.id, amount=400)
    setup.dev.control("clock", advance_seconds=90)
    assert stripe.Refund.retrieve(refund.id).status == "succeeded"
    assert stripe.PaymentIntent.create(**SALE).cancel().status == "canceled"


def test_the_sdks_own_retry_after_a_lost_reply_makes_one_payment_and_one_refund(setup, monkeypatch):
    before = ids(stripe.PaymentIntent.list())
    with monkeypatch.context() as lossy:
        lossy.setattr(stripe, "api_base", setup.lossy_url)
        lossy.setattr(stripe, "max_network_retries", 2)
        intent = stripe.PaymentIntent.create(**SALE, **barcode("100"), confirm=True)
        refund = stripe.Refund.create(payment_intent=intent.id, amount=1)
    assert ids(stripe.PaymentIntent.list()) == [intent.id, *before]
    assert ids(stripe.Refund.list(payment_intent=intent.id)) == [refund.id]


def test_every_list_is_paged_automatically_in_both_directions(setup):
    for ending in ["400", "500", "600"]:
        checkout()
        paid = stripe.PaymentIntent.create(**SALE, **barcode(ending), confirm=True)
        stripe.Refund.create(charge=paid.latest_charge)
    resources = [stripe.PaymentIntent, stripe.Charge, stripe.Refund, stripe.Event]
    for resource in [stripe.checkout.Session, *resources]:
        every = [it.id for it in resource.list(limit=100).data]
        assert len(every) >= 3
        assert ids(resource.list(limit=2)) == every
        assert ids(resource.list(limit=2, ending_before=every[-1])) == every[-2::-1]


def test_each_error_has_its_class(setup):
    def fails(kind, call, *arguments, **parameters):
        with pytest.raises(kind) as raised:
            call(*arguments, **parameters)
        return raised.value

    create, confirm = stripe.PaymentIntent.create, stripe.PaymentIntent.confirm
    assert fails(stripe.InvalidRequestError, create, amount=1, currency="usd").param == "currency"
    missing = fails(stripe.InvalidRequestError, stripe.PaymentIntent.retrieve, "pi_1")
    assert missing.code == "resource_missing"
    fails(stripe.AuthenticationError, stripe.Charge.list, api_key="wrong")
    fails(stripe.PermissionError, stripe.Charge.list, stripe_account="acct_1")
    declined = fails(stripe.CardError, create, **SALE, **barcode("201"), confirm=True)
    assert declined.error.payment_intent.status == "requires_payment_method"
    create(**SALE, idempotency_key="used")
    fails(stripe.IdempotencyError, create, amount=1, currency="cny", idempotency_key="used")

    intent = create(**SALE)
    setup.dev.control("faults", channel="wechat", operation="create", fault="lose_reply")
    assert fails(stripe.APIError, confirm, intent.id, **method("wechat_pay")).http_status == 502
    # A barcode must wait until that trade is closed.
    setup.dev.control("faults", channel="wechat", operation="close", fault="lose_request")
    fails(stripe.RateLimitError, confirm, intent.id, **barcode("300"))


def test_every_webhook_is_verified_though_the_clock_has_been_moved(setup):
    def verify(headers, body, secret="whsec_demo"):
        return stripe.Webhook.construct_event(body, headers["Stripe-Signature"], secret)

    setup.dev.control("clock", advance_seconds=3600)
    stripe.PaymentIntent.create(**SALE)
    setup.dev.control("clock", advance_seconds=0)
    events = [verify(*post) for post in setup.inbox.posts]
    assert sorted(it.id for it in events) == sorted(ids(stripe.Event.list(limit=100)))
    assert stripe.Event.retrieve(events[0].id).type == events[0].type
    with pytest.raises(stripe.SignatureVerificationError):
        verify(*setup.inbox.posts[0], "whsec_other")


def test_an_old_major_version_passes_all_of_the_above():
    old = {"PYTHONPATH": str(Path(sys.prefix) / "stripe-8"), "STRIPE_VERSION": "8.0.0"}
    command = [sys.executable, "-m", "pytest", __file__, "-k", "not old_major"]
    run = subprocess.run(command, env=os.environ | old, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout[-4000:]
