"""What the checks of payers' pages share. FEIQIAN_SCREENSHOTS names a folder for pictures."""

import os
from pathlib import Path

from playwright.sync_api import Page, expect

PHONE = "Mozilla/5.0 (iPhone; CPU iPhone OS 17_0 like Mac OS X) Mobile/15E148"
WECHAT = f"{PHONE} MicroMessenger/8.0.50"
ALIPAY = f"{PHONE} AlipayClient/10.5.96"
COMPUTER = "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 Chrome/130.0"
# WeChat adds its bridge once the page has loaded.
BRIDGE = """() => {
  window.WeixinJSBridge = { invoke: (name, parameters, answer) =>
    Object.assign(window, { invoked: { name, parameters }, answer }) };
  document.dispatchEvent(new Event("WeixinJSBridgeReady"));
}"""

expect.set_options(timeout=60_000)


def check(page: Page, name: str, heading: str) -> None:
    """Waits for the heading, and fails if the page is wider than its screen."""
    expect(page.locator("h1")).to_have_text(heading)
    assert page.locator("html").evaluate("html => html.scrollWidth <= html.clientWidth")
    if folder := os.environ.get("FEIQIAN_SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png", full_page=True)
