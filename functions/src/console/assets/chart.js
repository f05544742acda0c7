// A bar for each day's takings, stacked by channel, with its refunds hanging below the axis.

import { address, el } from "./dom.js";
import { channelName, yuan } from "./format.js";
import { codes, t, word } from "./words.js";

/**
 * @typedef {{taken: number, payments: number, refunded: number, refunds: number,
 *   paid_out?: number, payouts?: number, payouts_returned?: number}} Totals
 * @typedef {{day: string, channels: Record<string, Totals>}} Day
 */

const MAX_DATE_LABELS = 7;

/**
 * @param {Day[]} days
 * @param {keyof Totals} figure
 * @param {string} [channel] Defaults to all channels.
 */
export function sum(days, figure, channel) {
  const totals = days.flatMap((day) => (channel ? (day.channels[channel] ?? []) : Object.values(day.channels)));
  return totals.reduce((total, it) => total + (it[figure] ?? 0), 0);
}

/** @param {number} fen The largest value. Returns a round grid step in fen, such that four steps cover it. */
function gridStep(fen) {
  let power = 100;
  while (power * 20 < fen) power *= 10;
  return [1, 2, 5].map((times) => times * power).find((step) => step * 4 >= fen);
}

/** @param {Day[]} days */
export function chart(days) {
  const most = (figure) => Math.max(...days.map((day) => sum([day], figure)));
  const step = gridStep(Math.max(most("taken"), most("refunded")));
  const [above, below] = [Math.ceil(most("taken") / step), Math.ceil(most("refunded") / step)];
  const share = (fen) => `${(100 * fen) / (step * (above + below))}%`;
  const placed = (element, style) => {
    Object.assign(element.style, style);
    return element;
  };
  const gridLine = (_, index) => {
    const fen = (above - index) * step;
    const label = el("span", {}, yuan(fen).slice(0, -3));
    return placed(el(fen ? "div.grid" : "div.grid.axis", {}, label), { top: share(index * step) });
  };
  const stack = (day, figure, style) => {
    const part = (channel) => placed(el(`i.${channel}`), { flexGrow: sum([day], figure, channel) });
    const parts = codes("channel").filter((channel) => sum([day], figure, channel)).map(part);
    return placed(el(`div.stack.${figure}`, {}, parts), { ...style, height: share(sum([day], figure)) });
  };
  const labelEvery = Math.ceil(days.length / MAX_DATE_LABELS);
  const column = (day, index) =>
    el(
      "a.day",
      { href: address("orders", { from: day.day, to: day.day }), title: describe(day) },
      stack(day, "taken", { bottom: share(below * step) }),
      stack(day, "refunded", { top: share(above * step) }),
      (days.length - 1 - index) % labelEvery === 0 && el("span.date", {}, day.day.slice(5)),
    );
  const channels = codes("channel").filter((channel) => days.some((day) => day.channels[channel]));
  const key = el("span.faint", {}, t("横轴以下为退款", "Refunds are below the axis"));
  return el(
    "figure.chart",
    {},
    el("div.plot", {}, Array.from({ length: above + below + 1 }, gridLine), days.map(column)),
    el("figcaption", {}, channels.map(channelName), below > 0 && key),
  );
}

/** @param {Day} day */
function describe({ day, channels }) {
  const line = ([channel, { taken, refunded }]) => `${word("channel", channel)}  ${yuan(taken)} / ${yuan(-refunded)}`;
  return [day, ...Object.entries(channels).map(line)].join("\n");
}
