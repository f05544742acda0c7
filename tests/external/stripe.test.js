// Run by test_stripe_node.py, once for each version of the SDK.
import assert from "node:assert/strict";
import { test } from "node:test";

const { PACKAGE, GATEWAY_URL, SANDBOX_URL, LOSSY_URL, INBOX_URL } = process.env;
const { default: Stripe } = await import(PACKAGE);

function connect(url, key = "demo-key", maxNetworkRetries = 0) {
  const { hostname: host, port } = new URL(url);
  return new Stripe(key, { host, port, protocol: "http", telemetry: false, maxNetworkRetries });
}
const stripe = connect(GATEWAY_URL);

async function control(name, body) {
  const answer = await fetch(`${SANDBOX_URL}/control/${name}`, { method: "POST", body: JSON.stringify(body) });
  assert.equal(answer.status, 200, await answer.text());
}

const sale = { amount: 1000, currency: "cny" };
const method = (type, options) => ({ payment_method_data: { type }, payment_method_options: { [type]: options } });
const barcode = (ending) => method("alipay", { client: "barcode", barcode: `2812345678901${ending}` });
const tea = { quantity: 2, price_data: { currency: "cny", unit_amount: 1500, product_data: { name: "龙井 & 茶" } } };
const checkout = () => stripe.checkout.sessions.create({ mode: "payment", line_items: [tea, tea], success_url: "http://127.0.0.1/{CHECKOUT_SESSION_ID}" });
const ids = async (list) => (await list.autoPagingToArray({ limit: 1000 })).map((it) => it.id);

test("a session is paid, and another expires", async () => {
  const [paid, abandoned] = [await checkout(), await checkout()];
  await control("pay", { handle: paid.url });
  const session = await stripe.checkout.sessions.retrieve(paid.id, { expand: ["payment_intent.latest_charge"] });
  assert.deepEqual([session.status, session.amount_total], ["complete", 6000]);
  const charge = await stripe.charges.retrieve(session.payment_intent.latest_charge.id);
  assert.equal(charge.payment_method_details.type, "alipay");
  const lines = await stripe.checkout.sessions.listLineItems(paid.id, { limit: 1 }).autoPagingToArray({ limit: 9 });
  assert.deepEqual(lines.map((it) => it.description), ["龙井 & 茶", "龙井 & 茶"]);
  assert.equal((await stripe.checkout.sessions.expire(abandoned.id)).status, "expired");
  assert.deepEqual(await ids(stripe.checkout.sessions.list({ status: "expired" })), [abandoned.id]);
});

test("an intent is updated, confirmed and refunded, and another is cancelled", async () => {
  const { id } = await stripe.paymentIntents.create({ ...sale, metadata: { a: "1", b: "2" }, automatic_payment_methods: { enabled: true } });
  assert.deepEqual((await stripe.paymentIntents.update(id, { metadata: { a: null } })).metadata, { b: "2" });
  const { next_action: action } = await stripe.paymentIntents.confirm(id, method("wechat_pay", { client: "web" }));
  await control("pay", { handle: action.wechat_pay_display_qr_code.data });
  assert.equal((await stripe.paymentIntents.retrieve(id)).status, "succeeded");

  const delayed = await stripe.refunds.create({ payment_intent: id, delay_seconds: 600 });
  assert.equal((await stripe.refunds.cancel(delayed.id)).status, "canceled");
  const refund = await stripe.refunds.create({ payment_intent: id, amount: 400, reason: "requested_by_customer" });
  await control("clock", { advance_seconds: 90 });
  assert.equal((await stripe.refunds.retrieve(refund.id)).status, "succeeded");
  const unwanted = await stripe.paymentIntents.create(sale);
  assert.equal((await stripe.paymentIntents.cancel(unwanted.id)).status, "canceled");
});

test("the SDK's own retry after a lost reply makes one payment and one refund", async () => {
  const retrying = connect(LOSSY_URL, "demo-key", 2);
  const before = await ids(stripe.paymentIntents.list());
  const intent = await retrying.paymentIntents.create({ ...sale, ...barcode("100"), confirm: true });
  const refund = await retrying.refunds.create({ payment_intent: intent.id, amount: 1 });
  assert.deepEqual(await ids(stripe.paymentIntents.list()), [intent.id, ...before]);
  assert.deepEqual(await ids(stripe.refunds.list({ payment_intent: intent.id })), [refund.id]);
});

test("a payout is made once through a lost reply and confirmed, and others are cancelled", async () => {
  const payout = (reference) => ({ ...sale, reference, destination: "wechat_pay:oUpF8uMuAJO_M2pxb1Q9zNjWeS6o" });
  const { id, number } = await connect(LOSSY_URL, "demo-key", 2).payouts.create(payout("lossy"));
  await control("clock", { advance_seconds: 0 });
  await control("confirm", { number });
  assert.equal((await stripe.payouts.retrieve(id)).status, "paid");
  assert.deepEqual(await ids(stripe.payouts.list()), [id]);
  for (const reference of ["a", "b"]) {
    const large = await stripe.payouts.create({ ...payout(reference), amount: 150000 });
    assert.equal((await stripe.payouts.cancel(large.id)).status, "canceled");
  }
});

test("every list is paged automatically in both directions", async () => {
  await checkout();
  for (const resource of [stripe.checkout.sessions, stripe.paymentIntents, stripe.charges, stripe.refunds, stripe.payouts, stripe.events]) {
    const all = (await resource.list({ limit: 100 })).data.map((it) => it.id);
    assert.ok(all.length >= 3);
    assert.deepEqual(await ids(resource.list({ limit: 1 })), all);
    assert.deepEqual(await ids(resource.list({ limit: 1, ending_before: all.at(-1) })), all.slice(0, -1).reverse());
  }
});

test("each error has its class", async () => {
  const fails = (call, type, more) => assert.rejects(call, { type: `Stripe${type}Error`, ...more });
  const intents = stripe.paymentIntents;
  await fails(intents.create({ ...sale, currency: "usd" }), "InvalidRequest", { param: "currency" });
  await fails(intents.retrieve("pi_1"), "InvalidRequest", { code: "resource_missing", statusCode: 404 });
  await fails(stripe.customers.create({}), "InvalidRequest", { statusCode: 404 });
  await fails(connect(GATEWAY_URL, "wrong").charges.list(), "Authentication");
  await fails(stripe.charges.list({}, { stripeAccount: "acct_1" }), "Permission");
  await fails(intents.create({ ...sale, ...barcode("201"), confirm: true }), "Card", { decline_code: "insufficient_funds" });
  await intents.create(sale, { idempotencyKey: "used" });
  await fails(intents.create({ ...sale, amount: 1 }, { idempotencyKey: "used" }), "Idempotency");

  const { id } = await intents.create(sale);
  await control("faults", { channel: "wechat", operation: "create", fault: "lose_reply" });
  await fails(intents.confirm(id, method("wechat_pay", { client: "web" })), "API", { statusCode: 502 });
  // A barcode must wait until that trade is closed.
  await control("faults", { channel: "wechat", operation: "close", fault: "lose_request" });
  await fails(intents.confirm(id, barcode("300")), "RateLimit", { code: "lock_timeout" });
});

test("every webhook is verified, though the clock has been moved", async () => {
  await control("clock", { advance_seconds: 3600 });
  await stripe.paymentIntents.create(sale);
  await control("clock", { advance_seconds: 0 });
  const posts = await (await fetch(INBOX_URL)).json();
  const verify = ([headers, body], secret = "whsec_demo") => stripe.webhooks.constructEvent(body, headers["Stripe-Signature"], secret);
  const events = posts.map((post) => verify(post));
  assert.deepEqual(events.map((it) => it.id).sort(), (await ids(stripe.events.list({ limit: 100 }))).sort());
  assert.deepEqual((await stripe.events.retrieve(events[0].id)).data, events[0].data);
  assert.throws(() => verify(posts[0], "whsec_other"), { type: "StripeSignatureVerificationError" });
});
