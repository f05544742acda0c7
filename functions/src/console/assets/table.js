// Tables, and the kinds of column that they and their exports share.

import { el, empty } from "./dom.js";
import { badge, channelName, decimal, moment, orderLink, payoutLink, yuan } from "./format.js";
import { t, word } from "./words.js";

/**
 * @typedef {object} Column
 * @property {string} label
 * @property {(row: any) => import("./dom.js").Child} [show] Without this, the column is only exported.
 * @property {(row: any) => unknown} [text] Without this, the column is not exported.
 * @property {boolean} [isValue] The text is an amount or a time of ours, which Excel may parse.
 * @property {string} [style] A class for its cells.
 */

/** @type {(label: string, name: string, style?: string) => Column} */
export const textColumn = (label, name, style = "text") => ({
  label,
  style,
  show: (row) => row[name],
  text: (row) => row[name],
});

/** @type {(label: string, name: string) => Column} */
export const countColumn = (label, name) => ({ ...textColumn(label, name, "amount"), isValue: true });

/** @type {(label: string, name: string) => Column} */
export const moneyColumn = (label, name) => ({
  label,
  style: "amount",
  isValue: true,
  show: (row) => (row[name] ? yuan(row[name]) : row[name] === 0 && el("span.faint", {}, yuan(0))),
  text: (row) => (row[name] == null ? "" : decimal(row[name])),
});

/** @type {(label: string, name: string) => Column} */
export const timeColumn = (label, name) => ({
  label,
  style: "time",
  isValue: true,
  show: (row) => moment(row[name]),
  text: (row) => moment(row[name]),
});

/** @type {(label: string, name: string, group: string) => Column} */
export const wordColumn = (label, name, group) => ({
  label,
  show: (row) => word(group, row[name]),
  text: (row) => word(group, row[name]),
});

/** @type {(label: string, name: string, group: string) => Column} */
export const badgeColumn = (label, name, group) => ({
  ...wordColumn(label, name, group),
  show: (row) => badge(group, row[name]),
});

/** @type {() => Column} */
export const channelColumn = () => ({
  ...wordColumn(t("渠道", "Channel"), "channel", "channel"),
  show: (row) => channelName(row.channel),
});

/** @type {(name?: string) => Column} */
export const orderColumn = (name = "order") => ({
  label: t("订单号", "Order"),
  show: (row) => orderLink(row[name]),
  text: (row) => row[name],
});

/** @type {() => Column} */
export const orderOrPayoutColumn = () => ({
  label: t("订单或转账", "Order or payout"),
  show: ({ order, payout }) => payoutLink(payout) || orderLink(order),
  text: ({ order, payout }) => payout ?? order,
});

/** @type {(show: Column["show"]) => Column} */
export const buttonColumn = (show) => ({ label: "", style: "buttons", show });

/** @type {(column: Column) => Column} */
export const exportOnly = (column) => ({ ...column, show: undefined });

/**
 * @param {import("./dom.js").Child} first
 * @param {import("./dom.js").Child} second In small print beneath.
 */
export function twoLines(first, second) {
  return (first || second) && el("div", {}, first, second && el("small", {}, second));
}

/**
 * On a phone each row becomes a block, whose cells carry their own labels.
 * @param {Column[]} columns
 * @param {any[]} rows
 * @param {string} [whenEmpty]
 */
export function table(columns, rows, whenEmpty = "") {
  if (!rows.length) return empty(whenEmpty);
  const shown = columns.filter((column) => column.show);
  const head = shown.map(({ label, style }) => el("th", { class: style, scope: "col" }, label));
  const cells = (row) =>
    shown.map(({ label, style, show }) => el("td", { class: style, "data-label": label }, show(row)));
  const body = el("tbody", {}, rows.map((row) => el("tr", {}, cells(row))));
  return el("div.scroller", {}, el("table", {}, el("thead", {}, el("tr", {}, head)), body));
}
