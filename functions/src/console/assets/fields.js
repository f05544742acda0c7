// The input fields of dialogs.

import { el, field } from "./dom.js";
import { decimal, parseYuan } from "./format.js";
import { t } from "./words.js";

/** An idempotency key is made once for each dialog, so that a retry cannot move money twice. */
export function newKey() {
  const bytes = crypto.getRandomValues(new Uint8Array(12));
  return `ops${Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}

/**
 * @param {string} label
 * @param {string} name
 * @param {Record<string, unknown>} attributes
 */
export function textField(label, name, attributes) {
  return field(label, el("input", { name, autocomplete: "off", ...attributes }));
}

/** The field for an operator's note. */
export function noteField({ required = true } = {}) {
  const label = required ? t("处理说明", "Note") : t("处理说明（选填）", "Note (optional)");
  return textField(label, "note", { required, maxlength: 200, pattern: required && ".*\\S.*" });
}

export function reasonField() {
  return textField(t("原因（选填）", "Reason (optional)"), "reason", { maxlength: 80 });
}

/** @param {{most?: number, given?: number}} [fen] */
export function amountField({ most, given } = {}) {
  const limit = most ? t(`，最多 ${decimal(most)}`, `, at most ${decimal(most)}`) : "";
  return textField(t("金额（元）", "Amount in yuan") + limit, "amount", { value: given && decimal(given), inputmode: "decimal", required: true });
}

/** @param {Record<string, string>} values A dialog's values. Returns the `amountField` among them, in fen. */
export function readAmount(values) {
  const amount = parseYuan(values.amount);
  if (!amount) throw new Error(t("请输入大于零的金额，最多两位小数。", "Give an amount above zero, with at most two decimals."));
  return amount;
}

/**
 * A required choice. No option is preselected, even if there is only one.
 * @param {string} label
 * @param {string} name
 * @param {[value: string, label: string, hint?: string][]} choices
 */
export function choiceField(label, name, choices) {
  const choice = ([value, title, hint]) =>
    el("label", {}, el("input", { type: "radio", name, value, required: true }), el("span", {}, title, hint && el("small", {}, hint)));
  return el("fieldset.choices", {}, el("legend", {}, label), choices.map(choice));
}
