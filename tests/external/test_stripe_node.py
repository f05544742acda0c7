"""Runs Stripe's own Node SDK against the gateway, in its present and in an old major version."""

import os
import subprocess
from pathlib import Path

import pytest
from v1 import set_up


@pytest.mark.parametrize("package", ["stripe", "stripe-12"])
def test_every_operation(package, tmp_path):
    with set_up(tmp_path) as setup:
        env = {
            **os.environ,
            "PACKAGE": package,
            "GATEWAY_URL": setup.dev.url,
            "SANDBOX_URL": setup.dev.sandbox_url,
            "LOSSY_URL": setup.lossy_url,
            "INBOX_URL": setup.inbox.url,
        }
        command = ["node", "--test-reporter=tap", Path(__file__).with_name("stripe.test.js")]
        run = subprocess.run(command, env=env, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout + run.stderr
    assert "# pass 0" not in run.stdout
