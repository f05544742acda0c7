"""Payouts in the console, in Chromium."""

import csv
import io
import re
import uuid
from http.server import BaseHTTPRequestHandler

import pytest
from console import card, check_fit, confirm, press, sign_in, visit
from inbox import answer, serve
from playwright.sync_api import expect
from servers import eventually, run_dev
from v1 import call

MARKUP = "<b>奖金</b> & <img src=x>"
NAME, PAYEE = "欧阳芳", "fang@example.com"
NEEDS_APPROVAL = 100_001
DAY_SECS = 86_400


@pytest.fixture(scope="module")
def dev(tmp_path_factory):
    """Its merchant's server is down, so that notifications are parked."""
    with (
        open_refusing_server() as url,
        run_dev(tmp_path_factory.mktemp("dev"), "--webhook", url) as it,
    ):
        yield it


def open_refusing_server():
    class Refuser(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            answer(self, 503, b"down")

    return serve(Refuser)


@pytest.fixture
def console(phone, dev):
    """Opens the console at an address. Afterwards the books must pass the audit."""

    def open_at(address, locale="en-GB", width=1280):
        page = sign_in(phone(f"{dev.url}/console#/{address}", width=width, locale=locale))
        expect(page.locator("main")).to_have_attribute("aria-busy", "false")
        return page

    yield open_at
    assert dev.ops("audit")["violations"] == []


def pay_out(dev, amount, **fields):
    """A payout to Alipay, as /ops shows it once the work that is due has been done."""
    body = {"amount": amount, "currency": "cny", "reference": uuid.uuid4().hex[:12]}
    body |= {"destination": f"alipay:{PAYEE}", "name": NAME, "description": MARKUP} | fields
    made = call(dev, "payouts", body)
    dev.control("clock", advance_seconds=0)
    return dev.ops(f"payouts/{made['id']}")["payout"]


def unconfirmed(dev):
    login = dev.control("login", channel="wechat")
    return pay_out(dev, 880, destination=f"wechat_pay:{login['openid']}", app_id=login["app_id"])


def stuck(dev):
    """Alipay goes on losing requests afterwards."""
    lose_requests(dev, 1000)
    payout = pay_out(dev, 700)

    def is_stuck():
        dev.control("clock", advance_seconds=60)
        return dev.ops(f"payouts/{payout['id']}")["payout"]["stuck"]

    eventually(is_stuck, "the payout to be stuck")
    return payout


def lose_requests(dev, times):
    for it in ["payout", "payout_query"]:
        dev.control("faults", channel="alipay", operation=it, fault="lose_request", times=times)


def at_channel(dev, payout):
    dev.control("clock", advance_seconds=0)
    return [it["state"] for it in dev.control("payouts") if it["number"] == payout["number"]]


def state(page):
    return page.locator(".heading .badge")


def test_approving_shows_amount_and_payee_and_pays_once(console, dev):
    payout = pay_out(dev, NEEDS_APPROVAL)
    page = console("overview")
    waiting = page.get_by_role("link", name="Waiting payouts")
    expect(waiting.locator(".badge")).to_have_text("1")
    waiting.click()
    approve = page.get_by_role("button", name="Approve")
    approve.focus()
    for _ in range(6):
        page.keyboard.down("Enter")
    expect(page.get_by_role("button", name="Confirm")).to_be_enabled()
    page.keyboard.down("Enter")
    page.keyboard.up("Enter")
    press(page, "Cancel")
    approve.dblclick()
    expect(page.get_by_role("button", name="Confirm")).to_be_enabled()
    for fact in ["¥1,000.01", PAYEE, "**芳", MARKUP]:
        expect(page.locator("dialog dl")).to_contain_text(fact)
    assert at_channel(dev, payout) == []

    page.route("**/approve", lambda it: (it.fetch(), it.abort()), times=1)
    press(page, "Confirm")
    expect(page.get_by_role("alert")).to_contain_text("outcome is unknown")
    confirm(page)
    expect(card(page, "Waiting payouts")).to_contain_text("No payout waits")
    assert at_channel(dev, payout) == ["paid"]

    visit(page, "overview")
    expect(page.locator(".tile", has_text="Paid out")).to_contain_text("¥1,000.01")
    visit(page, "log")
    page.locator("tr", has_text="Approve payout").get_by_role("link").click()
    expect(state(page)).to_have_text("Paid")
    for words in ["Approved by demo-admin", "Payout reserved", "Payouts owed", "Payout paid"]:
        expect(page.locator(".timeline")).to_contain_text(words)
    assert NAME not in page.content()


def test_a_rejected_withdrawal_goes_back_to_its_wallet(console, dev):
    wallet = {"account_type": "funshion", "account_id": "saver"}
    dev.ops("wallets/adjust", **wallet, key="k", direction="add", amount=150_000, note="gift")
    payout = pay_out(dev, NEEDS_APPROVAL, wallet="funshion:saver")
    page = console("wallet?account_type=funshion&account_id=saver")
    expect(page.locator(".tile")).to_contain_text("¥499.99")
    page.locator("tr", has_text="Payout reserved").get_by_role("link").click()
    press(page, "Reject")
    page.get_by_label("Note").fill(MARKUP)
    confirm(page)
    expect(state(page)).to_have_text("Rejected")
    expect(page.locator(".timeline li", has_text="Rejected by")).to_contain_text(MARKUP)
    page.get_by_role("link", name="saver").click()
    expect(page.locator(".tile")).to_contain_text("¥1,500.00")
    assert at_channel(dev, payout) == []


def test_a_payout_at_wechat_is_cancelled_or_found_paid_by_a_query(console, dev):
    cancelled, paid = unconfirmed(dev), unconfirmed(dev)
    page = console(f"payout?id={cancelled['id']}")
    expect(state(page)).to_have_text("Payee to confirm")
    press(page, "Cancel payout")
    confirm(page)
    expect(state(page)).to_have_text("Cancelled")
    assert at_channel(dev, cancelled) == ["failed"]

    page.get_by_role("searchbox").fill(paid["reference"])
    page.keyboard.press("Enter")
    expect(state(page)).to_have_text("Payee to confirm")
    dev.control("confirm", number=paid["number"], callbacks=0)
    press(page, "Query the channel")
    expect(state(page)).to_have_text("Paid")


def test_the_switch_holds_payouts(console, dev):
    page = console("switches")
    page.get_by_role("switch", name="Payouts").click()
    confirm(page)
    payout = pay_out(dev, 500)
    visit(page, "attention")
    expect(card(page, "Waiting payouts")).to_contain_text("The switch for payouts is off.")
    assert at_channel(dev, payout) == []
    visit(page, "switches")
    page.get_by_role("switch", name="Payouts").click()
    confirm(page)
    dev.control("clock", advance_seconds=120)
    assert at_channel(dev, payout) == ["paid"]


def test_the_list_filters_searches_and_exports(console, dev):
    payout = pay_out(dev, 321, description="=1+1")
    unconfirmed(dev)
    page = console("payouts")
    page.locator("select[name=channel]").select_option("alipay")
    expect(page.locator("tbody .channel.wechat")).to_have_count(0)
    page.locator("select[name=state]").select_option("paid")
    ids = [it["id"] for it in dev.ops("payouts?state=paid&channel=alipay")["items"]]
    expect(page.locator("tbody a.number")).to_have_text(ids)
    with page.expect_download() as download:
        press(page, "Export CSV")
    text = download.value.path().read_text("utf-8-sig")
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [row["Payout"].strip() for row in rows] == ids
    assert (rows[0]["Amount"], rows[0]["Name"], rows[0]["Remark"]) == ("3.21", "**芳", "'=1+1")

    page.locator("select[name=channel]").select_option("wechat")
    expect(page.locator("tbody .channel.alipay")).to_have_count(0)
    page.get_by_label("Number, of any day").fill(payout["number"])
    press(page, "Filter")
    expect(page.locator(".heading")).to_contain_text(payout["id"])


@pytest.fixture(scope="module")
def offers(dev):
    """Each action: a page that offers it, and its button in English and Chinese."""
    waiting = f"payout?id={pay_out(dev, NEEDS_APPROVAL)['id']}"
    yield [
        (waiting, "Approve", "批准"),
        ("attention", "Reject", "驳回"),
        (f"payout?id={unconfirmed(dev)['id']}", "Cancel payout", "撤销转账"),
        (f"payout?id={stuck(dev)['id']}", "Record a finding", "人工认定"),
    ]
    lose_requests(dev, 0)


@pytest.mark.parametrize(
    ("locale", "width"), [("en-GB", 360), ("en-GB", 1280), ("zh-CN", 360), ("zh-CN", 1280)]
)
def test_each_page_and_dialog_fits_the_window(console, dev, offers, locale, width):
    page = console("payouts", locale, width)
    check_fit(page, f"payouts {locale} {width}", whole=True)
    for address, english, chinese in offers:
        page.goto(f"{dev.url}/console#/{address}")
        button = page.get_by_role(
            "button", name=english if locale == "en-GB" else chinese, exact=True
        )
        expect(button).to_be_visible()
        check_fit(page, f"payout {english} {locale} {width}", whole=True)
        button.click()
        check_fit(page, f"payout {english} dialog {locale} {width}", whole=False)


def test_a_read_only_operator_is_offered_no_action(console, dev, offers):
    session = dev.ops("session") | {"read_only": True}
    page = console("payouts")
    page.route(re.compile("/ops/session"), lambda route: route.fulfill(json=session))
    for address, _, _ in offers:
        page.goto(f"{dev.url}/console#/{address}")
        page.reload()
        expect(page.locator("main .badge").first).to_be_visible()
        expect(page.locator("main button")).to_have_count(0)


def test_a_finding_ends_a_stuck_payout(console, offers):
    page = console(offers[-1][0])
    expect(state(page)).to_have_text("Stuck")
    press(page, "Record a finding")
    expect(page.locator("dialog :checked")).to_have_count(0)
    page.get_by_label("Not paid").check()
    page.get_by_label("Note").fill(MARKUP)
    confirm(page)
    expect(state(page)).to_have_text("Failed")
    expect(card(page, "Finding")).to_contain_text(f"demo-admin: {MARKUP}")


def test_payouts_are_reconciled_and_their_parked_notifications_link_back(console, dev):
    lose_requests(dev, 0)
    day = pay_out(dev, 100)["created_at"][:10]
    dev.control("clock", advance_seconds=4 * DAY_SECS)
    page = console(f"day?date={day}")
    paid_out = sum(it["paid_out"] for it in dev.ops(f"reconciliations/{day}")["channels"])
    shown = page.locator("td[data-label='Channel paid out']").all_inner_texts()
    assert sum(int(re.sub(r"\D", "", it)) for it in shown) == paid_out > 0

    visit(page, "attention")
    card(page, "Parked notifications").get_by_role("link").first.click()
    notification = card(page, "Notifications").locator("li").first
    expect(notification).to_contain_text("Send 19: HTTP 503")
    press(page, "Resend")
    confirm(page)
    expect(notification).to_contain_text("Send 20: HTTP 503")
