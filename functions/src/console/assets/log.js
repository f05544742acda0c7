// Who did what.

import { heading } from "./dom.js";
import { dateFilters, loadList, withRecentDays } from "./list.js";
import { badgeColumn, orderOrPayoutColumn, textColumn, timeColumn, wordColumn } from "./table.js";
import { t } from "./words.js";

/** @type {import("./app.js").Page} */
export async function logPage(asked) {
  const query = withRecentDays(asked);
  const { element, exporter } = await loadList({
    page: "log",
    path: "actions",
    query,
    columns: [
      timeColumn(t("时间", "Time"), "at"),
      textColumn(t("操作员", "Operator"), "operator", ""),
      wordColumn(t("操作", "Action"), "action", "action"),
      textColumn(t("内容", "Subject"), "subject", "text wide"),
      orderOrPayoutColumn(),
      badgeColumn(t("结果", "Outcome"), "outcome", "outcome"),
    ],
    whenEmpty: t("这段时间没有操作。", "Nobody did anything in these days."),
    filters: dateFilters(query),
  });
  return [heading(t("操作日志", "Action log"), null, exporter), element];
}
