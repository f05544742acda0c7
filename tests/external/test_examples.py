"""Each shop in examples/, started by its one command and used in Chromium."""

import os
import shutil

import pytest
import requests
from pages import COMPUTER
from servers import ROOT, eventually, free_port, run_dev, server

COMMANDS = {"node": "npm start --prefix examples/node", "python": "examples/python/run"}


@pytest.mark.parametrize("language", COMMANDS)
def test_a_shop_sells_hears_of_the_payment_and_refunds(language, phone, tmp_path):
    assert f"`{COMMANDS[language]}`" in (ROOT / "examples" / "README.md").read_text()
    installed = shutil.ignore_patterns("node_modules", ".venv")
    shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=installed)
    port = free_port()
    shop = f"http://127.0.0.1:{port}"
    with run_dev(tmp_path, "--webhook", f"{shop}/webhook") as dev:
        env = {**os.environ, "GATEWAY": dev.url, "PORT": str(port)}
        with server(COMMANDS[language].split(), tmp_path, shop, env):
            page = phone(shop, COMPUTER, 1280)
            page.click("text=Buy tea")
            page.click("#sandbox")
            page.wait_for_url(f"{shop}/")
            eventually(lambda: " paid " in requests.get(shop).text, "the payment's event")
            page.reload()
            page.click("text=Refund")
            eventually(lambda: " refunded " in requests.get(shop).text, "the refund's event")
            forged = {"Stripe-Signature": "t=1,v1=00"}
            assert requests.post(f"{shop}/webhook", "{}", headers=forged).status_code == 400
        assert [(it["amount"], it["refunded"]) for it in dev.control("trades")] == [(1500, 1500)]
