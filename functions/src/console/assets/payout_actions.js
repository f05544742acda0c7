// What can be done to a payout.

import { post, session } from "./api.js";
import { askingButton, busyButton, toast } from "./dialog.js";
import { definitions, el, refresh } from "./dom.js";
import { noteField } from "./fields.js";
import { settlePayoutButton } from "./findings.js";
import { channelName, yuan } from "./format.js";
import { t, word } from "./words.js";

/** @param {any} payout Gives a button for each thing that its state allows, for its own page. */
export function payoutButtons(payout) {
  return [queryButton(payout), settlePayoutButton(payout, "plain"), cancelButton(payout), rejectButton(payout, "plain"), approveButton(payout, "primary")];
}

/** @param {any} payout Gives the buttons that take it off the list of what needs attention. */
export function payoutTools(payout) {
  const buttons = [rejectButton, approveButton, settlePayoutButton].map((button) => button(payout));
  return buttons.some(Boolean) && el("div.tools", {}, buttons);
}

/** @param {any} payout Gives what an operator must see before deciding. */
function summary({ amount, payee, name, channel, remark, reference, wallet }) {
  return definitions([
    [t("金额", "Amount"), el("strong", {}, yuan(amount))],
    [t("收款人", "Payee"), el("strong", {}, payee)],
    [t("姓名", "Name"), name ?? t("未提供，渠道不核对", "Not given, so the channel checks none")],
    [t("渠道", "Channel"), channelName(channel)],
    [t("提现自钱包", "From wallet"), wallet?.account_id],
    [t("备注", "Remark"), remark],
    [t("商户单号", "Your number"), reference],
  ]);
}

/**
 * @param {any} payout
 * @param {"approve" | "reject" | "cancel"} action
 * @param {{text: string, decline?: string, outcome: (payout: any) => string}} wording
 * @returns {() => import("./dialog.js").Question}
 */
function question(payout, action, { text, decline, outcome }) {
  return () => ({
    title: `${word("action", `${action}_payout`)} ${yuan(payout.amount)}`,
    text,
    fields: [summary(payout), noteField({ required: false })],
    decline,
    isGrave: true,
    act: ({ note }) => post(`payouts/${payout.id}/${action}`, { note }).then(outcome),
  });
}

/**
 * @param {any} payout
 * @param {string} [style]
 */
function approveButton(payout, style) {
  return payout.state === "awaiting_approval" && askingButton(t("批准", "Approve"), question(payout, "approve", {
    text: t("款项将转给下面的收款人，到账后不能追回。", "The money goes to this payee. Once it has arrived, it cannot be taken back."),
    outcome: () => t("已批准。", "Approved."),
  }), style);
}

/**
 * @param {any} payout
 * @param {string} [style]
 */
function rejectButton(payout, style) {
  return payout.state === "awaiting_approval" && askingButton(t("驳回", "Reject"), question(payout, "reject", {
    text: t("这笔转账不会发出，商户系统会看到它已取消。此操作不能恢复。", "The payout will never go, and the merchant's system sees it as cancelled. This cannot be undone."),
    outcome: () => t("已驳回。", "Rejected."),
  }), style);
}

/** @param {any} payout One that waits for approval is rejected instead. */
function cancelButton(payout) {
  const outcome = ({ state }) => {
    if (state === "paid") throw new Error(t("未能撤销：收款人已经收到。", "Too late: the payee has the money."));
    if (state === "failed") return t("这笔转账已失败，没有付出。", "The payout has failed, and paid nothing.");
    return state === "cancelled" ? t("转账已撤销。", "The payout is cancelled.") : t("正在撤销，等待渠道答复。", "Cancelling. The channel has yet to answer.");
  };
  const isOffered = payout.cancellable && payout.state !== "awaiting_approval";
  return isOffered && askingButton(word("action", "cancel_payout"), question(payout, "cancel", {
    text: payout.sent_at
      ? t("这笔转账已发往渠道，收款人仍可能先收到。", "The payout has gone to the channel, so the payee may still get it first.")
      : t("这笔转账不再发出。此操作不能恢复。", "The payout will never go. This cannot be undone."),
    decline: t("保留转账", "Keep the payout"),
    outcome,
  }), "plain");
}

/** @param {any} payout */
function queryButton({ id, sent_at }) {
  return sent_at && !session.read_only && busyButton(t("查询渠道", "Query the channel"), async () => {
    const { state, unclear_answer } = await post(`payouts/${id}/query`);
    if (unclear_answer) toast(t("渠道没有给出明确的答复。", "The channel gave no clear answer."), "bad");
    else toast(t("当前状态：", "State now: ") + word("payout", state));
    refresh();
  });
}
