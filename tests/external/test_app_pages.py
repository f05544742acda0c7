"""The app API's pages on a phone."""

import hashlib
import re
from urllib.parse import urlencode

import pytest
from pages import BRIDGE, WECHAT, check
from playwright.sync_api import expect

APP_ID = "demo0000000000000000000000000001"


def dopay(dev, number, pay_type, **more):
    sign = hashlib.md5(f"{APP_ID}{number}{pay_type}1990demo-app-secret".encode()).hexdigest()
    fields = {"appId": APP_ID, "appOrderNo": number, "payType": pay_type, "fee": 1990}
    return f"{dev.url}/web/dopay?{urlencode(fields | {'sign': sign.upper()} | more)}"


def shop(dev, name):
    """Any page on a registered host will do for the merchant's own."""
    return f"{dev.sandbox_url}/?at={name}"


@pytest.mark.parametrize("pay_type", ["WechatH5", "AlipayH5"])
def test_a_payer_clicks_through_the_wallet_to_sync_url(dev, phone, pay_type):
    urls = {"syncUrl": shop(dev, "paid"), "cancelUrl": shop(dev, "cancelled")}
    page = phone(dopay(dev, pay_type, pay_type, **urls))
    page.click("#pay")
    expect(page).to_have_url(re.compile(r"\?at=paid&param=.+&sign=[0-9a-f]{32}$"))


def test_a_payer_who_quits_alipay_reaches_cancel_url(dev, phone):
    page = phone(dopay(dev, "quit", "AlipayH5", cancelUrl=shop(dev, "cancelled")))
    page.click("#cancel")
    expect(page).to_have_url(shop(dev, "cancelled"))


def test_the_waiting_page_resumes_with_a_referer_and_turns_to_paid_by_itself(dev, phone):
    urls = {"backUrl": shop(dev, "cart"), "cancelUrl": shop(dev, "cancelled")}
    page = phone(dopay(dev, "202612200001", "WechatH5", subject="云课堂会员月卡", **urls))
    page.click("#cancel")
    check(page, "app-waiting", "等待支付")
    expect(page.locator("#amount")).to_have_text("¥19.90")
    expect(page.locator("#left")).not_to_have_text(page.inner_text("#left"))

    page.click("text=继续支付")
    page.wait_for_selector("#cancel")
    wallet_url = page.url
    assert page.evaluate("document.referrer") == f"{dev.url}/"
    page.click("#cancel")
    page.wait_for_selector("#left")
    dev.control("pay", handle=wallet_url)
    check(page, "app-paid", "支付成功")
    page.click("#back")
    expect(page).to_have_url(shop(dev, "cart"))


def test_inside_wechat_the_bridge_is_called_and_its_result_is_verified(dev, phone):
    page = phone(dopay(dev, "202612200002", "WechatJSAPI"), WECHAT, color_scheme="dark")
    page.evaluate(BRIDGE)
    invoked = page.evaluate("window.invoked")
    assert invoked["name"] == "getBrandWCPayRequest"
    page.evaluate("answer({ err_msg: 'get_brand_wcpay_request:cancel' })")
    expect(page.locator("#note")).to_contain_text("支付已取消")
    check(page, "app-bridge-dark", "等待支付")

    page.click("#pay")
    page.evaluate("answer({ err_msg: 'get_brand_wcpay_request:ok' })")
    expect(page).to_have_url(re.compile("/web/return/"))
    check(page, "app-unconfirmed", "等待支付")
    dev.control("pay", handle=invoked["parameters"]["package"])
    check(page, "app-paid-dark", "支付成功")


def test_awkward_text_stays_text_and_the_page_expires_by_itself(dev, phone):
    subject = '<script>x()</script> 😀 a+b&c=d "中文" ' + "W" * 14
    url = dopay(dev, "9" * 24, "WechatJSAPI", subject=subject, paymentUserID="o-1")
    page = phone(url, width=320)
    assert page.text_content("#subject") == subject
    expect(page.locator("#note")).to_contain_text("请在微信中打开")
    check(page, "app-narrow", "等待支付")
    dev.control("clock", advance_seconds=601)
    check(page, "app-expired", "订单已过期")


def test_a_refusal_is_readable_and_leads_back(dev, phone):
    page = phone(shop(dev, "cart"))
    page.goto(dopay(dev, "refused", "AlipayH5"))
    check(page, "app-refused", "支付链接有误")
    expect(page.locator("#detail")).to_have_text("4003: cancelUrl is required")
    page.click("#history")
    expect(page).to_have_url(shop(dev, "cart"))
