"""What the checks of the console share."""

import os
import re
from pathlib import Path

import requests
from playwright.sync_api import Locator, Page, expect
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


def confirm(page: Page) -> None:
    press(page, "Confirm")
    expect(page.locator("dialog")).to_have_count(0)


def card(page: Page, title: str) -> Locator:
    return page.locator(".card", has=page.get_by_role("heading", name=title, exact=True))


def screenshot(page: Page, name: str, *, whole: bool) -> None:
    if folder := os.environ.get("FEIQIAN_SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png", full_page=whole)


def check_fit(page: Page, name: str, *, whole: bool) -> None:
    """Finds stray values, and anything that is wider than its place."""
    screenshot(page, name, whole=whole)
    text = page.locator("body").inner_text()
    assert not re.search(r"undefined|null|false|NaN|\[object", text), name
    # Finds untranslated codes. A code before a colon is the action log's own text.
    assert not re.search(r"\b[a-z]+_[a-z_]+\b(?!:)", text), name
    for part in page.locator("html, dialog, .scroller").all():
        assert part.evaluate("it => it.scrollWidth <= it.clientWidth"), name


def refunded(dev: Dev, trade: dict) -> int:
    dev.control("clock", advance_seconds=120)
    trades = dev.control("trades")
    return next(it["refunded"] for it in trades if it["out_trade_no"] == trade["out_trade_no"])
