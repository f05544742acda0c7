"""What the checks of the console share."""

import requests
from playwright.sync_api import Page, expect
from servers import Dev

expect.set_options(timeout=60_000)


def sign_in(page: Page, token: str = "demo-operator") -> Page:
    page.locator("input[type=password]").fill(token)
    page.keyboard.press("Enter")
    return page


def kiosk_order(dev: Dev, number: str, subject: str = "橙汁") -> dict:
    """3000 fen, unpaid."""
    body = {
        "id": "",
        "orderPseudoNo": number,
        "orderTime": "2026-01-31T10:00:00+08:00",
        "orderList": [{"itemId": "ZHY00001", "itemQty": 2}],
        "orderDesc": subject,
        "payMethod": "NATIVE",
        "robotUid": "test",
        "robotModel": "test",
        "venderCode": "ZHY",
        "venderUser": "",
    }
    headers = {"X-Api-Key": "demo-key"}
    return requests.post(
        f"{dev.url}/api/pay/wx/order", json=body, headers=headers, timeout=60
    ).json()


def search(page: Page, number: str) -> None:
    page.get_by_role("searchbox").fill(number)
    page.keyboard.press("Enter")
    expect(page.locator(".timeline")).to_contain_text(number)


def visit(page: Page, name: str) -> None:
    link = page.locator(f"nav a[href='#/{name}']")
    link.click()
    expect(link).to_have_attribute("aria-current", "page")
    expect(page.locator("main")).to_have_attribute("aria-busy", "false")


def press(page: Page, name: str) -> None:
    page.get_by_role("button", name=name, exact=True).first.click()


def refunded(dev: Dev, trade: dict) -> int:
    dev.control("clock", advance_seconds=120)
    trades = dev.control("trades")
    return next(it["refunded"] for it in trades if it["out_trade_no"] == trade["out_trade_no"])
