"""The page on which a WeChat payee confirms a payout, in Chromium."""

from pages import BRIDGE, COMPUTER, WECHAT, check
from playwright.sync_api import expect
from v1 import WECHAT_PAYEE, call


def offer(dev, reference):
    fields = {"amount": 8800, "currency": "cny", "description": "<b>十二月</b>佣金"}
    created = call(dev, "payouts", fields | {"reference": reference, "destination": WECHAT_PAYEE})
    dev.control("clock", advance_seconds=0)
    return call(dev, f"payouts/{created['id']}")


def test_the_desktops_code_is_confirmed_in_wechat_and_both_pages_move_on(dev, phone):
    payout = offer(dev, "confirmed")
    confirmation = payout["confirmation"]
    screen = phone(confirmation["url"], COMPUTER, 1280, locale="zh-CN")
    check(screen, "payee-desktop", "请用微信扫码收款")
    payee = phone(screen.get_attribute("#qr", "data-text"), WECHAT, locale="zh-CN")
    check(payee, "payee-wechat", "你有一笔待收款")
    expect(payee.locator(".summary .note")).to_have_text("<b>十二月</b>佣金")
    payee.click("#confirm")
    payee.evaluate(BRIDGE)
    launch = {name: confirmation[name] for name in ["mchId", "appId", "package"]}
    invoked = {"name": "requestMerchantTransfer", "parameters": launch}
    assert payee.evaluate("window.invoked") == invoked

    payee.evaluate("answer({ err_msg: 'requestMerchantTransfer:fail' })")
    expect(payee.locator("#problem")).to_be_visible()
    dev.control("confirm", number=payout["number"])
    payee.evaluate("answer({ err_msg: 'requestMerchantTransfer:ok' })")
    check(payee, "payee-paid", "已收款")
    check(screen, "payee-desktop-paid", "已收款")


def test_a_cancelled_payout_says_so_in_english_too(dev, phone):
    payout = offer(dev, "cancelled")
    call(dev, f"payouts/{payout['id']}/cancel", {})
    dev.control("clock", advance_seconds=120)
    payee = phone(payout["confirmation"]["url"], WECHAT, 320, locale="en-GB")
    check(payee, "payee-cancelled", "The transfer did not go through")
