"""Checks the sandbox with Alipay's own Node SDK, to catch a mistake that our client shares."""

import os
import subprocess
from pathlib import Path

import pytest


@pytest.mark.parametrize("role", ["merchant", "provider"])
@pytest.mark.parametrize("mode", ["key", "certificate"])
def test_every_call_that_we_use(dev, mode, role):
    script = Path(__file__).with_name("alipay_sdk.test.js")
    settings = {"SANDBOX_URL": dev.sandbox_url, "MODE": mode, "ROLE": role, "TZ": "Asia/Shanghai"}
    env = {**os.environ, **settings}
    run = subprocess.run(
        ["node", "--test-reporter=tap", script],
        env=env,
        capture_output=True,
        text=True,
        check=False,
    )
    assert run.returncode == 0, run.stdout + run.stderr
    assert "# pass 0" not in run.stdout
