// CSV export that Excel opens without changing any value.

import { el } from "./dom.js";

/** @typedef {import("./table.js").Column} Column */

/**
 * Excel would run `=...` as a formula, and round a long number to 15 digits. An apostrophe
 * before a formula and a tab after a number keep both as text.
 * @param {string} text
 */
function textCell(text) {
  const isFormula = /^[\s]*[=+\-@＝＋－＠]|^[\t\r\n]/.test(text);
  const isNumeric = /^\s*[\d.(]/.test(text);
  const kept = isFormula ? `'${text}` : isNumeric ? `${text}\t` : text;
  return `"${kept.replaceAll('"', '""')}"`;
}

/**
 * @param {Column[]} columns
 * @param {any[]} rows
 */
function csv(columns, rows) {
  const exported = columns.filter((column) => column.text);
  const cell = (column, row) => {
    const text = String(column.text(row) ?? "");
    return column.isValue ? text : textCell(text);
  };
  const lines = [
    exported.map((column) => textCell(column.label)),
    ...rows.map((row) => exported.map((column) => cell(column, row))),
  ];
  // Without the byte-order mark, Excel reads the file as GBK.
  return `\uFEFF${lines.map((cells) => `${cells.join(",")}\r\n`).join("")}`;
}

/**
 * @param {string} name
 * @param {Column[]} columns
 * @param {any[]} rows
 */
export function download(name, columns, rows) {
  const href = URL.createObjectURL(new Blob([csv(columns, rows)], { type: "text/csv" }));
  el("a", { href, download: `${name}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
