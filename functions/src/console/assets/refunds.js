// All refunds, and those that wait for their time.

import { get, post } from "./api.js";
import { askingButton } from "./dialog.js";
import { address, el, heading } from "./dom.js";
import { badge, countdown, yuan } from "./format.js";
import { choiceFilter, dateFilters, loadList, withRecentDays } from "./list.js";
import { badgeColumn, buttonColumn, channelColumn, exportOnly, moneyColumn, orderColumn, textColumn, timeColumn, twoLines, wordColumn } from "./table.js";
import { t, word } from "./words.js";

/** @type {(refund: any) => [group: string, code: string]} */
const state = ({ state, suspended, held }) =>
  suspended || held ? ["hold", suspended ? "suspended" : "held"] : ["refund", state];

/** @param {any} refund */
export function refundState(refund) {
  return badge(...state(refund));
}

/** @param {any} refund */
export function sendsIn({ state, not_before }) {
  return state === "waiting" && not_before && countdown(not_before);
}

/** @param {any} refund */
export function suspendButton({ order, number, amount, suspendable, suspended }) {
  const label = suspended ? t("恢复", "Resume") : t("暂停", "Suspend");
  return suspendable && askingButton(label, () => ({
    title: `${word("action", suspended ? "resume_refund" : "suspend_refund")} ${yuan(amount)}`,
    text: suspended
      ? t("退款将在倒计时结束后发出；若已到时间，则立即发出。", "The refund goes when its countdown ends, or at once if it has.")
      : t("恢复之前，这笔退款不会发出。", "The refund will not go until someone resumes it."),
    isGrave: suspended,
    act: async () => {
      await post(`orders/${order}/suspend`, { refund: number, suspended: !suspended });
      return suspended ? t("退款已恢复。", "The refund is resumed.") : t("退款已暂停。", "The refund is suspended.");
    },
  }));
}

/** @returns {import("./table.js").Column[]} */
function columns() {
  const reason = (refund) => refund.reason || word("cause", refund.cause);
  return [
    orderColumn(),
    exportOnly(textColumn(t("退款单号", "Refund number"), "number")),
    exportOnly(textColumn(t("商户退款单号", "Merchant's refund number"), "reference")),
    exportOnly(textColumn(t("渠道退款单号", "Channel's refund number"), "channel_refund_id")),
    { label: t("原因", "Reason"), style: "text", show: (it) => twoLines(reason(it), it.problem), text: reason },
    exportOnly(wordColumn(t("来源", "API"), "api", "api")),
    channelColumn(),
    moneyColumn(t("金额", "Amount"), "amount"),
    { ...badgeColumn(t("状态", "State"), "state", "refund"), show: refundState, text: (it) => word(...state(it)) },
    timeColumn(t("申请时间", "Requested"), "requested_at"),
    exportOnly(timeColumn(t("完成时间", "Finished"), "finished_at")),
  ];
}

/** @type {import("./app.js").Page} */
export async function refundsPage(asked) {
  const query = withRecentDays(asked);
  const { element, exporter } = await loadList({
    page: "refunds",
    path: "refunds",
    query,
    columns: columns(),
    whenEmpty: t("没有符合条件的退款。", "No refunds match."),
    filters: [dateFilters(query), choiceFilter(query, t("来源", "API"), "api"), choiceFilter(query, t("状态", "State"), "state", "refund")],
  });
  return [heading(t("退款", "Refunds"), null, exporter), element];
}

/** @type {import("./app.js").Page} */
export async function waitingPage(query) {
  const list = loadList({
    page: "waiting",
    path: "refunds",
    query: { ...query, state: "waiting" },
    columns: [...columns(), { label: t("倒计时", "Countdown"), show: sendsIn }, buttonColumn(suspendButton)],
    whenEmpty: t("没有等待中的退款。", "No refund is waiting."),
  });
  const [{ element, exporter }, switches] = await Promise.all([list, get("switches")]);
  const note = t("商城的退款在申请 24 小时后发出，此前可以暂停。", "The shop's refunds go 24 hours after they are requested, and can be suspended until then.");
  const off = t("自动退款已关闭，这些退款到时也不会发出。", "Automatic refunds are off, so none of these will go when its time comes. ");
  return [
    heading(t("待退款", "Waiting refunds"), note, exporter),
    !switches.auto_refunds && el("p.banner", {}, off, el("a", { href: address("switches") }, t("前往开关", "Switches"))),
    element,
  ];
}
