// Settling an attempt, a refund or a payout by an operator's finding, when its channel gives no result.

import { post } from "./api.js";
import { askingButton } from "./dialog.js";
import { definitions, el } from "./dom.js";
import { choiceField, noteField, textField } from "./fields.js";
import { badge, moment, yuan } from "./format.js";
import { t, word } from "./words.js";

/** @param {{outcome: string, operator: string, note: string, at: string, verdict: string | null} | null} finding */
export function findingNote(finding) {
  if (!finding) return null;
  const { outcome, operator, note, at, verdict } = finding;
  // A channel cannot confirm a refund that was paid outside it, so that finding has no verdict.
  const judged = outcome !== "returned_by_hand" && badge("verdict", verdict ?? "none");
  return el("div.finding", {},
    el("div.line", {}, el("strong", {}, t("人工认定：", "Finding: "), word("finding", outcome)), judged),
    el("small", {}, `${operator}: ${note}`),
    el("small", {}, moment(at)));
}

/**
 * @param {string} order
 * @param {any} attempt
 */
export function settleAttemptButton(order, { number, amount, channel, unsettled }) {
  return unsettled && findingButton(`${word("action", "settle_attempt")} ${yuan(amount)}`, channel, ["paid", "unpaid"], {
    more: () => textField(t("渠道单号（已支付时选填）", "Channel's number, if paid (optional)"), "transaction_id", { maxlength: 64 }),
    send: ({ outcome, note, transaction_id }) =>
      post(`orders/${order}/settle_attempt`, { attempt: number, outcome, note, transaction_id: transaction_id.trim() || undefined }),
  });
}

/** @param {any} refund */
export function settleRefundButton({ order, number, amount, channel, possible_findings }) {
  return possible_findings.length > 0 && findingButton(`${word("action", "settle_refund")} ${yuan(amount)}`, channel, possible_findings, {
    send: ({ outcome, note }) => post(`orders/${order}/settle_refund`, { refund: number, outcome, note }),
  });
}

/**
 * @param {any} payout
 * @param {string} [style]
 */
export function settlePayoutButton({ id, amount, channel, payee, number, stuck }, style) {
  return stuck && findingButton(`${word("action", "settle_payout")} ${yuan(amount)}`, channel, ["paid", "unpaid"], {
    consequences: "payout_consequence",
    more: () => definitions([[t("收款人", "Payee"), payee], [t("发往渠道的单号", "Transfer no."), number]]),
    send: ({ outcome, note }) => post(`payouts/${id}/settle`, { outcome, note }),
    style,
  });
}

/**
 * @param {string} title
 * @param {string} channel
 * @param {string[]} outcomes
 * @param {{more?: () => Node, send: (values: Record<string, string>) => Promise<unknown>, consequences?: string, style?: string}} form
 */
function findingButton(title, channel, outcomes, { more, send, consequences = "consequence", style }) {
  const name = word("channel", channel);
  const warning = t(
    "认定立即入账，不能撤销。若渠道之后给出不同的结果，账目以渠道为准，并记一条渠道异常。",
    "A finding is booked at once and cannot be undone. If the channel later says otherwise, the books follow the channel and an incident is raised.",
  );
  return askingButton(t("人工认定", "Record a finding"), () => ({
    title,
    text: t(`请先在${name}的商户平台核实。`, `Check on ${name}'s own website first.`),
    fields: [
      choiceField(t("核实结果", "What you found"), "outcome", outcomes.map((it) => [it, word("finding", it), word(consequences, it)])),
      more?.(),
      noteField(),
      el("p.banner", {}, warning),
    ],
    isGrave: true,
    act: (values) => send(values).then(() => t("认定已记录。", "The finding is recorded.")),
  }), style);
}
