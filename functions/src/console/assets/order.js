// One order: its facts, its timeline, and what can be done to it.

import { get, post, session } from "./api.js";
import { askingButton, busyButton, toast } from "./dialog.js";
import { address, card, el, field, heading, refresh, tiles } from "./dom.js";
import { badge, channelName, decimal, moment, parseYuan, yuan } from "./format.js";
import { lastAnswer, resendButton } from "./notifications.js";
import { standingBadge } from "./orders.js";
import { refundState, sendsIn, suspendButton } from "./refunds.js";
import { timeline } from "./timeline.js";
import { walletLink } from "./wallets.js";
import { t, word } from "./words.js";

/** @type {import("./app.js").Page} */
export async function orderPage({ id }) {
  const { order, attempts, refunds, notifications, timeline: events } = await get(`orders/${encodeURIComponent(id)}`);
  const items = (title, list, item) => list.length > 0 && card(title, el("ul.items", {}, list.map(item)));
  if (notifications.some((it) => it.resending)) setTimeout(() => shown.isConnected && refresh(), 1500);
  const shown = el(
    "div.columns",
    {},
    card(t("时间线", "Timeline"), timeline(events)),
    el("div.side", {},
      card(t("订单信息", "Details"), facts(order)),
      items(t("退款", "Refunds"), refunds, refundItem),
      items(t("商户通知", "Notifications"), notifications, notificationItem),
      items(t("支付尝试", "Attempts"), attempts, attemptItem)),
  );
  return [
    heading(order.subject || t("订单", "Order"), [standingBadge(order), " ", el("span.number", {}, order.id)],
      attempts.length > 0 && queryButton(order), order.closable && closeButton(order), order.refundable > 0 && refundButton(order)),
    order.stuck && el("p.banner", {}, t("渠道迟迟未结清此订单的支付或退款，网关会继续查询。", "The channel has long failed to settle a payment or refund of this order. The gateway keeps asking.")),
    tiles([
      [order.wallet ? t("消费金额", "To consume") : t("订单金额", "Amount"), yuan(order.amount)],
      [t("已收", "Paid"), yuan(order.paid)],
      [t("已退", "Refunded"), yuan(order.refunded)],
      [t("可退", "Refundable"), yuan(order.refundable)],
    ]),
    shown,
  ];
}

/** @param {any} order */
function facts(order) {
  const rows = [
    [t("来源", "API"), [word("api", order.api), order.scope && el("small", {}, order.scope)]],
    [t("商户单号", "Your number"), order.number],
    [t("渠道", "Channel"), channelName(order.channel)],
    [t("渠道单号", "Channel's no."), order.transaction_id],
    [t("用户", "User"), order.user && el("a", { href: address("orders", { user: order.user }) }, order.user)],
    [t("钱包", "Wallet"), order.wallet && walletLink(order.wallet)],
    [t("消费", "Consumption"), order.consumption && badge("consumption", order.consumption)],
    [t("下单时间", "Placed"), moment(order.created_at)],
    [t("支付时间", "Paid"), moment(order.paid_at)],
    [t("过期时间", "Expires"), order.closable && moment(order.expires_at)],
  ];
  return el("dl", {}, rows.map(([label, value]) => value && [el("dt", {}, label), el("dd", {}, value)]));
}

/** @type {(title: any, state: any, lines: any[], button?: any) => HTMLElement} */
const item = (title, state, lines, button) =>
  el("li", {}, el("div.line", {}, el("strong", {}, title), state), lines.map((line) => line && el("small", {}, line)), button);

/** @param {any} attempt */
function attemptItem({ amount, state, channel, scene, number, coupon, terminal, cashier, doubt }) {
  return item(yuan(amount), badge("attempt", state), [
    `${word("channel", channel)} · ${word("scene", scene)}`,
    number,
    coupon > 0 && t("其中优惠 ", "Of which coupons ") + yuan(coupon),
    terminal && t(`终端 ${terminal} ${cashier}`, `Terminal ${terminal} ${cashier}`),
    doubt,
  ]);
}

/** @param {any} refund */
function refundItem(refund) {
  const wait = sendsIn(refund);
  const lines = [refund.reason || word("cause", refund.cause), refund.number, refund.problem, wait && [t("倒计时 ", "Countdown "), wait]];
  return item(yuan(refund.amount), refundState(refund), lines, suspendButton(refund));
}

/** @param {any} notification */
function notificationItem(notification) {
  const { about, state, url, next_send_at } = notification;
  const next = next_send_at && t("下次发送 ", "Next send ") + moment(next_send_at);
  return item(word("about", about), badge("notification", state), [url, lastAnswer(notification), next], resendButton(notification));
}

/** @param {any} order */
function queryButton({ id }) {
  return !session.read_only && busyButton(t("查询渠道", "Query the channel"), async () => {
    const order = await post(`orders/${id}/query`);
    toast(t("已与渠道核对：", "Checked with the channel: ") + word("standing", order.standing));
    refresh();
  });
}

/** @param {any} order */
function closeButton({ id }) {
  const title = t("关闭订单", "Close order");
  return askingButton(title, () => ({
    title,
    text: t("订单将在网关和渠道关闭，之后不能再支付。", "The order is closed here and at its channel, and can no longer be paid."),
    isGrave: true,
    act: () => post(`orders/${id}/close`).then(() => t("订单已关闭。", "The order is closed.")),
  }), "plain");
}

/** @param {any} order */
function refundButton({ id, subject, refundable }) {
  const title = t("退款", "Refund");
  return askingButton(title, () => {
    // One key for the life of the dialog, so that no retry from it can refund twice.
    const key = `ops${Array.from(crypto.getRandomValues(new Uint8Array(12)), (byte) => byte.toString(16).padStart(2, "0")).join("")}`;
    const amount = el("input", { name: "amount", value: decimal(refundable), inputmode: "decimal", required: true, autocomplete: "off" });
    const reason = el("input", { name: "reason", maxlength: 80, autocomplete: "off" });
    return {
      title: `${title} · ${subject}`,
      text: t("款项立即原路退回，不能撤销。", "The money goes back to the payer at once. This cannot be undone."),
      fields: [
        field(t(`金额（元），最多 ${decimal(refundable)}`, `Amount in yuan, at most ${decimal(refundable)}`), amount),
        field(t("原因（选填）", "Reason (optional)"), reason),
      ],
      isGrave: true,
      act: (values) => refund(id, key, values),
    };
  }, "primary");
}

/**
 * @param {string} id
 * @param {string} key
 * @param {Record<string, string>} values
 */
async function refund(id, key, values) {
  const amount = parseYuan(values.amount);
  if (!amount) throw new Error(t("请输入大于零的金额，最多两位小数。", "Give an amount above zero, with at most two decimals."));
  const { state, problem } = await post(`orders/${id}/refund`, { key, amount, reason: values.reason });
  if (state === "failed") throw new Error(t("渠道拒绝了退款：", "The channel refused the refund: ") + problem);
  return state === "succeeded"
    ? t(`已退款 ${yuan(amount)}。`, `${yuan(amount)} refunded.`)
    : t(`${yuan(amount)} 的退款已受理。`, `The refund of ${yuan(amount)} is on its way.`);
}
