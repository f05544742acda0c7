// A list from the API, with its filters, its pages and its export. Its state is in the address.

import { get } from "./api.js";
import { download } from "./csv.js";
import { busyButton } from "./dialog.js";
import { address, el, field, go } from "./dom.js";
import { daysAgo } from "./format.js";
import { table } from "./table.js";
import { codes, t, word } from "./words.js";

const PAGE_SIZE = 25;
const EXPORT_PAGE_SIZE = 200;
const MAX_EXPORT_ROWS = 100_000;

/**
 * @typedef {object} List
 * @property {string} page The console's page.
 * @property {string} path Under /ops.
 * @property {Record<string, string>} query
 * @property {import("./table.js").Column[]} columns
 * @property {string} whenEmpty
 * @property {HTMLElement[]} [filters]
 */

/**
 * The query with the week that the API would assume, so that the date fields show it.
 * @param {Record<string, string>} query
 */
export function withRecentDays(query) {
  const isOpen = query.q || query.user || query.from || query.to;
  return isOpen ? query : { ...query, from: daysAgo(6), to: daysAgo(0) };
}

/** @param {Record<string, string>} query */
export function dateFilters(query) {
  const date = (name) => el("input", { type: "date", name, value: query[name], max: "9999-12-31" });
  return [field(t("开始日期", "From"), date("from")), field(t("结束日期", "To"), date("to"))];
}

/**
 * @param {Record<string, string>} query
 * @param {string} label
 * @param {string} name
 * @param {string} [group]
 */
export function choiceFilter(query, label, name, group = name) {
  const option = (value) => el("option", { value, selected: value === query[name] }, word(group, value));
  const all = el("option", { value: "" }, t("全部", "All"));
  const onchange = (event) => event.target.form.requestSubmit();
  return field(label, el("select", { name, onchange }, all, codes(group).map(option)));
}

/**
 * @param {List} list
 * @returns {Promise<{answer: any, element: HTMLElement, exporter: HTMLElement | false}>}
 */
export async function loadList(list) {
  const answer = await get(list.path, { ...list.query, size: PAGE_SIZE });
  const rows = table(list.columns, answer.items, list.whenEmpty);
  const element = el("section.card", {}, list.filters && filterForm(list), rows, pager(list, answer));
  const exporter =
    answer.total > 0 && busyButton(t("导出 CSV", "Export CSV"), (button) => exportAll(list, button));
  return { answer, element, exporter };
}

/** @param {Pick<List, "page" | "query" | "filters">} list */
export function filterForm({ page, query, filters }) {
  const onsubmit = (event) => {
    event.preventDefault();
    go(address(page, { ...query, ...Object.fromEntries(new FormData(event.target)), page: "", as_of: "" }));
  };
  return el("form.filters", { onsubmit }, filters, el("button", {}, t("筛选", "Filter")));
}

/**
 * @param {List} list
 * @param {{total: number, as_of: number}} answer
 */
function pager({ page, query }, { total, as_of }) {
  const [number, last] = [Number(query.page ?? 1), Math.ceil(total / PAGE_SIZE)];
  const turn = (label, to) => {
    const onclick = () => go(address(page, { ...query, page: to, as_of: to > 1 ? as_of : "" }));
    return el("button.small", { onclick, disabled: to < 1 || to > last }, label);
  };
  const turns = [turn(t("上一页", "Previous"), number - 1), `${number} / ${last}`, turn(t("下一页", "Next"), number + 1)];
  const count = el("span", {}, t(`共 ${total} 条`, `${total} in all`));
  return total > 0 && el("footer", {}, count, last > 1 && el("div.tools", {}, turns));
}

/**
 * @param {List} list
 * @param {HTMLElement} button Shows the progress.
 */
async function exportAll({ page, path, query, columns }, button) {
  const fetchPage = (number, as_of) => get(path, { ...query, size: EXPORT_PAGE_SIZE, page: number, as_of });
  const { items, total, as_of } = await fetchPage(1);
  if (total > MAX_EXPORT_ROWS) {
    throw new Error(t(`一次最多导出 ${MAX_EXPORT_ROWS} 条，请缩小范围。`, `An export holds at most ${MAX_EXPORT_ROWS} rows. Narrow the filters.`));
  }
  const pageCount = Math.ceil(total / Math.max(items.length, 1));
  for (let number = 2; number <= pageCount; number++) {
    button.textContent = `${items.length} / ${total}`;
    items.push(...(await fetchPage(number, as_of)).items);
  }
  download(["feiqian", page, query.from, query.to].filter(Boolean).join("_"), columns, items);
}
