// Counts down, starts the payment, and loads the next page when the order's phase changes.
(() => {
  "use strict";

  // Pairs of the page's age and the gap between polls until that age, in ms. Every poll is billed.
  const POLL_GAPS = [[60000, 3000], [300000, 5000], [1800000, 10000], [7200000, 30000]];
  // A hidden page still polls, in case a wallet's browser is wrong about that.
  const HIDDEN_GAP_MS = 30000;
  // Long enough to read that the payment has succeeded.
  const ONWARD_DELAY_MS = 1200;
  const { phase, status, next } = document.querySelector("main").dataset;
  const left = document.getElementById("left");
  let deadlineMs = left ? Date.now() + Number(left.dataset.secs) * 1000 : 0;

  /**
   * @param {string} chinese
   * @param {string} english
   */
  function say(chinese, english) {
    document.getElementById("note").textContent = document.documentElement.lang === "en" ? english : chinese;
  }

  function showTimeLeft() {
    const secs = Math.max(0, Math.round((deadlineMs - Date.now()) / 1000));
    const parts = [Math.floor(secs / 3600), Math.floor(secs / 60) % 60, secs % 60];
    const shown = parts.slice(secs < 3600 ? 1 : 0);
    left.textContent = shown.map((part) => String(part).padStart(2, "0")).join(":");
  }

  /** @returns {Promise<boolean>} whether the page is still up to date, as far as is known */
  async function isCurrent() {
    /** @type {{phase?: string, secsLeft?: number}} */
    const order = await fetch(status).then((answer) => answer.json()).catch(() => ({}));
    if (!order.phase) return true;
    deadlineMs = Date.now() + order.secsLeft * 1000;
    return order.phase === phase;
  }

  /**
   * @param {number} delayMs
   * @returns {Promise<boolean>} whether the payer came back to the page, which ends the pause
   */
  function pauseOrReturnFromWallet(delayMs) {
    return new Promise((resolve) => {
      document.onvisibilitychange = () => document.hidden || resolve(true);
      setTimeout(() => resolve(false), delayMs);
    });
  }

  async function watch() {
    let ageMs = 0;
    const nextGapMs = () => POLL_GAPS.find(([untilMs]) => ageMs < untilMs)?.[1];
    while (nextGapMs()) {
      const gapMs = document.hidden ? HIDDEN_GAP_MS : nextGapMs();
      ageMs = (await pauseOrReturnFromWallet(gapMs)) ? 0 : ageMs + gapMs;
      if (!(await isCurrent())) return location.replace(next);
    }
    say("页面已停止更新，请刷新查看支付结果。", "This page has stopped updating. Reload it to see the result.");
  }

  function payInWechat() {
    if (!window.WeixinJSBridge) return say("请在微信中打开本页面完成支付。", "Open this page in WeChat to pay.");
    const parameters = JSON.parse(document.getElementById("bridge").textContent);
    // What the bridge reports is only a hint. The next page asks the channel.
    window.WeixinJSBridge.invoke("getBrandWCPayRequest", parameters, (result) => {
      if (result.err_msg.endsWith(":ok")) location.replace(next);
      else if (result.err_msg.endsWith(":cancel")) say("支付已取消，可以重新支付。", "You cancelled the payment. You can pay again.");
      else say("支付未完成，请重试。", "The payment did not go through. Please try again.");
    });
  }

  /**
   * Redirects only once, so that a payer who presses Back is not redirected again.
   * @param {string} url
   */
  function leaveFor(url) {
    if (history.state === url) return;
    history.replaceState(url, "");
    location.assign(url);
  }

  /** @param {string} path */
  async function payInSandbox(path) {
    const answer = await fetch(path, { method: "POST" }).catch(() => null);
    if (answer?.ok) location.replace(next);
    else say("沙箱拒绝了这笔支付。", "The sandbox refused the payment.");
  }

  const back = document.getElementById("history");
  if (back) {
    back.hidden = history.length < 2;
    back.onclick = () => history.back();
  }
  if (left) setInterval(showTimeLeft, 500);
  if (status) watch();

  const launch = document.getElementById("launch");
  if (launch) leaveFor(launch.href);

  const onward = document.getElementById("onward");
  if (onward) setTimeout(() => leaveFor(onward.href), ONWARD_DELAY_MS);
  const sandbox = document.getElementById("sandbox");
  if (sandbox) sandbox.onclick = () => payInSandbox(sandbox.dataset.path);
  const pay = document.getElementById("pay");
  if (pay) {
    pay.onclick = payInWechat;
    if (window.WeixinJSBridge) payInWechat();
    else document.addEventListener("WeixinJSBridgeReady", payInWechat, { once: true });
  }
})();
