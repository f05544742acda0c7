// Run by test_alipay_sdk.py, once for each way of giving Alipay's key, as a merchant and as its provider.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { after, test } from "node:test";

import { AlipaySdk } from "alipay-sdk";

const { SANDBOX_URL: sandbox, MODE: mode, ROLE: role } = process.env;

async function control(name, body) {
  const options = body && { method: "POST", body: JSON.stringify(body) };
  const answer = await fetch(`${sandbox}/control/${name}`, options);
  assert.equal(answer.status, 200, await answer.clone().text());
  return answer.json();
}

const merchant = `sdk-${mode}-${role}`;
const provider = role === "provider" ? `isv-${mode}` : undefined;
const grant = provider && (await control("authorize", { provider, merchant }));
const token = grant ? { appAuthToken: grant.app_auth_token } : {};
const seller = (await control(`credentials?merchant=${merchant}`)).alipay;
const account = (await control(`credentials?merchant=${provider ?? merchant}`)).alipay;
const keys = {
  key: { alipayPublicKey: account.alipay_public_key },
  certificate: {
    appCertContent: account.app_certificate,
    alipayPublicCertContent: account.alipay_certificate,
    alipayRootCertContent: account.root_certificate,
  },
};
const connect = (appId) =>
  new AlipaySdk({
    appId,
    privateKey: account.private_key,
    keyType: "PKCS8",
    gateway: `${sandbox}/gateway.do`,
    endpoint: sandbox,
    ...keys[mode],
  });
const sdk = connect(account.app_id);

const notifications = [];
const inbox = createServer(async (request, response) => {
  notifications.push(Object.fromEntries(new URLSearchParams(await text(request))));
  response.setHeader("Connection", "close").end("success");
});
await once(inbox.listen(0, "127.0.0.1"), "listening");
after(() => inbox.close());
const notifyUrl = `http://127.0.0.1:${inbox.address().port}/paid`;

const call = (method, bizContent) =>
  sdk.exec(`alipay.${method}`, { bizContent, notifyUrl, ...token }, { validateSign: true });
const commission = grant && { extend_params: { sys_service_provider_id: account.seller_id } };
const sale = (number) => ({ out_trade_no: number, total_amount: "1.00", subject: "测试 VIP+ 100%", ...commission });
const status = async (number) => (await call("trade.query", { out_trade_no: number })).tradeStatus;
const barcode = (ending) => `28${mode === "key" ? 1 : 2}${grant ? 1 : 2}567890123456${ending}`;

function lastNotification() {
  const fields = notifications.at(-1);
  assert.ok(sdk.checkNotifySignV2(fields));
  assert.ok(!sdk.checkNotifySignV2({ ...fields, total_amount: "0.01" }));
  assert.equal(fields.app_id, account.app_id);
  if (fields.trade_no) {
    assert.deepEqual([fields.auth_app_id, fields.seller_id], [seller.app_id, seller.seller_id]);
  }
  return fields;
}

test("a QR code is absent until it is scanned, and can then be closed", async () => {
  const { qrCode } = await call("trade.precreate", sale("CLOSED"));
  const trade = { out_trade_no: "CLOSED" };
  assert.equal((await call("trade.query", trade)).subCode, "ACQ.TRADE_NOT_EXIST");
  await control("scan", { handle: qrCode });
  assert.equal(await status("CLOSED"), "WAIT_BUYER_PAY");
  assert.equal((await call("trade.close", trade)).code, "10000");
  assert.equal(await status("CLOSED"), "TRADE_CLOSED");
});

for (const [method, product] of [
  ["wap", "QUICK_WAP_WAY"],
  ["page", "FAST_INSTANT_TRADE_PAY"],
  ["app", "QUICK_MSECURITY_PAY"],
]) {
  test(`${method}.pay is paid and notified`, async () => {
    const name = `alipay.trade.${method}.pay`;
    const parameters = { bizContent: { ...sale(method), product_code: product }, notifyUrl, ...token };
    const handle =
      method === "app" ? sdk.sdkExecute(name, parameters) : sdk.pageExecute(name, "GET", parameters);
    await control("pay", { handle });
    const { out_trade_no: number, trade_status: state } = lastNotification();
    assert.deepEqual([number, state], [method, "TRADE_SUCCESS"]);
    assert.equal(await status(method), "TRADE_SUCCESS");
  });
}

test("a mini program's code gives an open id, for which a trade is created and paid", async () => {
  const login = await control("login", { channel: "alipay", merchant });
  const [caller, appToken] = grant ? [sdk, { appAuthToken: grant.mini_program_auth_token }] : [connect(login.app_id), {}];
  const request = { grantType: "authorization_code", code: login.code, ...appToken };
  const { openId } = await caller.exec("alipay.system.oauth.token", request, { validateSign: true });
  assert.equal(openId, login.openid);
  const order = { ...sale("MINI"), product_code: "JSAPI_PAY", op_app_id: login.app_id };
  assert.equal((await call("trade.create", { ...order, buyer_open_id: openId })).subCode, "ACQ.BUYER_NOT_EXIST");
  const { tradeNo } = await call("trade.create", { ...order, op_buyer_open_id: openId });
  assert.equal(await status("MINI"), "WAIT_BUYER_PAY");
  await control("pay", { handle: { tradeNO: tradeNo } });
  assert.equal(lastNotification().buyer_open_id, openId);
});

test("a barcode is charged and cancelled", async () => {
  const charge = (ending) =>
    call("trade.pay", { ...sale(`BAR${ending}`), scene: "bar_code", auth_code: barcode(ending) });
  assert.equal((await charge("00")).code, "10000");
  assert.equal((await charge("01")).subCode, "ACQ.BUYER_BALANCE_NOT_ENOUGH");
  assert.equal((await charge("04")).code, "10003");
  assert.equal((await call("trade.cancel", { out_trade_no: "BAR00" })).action, "refund");
  assert.equal((await call("trade.cancel", { out_trade_no: "BAR04" })).action, "close");
});

test("a partial refund is made once, notified and billed", async () => {
  await control("pay", { handle: (await call("trade.precreate", sale("REFUNDED"))).qrCode });
  const day = lastNotification().gmt_payment.slice(0, 10);
  const refund = { out_trade_no: "REFUNDED", out_request_no: "BACK1" };
  const send = () => call("trade.refund", { ...refund, refund_amount: "0.30" });
  assert.equal((await send()).fundChange, "Y");
  await control("clock", { advance_seconds: 24 * 3600 });
  assert.equal((await send()).fundChange, "N");
  assert.equal((await call("trade.fastpay.refund.query", refund)).refundStatus, "REFUND_SUCCESS");
  const { trade_status: state, refund_fee: refunded } = lastNotification();
  assert.deepEqual([state, refunded], ["TRADE_SUCCESS", "0.30"]);

  const request = { bill_type: "trade", bill_date: day };
  const { billDownloadUrl } = await call("data.dataservice.bill.downloadurl.query", request);
  assert.ok(billDownloadUrl.startsWith(sandbox));
  assert.equal((await (await fetch(billDownloadUrl)).text()).slice(0, 2), "PK");
});

if (mode === "certificate") {
  test("Alipay's certificate is downloaded by its serial", async () => {
    const request = { alipay_cert_sn: sdk.config.alipayCertSn };
    const { alipayCertContent } = await call("open.app.alipaycert.download", request);
    assert.equal(atob(alipayCertContent).trim(), account.alipay_certificate.trim());
  });
}

const payout = { out_biz_no: merchant, product_code: "TRANS_ACCOUNT_NO_PWD", biz_scene: "DIRECT_TRANSFER" };
const transfer = (amount) =>
  call("fund.trans.uni.transfer", {
    ...payout,
    trans_amount: amount,
    order_title: "佣金",
    payee_info: { identity_type: "ALIPAY_LOGON_ID", identity: "13800000000", name: "张三" },
    transfer_scene_name: "佣金报酬",
    transfer_scene_report_infos: [{ info_type: "佣金报酬说明", info_content: "三月" }],
  });

if (mode === "certificate" && !grant) {
  test("a transfer is paid once, announced, and then comes back", async () => {
    const announced = () => JSON.parse(lastNotification().biz_content).status;
    await control("subscribe", { merchant, url: notifyUrl });
    const { orderId, payFundOrderId } = await transfer("1.00");
    assert.equal((await transfer("1.00")).orderId, orderId);
    assert.equal((await transfer("2.00")).subCode, "PAYMENT_INFO_INCONSISTENCY");
    await control("clock", { advance_seconds: 0 });
    assert.equal(announced(), "SUCCESS");
    for (const key of [payout, { order_id: orderId }, { pay_fund_order_id: payFundOrderId }]) {
      assert.equal((await call("fund.trans.common.query", key)).transAmount, "1.00");
    }
    await control("return", { number: merchant });
    assert.equal(announced(), "REFUND");
    assert.equal((await call("fund.trans.common.query", payout)).status, "REFUND");
  });
} else {
  test("a transfer needs a certificate and no token", async () => {
    assert.equal((await transfer("1.00")).subCode, grant ? "isv.not-support-app-auth" : "isv.missing-app-cert-sn");
  });
}

if (grant) {
  test("the token is valid until the merchant withdraws it", async () => {
    const bizContent = { app_auth_token: grant.app_auth_token };
    const inspect = () => sdk.exec("alipay.open.auth.token.app.query", { bizContent }, { validateSign: true });
    const { status: state, userId } = await inspect();
    assert.deepEqual([state, userId], ["valid", seller.seller_id]);
    await control("authorize", { provider, merchant, granted: false });
    assert.equal((await inspect()).status, "invalid");
    assert.equal((await call("trade.precreate", sale("LATE"))).subCode, "aop.invalid-app-auth-token");
  });
}
