"""Runs Rust tests against independent DynamoDB and SQS emulators. See tests/src/emulators.rs."""

import re

import pytest
from aws import client, ministack, moto, run
from botocore.exceptions import ClientError

# Together these cover conditions, transactions, races, wallets, indexes and paging.
STORE_TESTS = [
    "kiosk::callbacks",
    "kiosk::ordering",
    "refunds::rules",
    "shop::searches",
    "wallet::money",
]
# Together these cover every queue, and jobs due from at once to a day later.
QUEUE_TESTS = ["expiry_closes_the_order", "gets_19_sends", "sent_once_after_24_hours"]


def run_rust_tests(filters, **variables):
    command = ["cargo", "test", "--workspace", "--locked", "--test", "integration", "--"]
    output = run(*command, *filters, RUST_BACKTRACE="0", **variables)
    passed = re.findall(r"^test (\S+) \.\.\. ok$", output, re.MULTILINE)
    assert [name for name in filters if not any(name in test for test in passed)] == []


def test_the_store_works_on_ministack(tmp_path):
    with ministack(tmp_path) as url:
        run_rust_tests(STORE_TESTS, FEIQIAN_TEST_DYNAMODB=url)


def test_moto_accepts_every_message_and_would_refuse_a_longer_delay(tmp_path):
    with moto(tmp_path) as url:
        sqs = client("sqs", url)
        queue = sqs.create_queue(QueueName="copies")["QueueUrl"]
        with pytest.raises(ClientError):
            sqs.send_message(QueueUrl=queue, MessageBody="late", DelaySeconds=901)
        entry = {"Id": "0", "MessageBody": "late", "DelaySeconds": 901}
        assert not sqs.send_message_batch(QueueUrl=queue, Entries=[entry]).get("Successful")

        run_rust_tests(QUEUE_TESTS, FEIQIAN_TEST_QUEUE=queue)
        counts = sqs.get_queue_attributes(QueueUrl=queue, AttributeNames=["All"])["Attributes"]
        assert int(counts["ApproximateNumberOfMessagesDelayed"]) > 0
