// Changing a wallet's balance: returning a purchase to it, and adjusting it.

import { post } from "./api.js";
import { askingButton } from "./dialog.js";
import { amountField, choiceField, newKey, noteField, readAmount, reasonField } from "./fields.js";
import { yuan } from "./format.js";
import { t, word } from "./words.js";

/** @param {any} order */
export function walletRefundButton({ id, subject, wallet, returnable_to_wallet }) {
  const title = word("action", "refund_to_wallet");
  return returnable_to_wallet > 0 && askingButton(title, () => {
    const key = newKey();
    return {
      title: `${title} · ${subject}`,
      text: t(
        `款项立即退回 ${wallet.account_id} 的钱包余额，不经过渠道，不能撤销。`,
        `The money goes back to the balance of ${wallet.account_id} at once, through no channel. This cannot be undone.`,
      ),
      fields: [amountField({ most: returnable_to_wallet }), reasonField()],
      isGrave: true,
      act: async (values) => {
        const amount = readAmount(values);
        await post(`orders/${id}/refund`, { to: "wallet", key, amount, reason: values.reason });
        return t(`${yuan(amount)} 已退回钱包。`, `${yuan(amount)} refunded to the wallet.`);
      },
    };
  }, "plain");
}

/** @param {{account_type: string, account_id: string, balance: number}} wallet */
export function adjustButton({ account_type, account_id, balance }) {
  const title = word("action", "adjust_wallet");
  return askingButton(title, () => {
    const key = newKey();
    const directions = [["add", t("增加余额", "Add to the balance")], ["take", t("扣减余额", "Take from the balance")]];
    return {
      title: `${title} · ${account_id}`,
      text: t(
        `当前余额 ${yuan(balance)}。调整立即入账，不经过渠道，钱包锁定时也生效。`,
        `The balance is ${yuan(balance)}. The change is booked at once, through no channel, even if the wallet is locked.`,
      ),
      fields: [choiceField(t("方向", "Direction"), "direction", directions), amountField(), noteField()],
      isGrave: true,
      act: async (values) => {
        const { direction, note } = values;
        const wallet = await post("wallets/adjust", { account_type, account_id, key, direction, amount: readAmount(values), note });
        return t(`余额现为 ${yuan(wallet.balance)}。`, `The balance is now ${yuan(wallet.balance)}.`);
      },
    };
  }, "plain");
}
