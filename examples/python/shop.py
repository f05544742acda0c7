"""A tea shop: it takes a payment, hears of it by webhook, and refunds it."""

import os
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import stripe

PORT = int(os.environ.get("PORT", "4242"))
SHOP = f"http://127.0.0.1:{PORT}"
stripe.api_base = os.environ.get("GATEWAY", "http://127.0.0.1:8080")
stripe.api_key = "demo-key"
stripe.enable_telemetry = False

# Each order's state, by its payment intent.
orders: dict[str, str] = {}


def buy() -> str:
    """Gives the page on which the buyer pays."""
    price = {"currency": "cny", "unit_amount": 1500, "product_data": {"name": "龙井茶"}}
    session = stripe.checkout.Session.create(
        mode="payment",
        line_items=[{"quantity": 1, "price_data": price}],
        success_url=SHOP,
        cancel_url=SHOP,
    )
    return session.url


def hear(body: bytes, signature: str) -> None:
    """An event can come twice, and events can come in any order."""
    event = stripe.Webhook.construct_event(body, signature, "whsec_demo")
    about = event.data.object
    if event.type == "checkout.session.completed":
        orders.setdefault(about.payment_intent, "paid")
    elif event.type == "refund.updated" and about.status == "succeeded":
        orders[about.payment_intent] = "refunded"


def button(path: str, label: str) -> str:
    return f'<form method="post" action="{path}"><button>{label}</button></form>'


class Shop(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        page = f"<!doctype html><h1>Tea shop</h1>{button('/buy', 'Buy tea, ¥15')}<ul>"
        for intent, state in list(orders.items()):
            refund = button(f"/refund/{intent}", "Refund") if state == "paid" else ""
            page += f"<li>{intent} {state} {refund}"
        self.answer(200, "Content-Type", "text/html; charset=utf-8", page + "</ul>")

    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers.get("Content-Length", "0")))
        try:
            if self.path == "/buy":
                self.answer(303, "Location", buy())
            elif self.path.startswith("/refund/"):
                intent = self.path.removeprefix("/refund/")
                # The key makes a double click one refund.
                stripe.Refund.create(payment_intent=intent, idempotency_key=f"refund-{intent}")
                self.answer(303, "Location", "/")
            else:
                hear(body, self.headers.get("Stripe-Signature", ""))
                self.answer(200, "Content-Type", "text/plain")
        except stripe.StripeError as error:
            self.answer(400, "Content-Type", "text/plain; charset=utf-8", str(error))

    def answer(self, status: int, header: str, value: str, body: str = "") -> None:
        self.send_response(status)
        self.send_header(header, value)
        self.end_headers()
        self.wfile.write(body.encode())


print(f"The shop is at {SHOP}")
ThreadingHTTPServer(("127.0.0.1", PORT), Shop).serve_forever()
