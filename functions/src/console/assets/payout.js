// One payout: its facts, its timeline, and what can be done to it.

import { get } from "./api.js";
import { card, definitions, el, heading, items, refresh, tiles } from "./dom.js";
import { findingNote } from "./findings.js";
import { channelName, yuan } from "./format.js";
import { notificationItem } from "./notifications.js";
import { payoutButtons } from "./payout_actions.js";
import { payoutProblem, payoutState } from "./payouts.js";
import { timeline } from "./timeline.js";
import { walletLink } from "./wallets.js";
import { t } from "./words.js";

const POLL_MS = 2000;

/** @type {import("./app.js").Page} */
export async function payoutPage({ id }) {
  const { payout, entries, notifications } = await get(`payouts/${encodeURIComponent(id)}`);
  const isUnderWay = ["waiting", "sending"].includes(payout.state) && !payout.hold && !payout.stuck;
  if (isUnderWay || notifications.some((it) => it.resending)) setTimeout(() => shown.isConnected && refresh(), POLL_MS);
  const shown = el(
    "div.columns",
    {},
    card(t("时间线", "Timeline"), timeline(events(payout, entries))),
    el("div.side", {},
      card(t("转账信息", "Details"), facts(payout)),
      items(t("人工认定", "Finding"), payout.finding ? [payout.finding] : [], (it) => el("li", {}, findingNote(it))),
      items(t("商户通知", "Notifications"), notifications, notificationItem)),
  );
  return [
    heading(payout.remark || t("转账", "Payout"), [payoutState(payout), " ", el("span.number", {}, payout.id)], payoutButtons(payout)),
    warnings(payout).map((text) => text && el("p.banner", {}, text)),
    tiles([[t("转账金额", "Amount"), yuan(payout.amount)]]),
    shown,
  ];
}

/** @param {any} payout */
function warnings(payout) {
  const { stuck, state, shortfall } = payout;
  return [
    stuck && t("渠道迟迟未给出这笔转账的结果，网关会继续查询。", "The channel has long failed to settle this payout. The gateway keeps asking."),
    state !== "failed" && payoutProblem(payout),
    shortfall > 0 && t(
      `钱包欠款 ${yuan(shortfall)}：这笔提现退回钱包后仍然到账了，而钱包余额不足以扣回。`,
      `Shortfall of ${yuan(shortfall)}: this withdrawal was paid after the wallet had got it back, and the wallet no longer held that much.`,
    ),
  ];
}

/** @param {any} payout */
function facts({ reference, channel, payee, name, wallet, scene, number, transaction_id, account }) {
  return definitions([
    [t("收款人", "Payee"), payee],
    [t("姓名", "Name"), name],
    [t("渠道", "Channel"), channelName(channel)],
    [t("提现自钱包", "From wallet"), wallet && walletLink(wallet)],
    [t("商户单号", "Your number"), reference],
    [t("发往渠道的单号", "Transfer no."), number],
    [t("渠道单号", "Channel's no."), transaction_id],
    [t("商户号", "Account"), [account.merchant_number, account.app_id && el("small", {}, account.app_id)]],
    [t("转账场景", "Scene"), scene && [scene.id, Object.entries(scene.info).map(([fact, text]) => el("small", {}, `${fact}: ${text}`))]],
  ]);
}

/**
 * Times are in whole seconds, so events are listed in their natural order, which the sort keeps.
 * @param {any} payout
 * @param {any[]} entries
 */
function events({ amount, channel, state, problem, created_at, sent_at, finished_at, approval, cancellation, unclear_answer }, entries) {
  const decision = (event, at, by) => ({ event, at, operator: by?.operator, detail: by?.note });
  const [reserved, ...later] = entries.map(({ kind, at, lines }) => ({ event: "booked", code: kind, at, lines }));
  const all = [
    { event: "payout_requested", at: created_at, amount },
    reserved,
    approval && decision("payout_approved", approval.at, approval),
    sent_at && { event: "payout_sent", at: sent_at, channel },
    unclear_answer && { event: "unclear_answer", ...unclear_answer },
    cancellation && decision(cancellation.rejected ? "payout_rejected" : "payout_called_off", cancellation.at, cancellation.by),
    ["paid", "failed", "cancelled"].includes(state) && { event: `payout_${state}`, at: finished_at, detail: problem },
    ...later,
  ];
  return all.filter(Boolean).sort((left, right) => Date.parse(left.at) - Date.parse(right.at));
}
