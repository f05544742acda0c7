"""What the checks of the v1 API share."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any

import requests
from inbox import Inbox, answer, open_inbox, serve
from servers import MAX_WAIT_SECS, Dev, run_dev

WECHAT_PAYEE = "wechat_pay:oUpF8uMuAJO_M2pxb1Q9zNjWeS6o"
ALIPAY_PAYEE = "alipay:2088102100000001"


@dataclass
class Setup:
    dev: Dev
    inbox: Inbox
    # The gateway, behind a proxy that loses the first reply to each idempotency key.
    lossy_url: str


def call(dev: Dev, path: str, body: dict[str, Any] | None = None, status: int = 200) -> Any:  # noqa: ANN401
    """A POST if there is a body, and otherwise a GET."""
    method, url = "GET" if body is None else "POST", f"{dev.url}/v1/{path}"
    reply = requests.request(method, url, json=body, auth=("demo-key", ""), timeout=MAX_WAIT_SECS)
    assert reply.status_code == status, reply.text
    return reply.json()


def line(name: str, fen: int, quantity: int = 1, **product: str) -> dict[str, Any]:
    price = {"currency": "cny", "unit_amount": fen, "product_data": {"name": name, **product}}
    return {"quantity": quantity, "price_data": price}


@contextmanager
def set_up(folder: Path) -> Iterator[Setup]:
    """A `feiqian dev` whose events go to an inbox."""
    with open_inbox() as inbox, run_dev(folder, "--webhook", inbox.url) as dev:
        seen: set[str] = set()

        class Proxy(BaseHTTPRequestHandler):
            def do_POST(self) -> None:
                body = self.rfile.read(int(self.headers["Content-Length"]))
                reply = requests.post(dev.url + self.path, body, headers=dict(self.headers))
                if self.headers["Idempotency-Key"] in seen:
                    answer(self, reply.status_code, reply.content)
                seen.add(self.headers["Idempotency-Key"])

        with serve(Proxy) as lossy_url:
            yield Setup(dev, inbox, lossy_url)
