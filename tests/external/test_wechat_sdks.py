"""Checks the sandbox with two independent WeChat SDKs, to catch mistakes that our client shares."""

import gzip
import hashlib
import json
import time
from datetime import datetime, timedelta, timezone
from urllib.parse import parse_qs, urlsplit

import pytest
import requests
from inbox import open_inbox
from wechatpayv3 import WeChatPay, WeChatPayType
from wechatpy import WeChatClient, WeChatOAuth
from wechatpy import WeChatPay as WeChatPayV2
from wechatpy.exceptions import WeChatPayException


@pytest.fixture
def account(dev):
    return dev.control("credentials?merchant=sdk")["wechat"]


@pytest.fixture
def advance(dev, monkeypatch):
    """Moves the sandbox's clock. The SDK's follows, since its signatures carry the time."""
    real_time = time.time

    def move(seconds):
        ahead = dev.control("clock", advance_seconds=seconds)["now"] - real_time()
        monkeypatch.setattr(time, "time", lambda: real_time() + ahead)

    move(0)
    return move


@pytest.fixture
def inbox():
    with open_inbox() as opened:
        yield opened


def connect(dev, account, inbox, **options):
    # Given a public key, the constructor makes no call, so the URL can be set afterwards.
    client = WeChatPay(
        WeChatPayType.NATIVE,
        account["mch_id"],
        account["private_key"],
        account["serial_no"],
        account["app_id"],
        account["api_v3_key"],
        notify_url=inbox.url,
        public_key=account["public_key"],
        public_key_id=account["public_key_id"],
        **options,
    )
    client._core._gate_way = dev.sandbox_url
    return client


@pytest.fixture
def v3(dev, account, inbox, advance):
    return connect(dev, account, inbox)


@pytest.fixture
def provider(dev):
    return dev.control("credentials?merchant=sdk-provider")["wechat"]


@pytest.fixture
def partner(dev, provider, inbox, advance):
    return connect(dev, provider, inbox, partner_mode=True)


@pytest.fixture
def sub_mchid(dev):
    return dev.control("authorize", provider="sdk-provider", merchant="sdk")["sub_mchid"]


@pytest.fixture
def v2(dev, account):
    client = WeChatPayV2(account["app_id"], account["api_v2_key"], account["mch_id"])
    client.API_BASE_URL = f"{dev.sandbox_url}/"
    return client


def ok(answer):
    status, body = answer
    assert status == 200, body
    return json.loads(body)


each_scene = pytest.mark.parametrize(
    ("kind", "extra", "handle", "trade_type"),
    [
        ("NATIVE", {}, "code_url", "NATIVE"),
        ("JSAPI", {"payer": {"openid": "o-payer"}}, "prepay_id", "JSAPI"),
        ("APP", {}, "prepay_id", "APP"),
        (
            "H5",
            {"scene_info": {"payer_client_ip": "203.0.113.7", "h5_info": {"type": "Wap"}}},
            "h5_url",
            "MWEB",
        ),
    ],
)


@each_scene
def test_each_scene_is_ordered_paid_and_called_back(
    dev, v3, inbox, kind, extra, handle, trade_type
):
    number = f"ORDER-{kind}"
    order = ok(v3.pay("测试", number, {"total": 100}, pay_type=WeChatPayType[kind], **extra))
    assert ok(v3.query(out_trade_no=number))["trade_state"] == "NOTPAY"

    dev.control("pay", handle=order[handle], coupon=10)
    paid = v3.callback(*inbox.posts[0])["resource"]
    assert (paid["out_trade_no"], paid["trade_type"]) == (number, trade_type)
    assert (paid["amount"]["total"], paid["amount"]["payer_total"]) == (100, 90)
    assert ok(v3.query(out_trade_no=number))["transaction_id"] == paid["transaction_id"]
    assert v3.close(number)[0] == 400


def test_an_order_is_closed(v3):
    ok(v3.pay("测试", "CLOSED", {"total": 100}))
    assert v3.close("CLOSED")[0] == 204
    assert ok(v3.query(out_trade_no="CLOSED"))["trade_state"] == "CLOSED"


def test_a_probe_signature_is_not_believed(dev, v3, inbox):
    order = ok(v3.pay("测试", "PROBED", {"total": 100}))
    dev.control("pay", handle=order["code_url"], tamper={"probe": True}, charge=False)
    assert v3.callback(*inbox.posts[0]) is None


def test_platform_certificates_are_downloaded_and_verify_replies(v3):
    core = v3._core
    core._public_key = core._public_key_id = None
    core._update_certificates()
    assert len(core._certificates) == 1
    assert "code_url" in ok(v3.pay("测试", "CERTIFIED", {"total": 100}))


def test_a_refund_is_followed_to_its_callback_and_the_bill(dev, v3, inbox, advance):
    dev.control("pay", handle=ok(v3.pay("测试", "REFUNDED", {"total": 100}))["code_url"])
    day = datetime.fromtimestamp(time.time(), timezone(timedelta(hours=8))).date()
    amount = {"refund": 30, "total": 100, "currency": "CNY"}
    accepted = ok(v3.refund("BACK-1", amount, out_trade_no="REFUNDED", notify_url=inbox.url))
    assert accepted["status"] == "PROCESSING"
    advance(60)
    assert ok(v3.query_refund("BACK-1"))["status"] == "SUCCESS"
    assert v3.callback(*inbox.posts[1])["resource"]["refund_status"] == "SUCCESS"

    advance(24 * 3600)
    bill = ok(v3.trade_bill(day.isoformat()))
    status, archive = v3.download_bill(bill["download_url"])
    assert status == 200
    text = gzip.decompress(archive)
    assert hashlib.sha1(text).hexdigest() == bill["hash_value"]
    assert b"`REFUNDED," in text


def test_a_barcode_is_charged_queried_and_reversed(dev, v2):
    paid = v2.micropay.create("测试", 100, "134567890123456700", "127.0.0.1", "BARCODE-1")
    assert v2.check_signature(paid)
    assert (paid["trade_type"], paid["total_fee"]) == ("MICROPAY", "100")
    assert v2.order.reverse(out_trade_no="BARCODE-1")["recall"] == "N"
    reversed_ = v2.micropay.query(out_trade_no="BARCODE-1")
    assert v2.check_signature(reversed_)
    assert reversed_["trade_state"] == "REVOKED"


@pytest.mark.parametrize(
    ("ending", "code"), [("01", "NOTENOUGH"), ("02", "AUTHCODEEXPIRE"), ("04", "USERPAYING")]
)
def test_a_barcode_that_does_not_pay_says_why(v2, ending, code):
    with pytest.raises(WeChatPayException) as raised:
        v2.micropay.create(
            "测试", 100, f"1345678901234567{ending}", "127.0.0.1", f"UNPAID-{ending}"
        )
    assert raised.value.errcode == code


def test_oauth_gives_an_openid(dev, account):
    oauth = WeChatOAuth(account["app_id"], account["app_secret"], f"{dev.url}/back", state="s1")
    oauth.API_BASE_URL = f"{dev.sandbox_url}/"
    oauth.OAUTH_BASE_URL = f"{dev.sandbox_url}/connect/"
    assert oauth.authorize_url.startswith(dev.sandbox_url)
    back = requests.get(oauth.authorize_url, allow_redirects=False, timeout=60).headers["Location"]
    query = parse_qs(urlsplit(back).query)
    assert query["state"] == ["s1"]
    assert oauth.fetch_access_token(query["code"][0])["openid"]


def test_a_mini_programs_code_gives_an_openid_that_pays_only_there(dev, v3, inbox):
    secret = dev.control("credentials?merchant=sdk")["apps"]["wechat_mini_program_secret"]
    login = dev.control("login", channel="wechat", merchant="sdk")
    # Given a token, the client never asks WeChat's own host for one.
    client = WeChatClient(login["app_id"], secret, access_token="x", auto_retry=False)
    client.wxa.API_BASE_URL = f"{dev.sandbox_url}/"
    payer = {"openid": client.wxa.code_to_session(login["code"])["openid"]}
    order = {"amount": {"total": 100}, "pay_type": WeChatPayType.MINIPROG, "payer": payer}
    assert v3.pay("测试", "MINI-WRONG", **order)[0] == 400

    prepay_id = ok(v3.pay("测试", "MINI-RIGHT", **order, appid=login["app_id"]))["prepay_id"]
    dev.control("pay", handle=prepay_id)
    paid = v3.callback(*inbox.posts[0])["resource"]
    assert (paid["appid"], paid["payer"]) == (login["app_id"], {"openid": login["openid"]})


def transfer(client, number, **options):
    report = [{"info_type": "赔付原因", "info_content": "迟到"}]
    return client.mch_transfer_bills(
        number, "1011", "o-payee", 200_000, "赔付", transfer_scene_report_infos=report, **options
    )


def test_a_transfer_is_confirmed_called_back_and_found(dev, v3, inbox):
    created = ok(transfer(v3, "PAID", user_name="张三"))
    assert created["state"] == "WAIT_USER_CONFIRM"
    # The SDK encrypts the name afresh, which makes it another request.
    assert transfer(v3, "PAID", user_name="张三")[0] == 400

    assert dev.control("confirm", number=created["package_info"])["name"] == "张三"
    callback = v3.callback(*inbox.posts[0])
    assert callback["event_type"] == "MCHTRANSFER.BILL.FINISHED"
    assert callback["resource"]["state"] == "SUCCESS"
    for key in ("out_bill_no", "transfer_bill_no"):
        found = ok(v3.mch_transfer_bills_query(**{key: created[key]}))
        assert (found["state"], v3.decrypt(found["user_name"])) == ("SUCCESS", "张三")


def test_a_transfer_is_cancelled_and_another_expires(v3, inbox, advance):
    for number in ("CANCELLED", "EXPIRED"):
        ok(transfer(v3, number, user_name="张三"))
    assert ok(v3.mch_transfer_bills_cancel("CANCELLED"))["state"] == "CANCELING"
    advance(24 * 3600 + 1)
    cancelled, expired = (v3.callback(*post)["resource"] for post in inbox.posts)
    assert (cancelled["state"], expired["fail_reason"]) == ("CANCELLED", "OVERDUE_CLOSE")


def test_a_name_is_encrypted_under_a_platform_certificate(v3):
    v3._core._public_key = v3._core._public_key_id = None
    v3._core._update_certificates()
    assert ok(transfer(v3, "MISNAMED", user_name="错名"))["fail_reason"] == "NAME_NOT_CORRECT"


@each_scene
def test_a_provider_orders_each_scene(
    dev, partner, provider, account, sub_mchid, inbox, kind, extra, handle, trade_type
):
    number, ids = f"PARTNER-{kind}", {"sub_mchid": sub_mchid, "sub_appid": account["app_id"]}
    extra = {"payer": {"sub_openid": "o-payer"}} if "payer" in extra else extra
    order = partner.pay("测试", number, {"total": 1}, pay_type=WeChatPayType[kind], **ids, **extra)
    dev.control("pay", handle=ok(order)[handle])
    paid = partner.callback(*inbox.posts[0])["resource"]
    assert paid.items() >= {**ids, "sp_mchid": provider["mch_id"], "trade_type": trade_type}.items()
    assert set(paid["payer"]) == {"sp_openid", "sub_openid"}
    for key in ("out_trade_no", "transaction_id"):
        assert ok(partner.query(**{key: paid[key]}, sub_mchid=sub_mchid)) == paid


def test_a_provider_closes_refunds_and_fetches_bills(dev, partner, sub_mchid, inbox, advance):
    sub = {"sub_mchid": sub_mchid}
    ok(partner.pay("测试", "PARTNER-CLOSED", {"total": 100}, **sub))
    assert partner.close("PARTNER-CLOSED", **sub)[0] == 204
    assert partner.close("PARTNER-CLOSED", sub_mchid="1900000001")[0] == 403

    ok(partner.pay("测试", "PARTNER-BACK", {"total": 100}, **sub))
    dev.control("pay", handle="PARTNER-BACK")
    day = partner.callback(*inbox.posts[0])["resource"]["success_time"][:10]
    amount = {"refund": 30, "total": 100, "currency": "CNY"}
    ok(partner.refund("BACK-2", amount, out_trade_no="PARTNER-BACK", **sub))
    advance(24 * 3600)
    assert ok(partner.query_refund("BACK-2", **sub))["status"] == "SUCCESS"
    assert partner.callback(*inbox.posts[1])["resource"]["sub_mchid"] == sub_mchid
    for scope in (sub, {}):
        _, archive = partner.download_bill(ok(partner.trade_bill(day, **scope))["download_url"])
        text = gzip.decompress(archive).decode()
        assert f"`{sub_mchid}," in text
        assert "`PARTNER-BACK," in text


def test_a_provider_charges_queries_and_reverses_a_barcode(dev, provider, sub_mchid):
    v2 = WeChatPayV2(provider["app_id"], provider["api_v2_key"], provider["mch_id"], sub_mchid)
    v2.API_BASE_URL = f"{dev.sandbox_url}/"
    paid = v2.micropay.create("测试", 100, "134567890123459900", "127.0.0.1", "BARCODE-2")
    assert v2.check_signature(paid)
    assert (paid["mch_id"], paid["sub_mch_id"]) == (provider["mch_id"], sub_mchid)
    v2.order.reverse(out_trade_no="BARCODE-2")
    assert v2.micropay.query(out_trade_no="BARCODE-2")["trade_state"] == "REVOKED"
