"""The shop's page for paying on someone's behalf, in Chromium with each user agent."""

import subprocess

import pytest
import requests
from pages import ALIPAY, BRIDGE, COMPUTER, PHONE, WECHAT, check
from playwright.sync_api import expect
from servers import FEIQIAN, MAX_WAIT_SECS


@pytest.fixture
def order(dev):
    """Calls the order service as the user who owns a new order."""
    command = [FEIQIAN, "sign", "shop-token", "--key", "demo-user-secret", "--quiet"]
    token = subprocess.check_output([*command, "--merchant", "demo", "--user", "ann"], text=True)

    def call(method, path, **fields):
        fields["access_token"] = token.strip()
        answer = requests.request(method, dev.url + path, params=fields, timeout=MAX_WAIT_SECS)
        assert answer.ok, answer.text
        return answer.json().get("data")

    code = call("POST", "/order/app/create", id=1, orderSource="IOS")["orderCode"]

    class Order:
        page_url = f"{dev.url}/payment/scanPay.do?orderCode={code}&agentType="

        def paid_through(self):
            detail = call("GET", f"/order/detail/{code}")
            assert detail["orderStatus"] == "PAID"
            return detail["payChannel"]

        def close(self):
            call("POST", f"/order/closed/{code}")

    return Order()


def show_code(phone, order, more=""):
    """The student's screen, and the text of the code on it."""
    screen = phone(f"{order.page_url}QR{more}")
    expect(screen.locator("#amount")).to_have_text("¥50.00")
    return screen, screen.get_attribute("#qr", "data-text")


def test_the_code_scanned_in_wechat_calls_the_bridge_and_both_pages_turn_paid(dev, phone, order):
    screen, text = show_code(phone, order)
    check(screen, "shop-code", "课程订单代付")
    payer = phone(text, WECHAT)
    payer.evaluate(BRIDGE)
    check(payer, "shop-wechat", "课程订单代付")
    dev.control("pay", handle=payer.evaluate("window.invoked")["parameters"]["package"])
    check(payer, "shop-paid", "支付成功")
    expect(screen.locator("h1")).to_have_text("支付成功")
    assert order.paid_through() == "21"


def test_the_code_scanned_in_alipay_opens_its_page_and_lets_the_payer_quit(phone, order):
    screen, text = show_code(phone, order, "&showType=COMMENT")
    check(screen, "shop-review-code", "外教点评代付")
    payer = phone(text, ALIPAY)
    payer.click("#cancel")
    check(payer, "shop-alipay-quit", "外教点评代付")
    payer.click("text=支付宝支付")
    payer.click("#pay")
    for page in payer, screen:
        expect(page.locator("h1")).to_have_text("支付成功")
    assert order.paid_through() == "11"


@pytest.mark.parametrize(
    ("agent", "width", "button", "channel"),
    [
        (PHONE, 375, "微信支付", "21"),
        (PHONE, 320, "支付宝支付", "11"),
        (COMPUTER, 1280, "支付宝支付", "11"),
    ],
)
def test_the_link_in_an_ordinary_browser_offers_the_wallets(
    phone, order, agent, width, button, channel
):
    payer = phone(f"{order.page_url}LINK", agent, width)
    check(payer, f"shop-link-{width}", "课程订单代付")
    expect(payer.locator("#qr")).to_have_count(int(agent == COMPUTER))
    payer.click(f"a:text('{button}')")
    payer.click("#pay")
    expect(payer.locator("h1")).to_have_text("支付成功")
    assert order.paid_through() == channel


def test_the_code_goes_away_when_the_order_is_closed(phone, order):
    screen, _ = show_code(phone, order)
    order.close()
    check(screen, "shop-closed", "订单已关闭")
    expect(screen.locator("#qr")).to_have_count(0)
