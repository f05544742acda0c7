// The payee's page. WeChat's answer only says that it showed its dialog, so the page asks us.

const RELOAD_MS = 5000;
const main = document.querySelector("main");
const button = document.getElementById("confirm");

function confirmInWechat() {
  const launch = JSON.parse(document.getElementById("launch").textContent);
  window.WeixinJSBridge.invoke("requestMerchantTransfer", launch, (answer) => {
    if (answer.err_msg === "requestMerchantTransfer:ok") {
      location.reload();
    } else if (answer.err_msg !== "requestMerchantTransfer:cancel") {
      document.getElementById("problem").hidden = false;
    }
  });
}

if (button) {
  button.addEventListener("click", () => {
    if (window.WeixinJSBridge) {
      confirmInWechat();
    } else {
      document.addEventListener("WeixinJSBridgeReady", confirmInWechat, { once: true });
    }
  });
  document.addEventListener("visibilitychange", () => document.hidden || location.reload());
} else if ("open" in main.dataset) {
  setTimeout(() => location.reload(), RELOAD_MS);
}
