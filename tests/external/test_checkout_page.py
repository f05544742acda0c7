"""The v1 API's hosted page, in Chromium with each user agent."""

import pytest
from pages import ALIPAY, BRIDGE, COMPUTER, PHONE, WECHAT, check
from playwright.sync_api import expect
from servers import run_dev
from v1 import call, line

LINES = [
    line("西湖龙井 100g", 16_800, description="明前特级，2026 年春茶"),
    line("白瓷盖碗", 6_900, 2),
]
MERCHANTS = """
[merchants.tea]
name = "山间茶舍"
api_keys = [{ key = "demo-key", apis = ["v1"] }]
logo = '''<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32">
<rect width="32" height="32" fill="#1f6f54"/>
<path d="M5 24l8-14 5 8 3-4 6 10z" fill="#fff"/></svg>'''
"""


@pytest.fixture(scope="module")
def dev(tmp_path_factory):
    folder = tmp_path_factory.mktemp("checkout")
    (folder / "merchants.toml").write_text(MERCHANTS)
    with run_dev(folder, "--config", "merchants.toml") as running:
        yield running


@pytest.fixture
def session(dev):
    def create(**more):
        back = {
            "success_url": f"{dev.url}/healthz?id={{CHECKOUT_SESSION_ID}}",
            "cancel_url": dev.url,
        }
        return call(dev, "checkout/sessions", {"line_items": LINES, "locale": "zh"} | back | more)

    return create


def test_the_desktops_code_is_paid_in_wechat_and_the_desktop_moves_on(dev, phone, session):
    created = session()
    screen = phone(created["url"], COMPUTER, 1280)
    check(screen, "checkout-desktop", "扫码支付")
    expect(screen.locator("#amount")).to_have_text("¥306.00")
    assert screen.locator("#logo").evaluate("logo => logo.naturalWidth") > 0
    payer = phone(screen.get_attribute("#qr", "data-text"), WECHAT)
    payer.evaluate(BRIDGE)
    check(payer, "checkout-wechat", "请在微信中确认支付")
    dev.control("pay", handle=payer.evaluate("window.invoked")["parameters"])
    screen.wait_for_url(f"{dev.url}/healthz?id={created['id']}")


def test_inside_alipay_it_pays_there_and_lets_the_payer_quit(phone, session):
    payer = phone(session(success_url=None)["url"], ALIPAY)
    payer.click("#cancel")
    check(payer, "checkout-alipay-quit", "选择支付方式")
    expect(payer.locator("nav a")).to_have_text(["支付宝支付"])
    payer.click("nav a")
    payer.click("#pay")
    check(payer, "checkout-paid", "支付成功")


@pytest.mark.parametrize(("wallet", "width"), [("wechat_pay", 375), ("alipay", 320)])
def test_a_phones_browser_offers_both_wallets(dev, phone, session, wallet, width):
    created = session()
    payer = phone(created["url"], PHONE, width)
    check(payer, f"checkout-phone-{width}", "选择支付方式")
    for button in payer.locator("nav a").all():
        expect(button).to_be_in_viewport(ratio=1)
    payer.click(f"a.{wallet}")
    payer.click("#pay")
    payer.wait_for_url(f"{dev.url}/healthz?id={created['id']}")


def test_a_refusal_is_explained_and_the_other_wallet_still_offered(dev, phone, session):
    payer = phone(session(locale="en")["url"], color_scheme="dark")
    dev.control("faults", channel="wechat", operation="create", fault="refuse")
    payer.click("a.wechat_pay")
    expect(payer.locator("#problem")).to_contain_text("could not be started")
    check(payer, "checkout-failed-dark", "Choose how to pay")
    payer.click("#language")
    check(payer, "checkout-failed", "选择支付方式")
    expect(payer.locator("nav a")).to_have_count(2)


def test_the_page_counts_down_and_says_when_it_has_expired(dev, phone, session):
    now = dev.control("clock", advance_seconds=0)["now"]
    screen = phone(
        session(expires_at=now + 90, locale="auto")["url"], COMPUTER, 1280, locale="en-GB"
    )
    expect(screen.locator("#left")).to_contain_text("01:")
    dev.control("clock", advance_seconds=120)
    check(screen, "checkout-expired", "This payment has expired")
    expect(screen.locator("#qr")).to_have_count(0)


def test_the_page_is_one_request_and_holds_awkward_text_as_text(phone, session):
    name = "<img src=x onerror=alert(1)>" + "W" * 200
    payer = phone(session(line_items=[line(name, 999_999)] * 100)["url"], PHONE, 320)
    check(payer, "checkout-long", "选择支付方式")
    expect(payer.locator("#lines .name").first).to_have_text(name)
    expect(payer.locator("nav a").first).to_be_in_viewport()
    fetched = payer.evaluate("performance.getEntriesByType('resource').map(it => it.name)")
    assert [url for url in fetched if "/cashier/status/" not in url] == []


def test_a_wrong_link_says_so(dev, phone):
    check(phone(f"{dev.url}/checkout/12345678901234567890-00"), "checkout-missing", "订单不存在")
