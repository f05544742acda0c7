// A tea shop: it takes a payment, hears of it by webhook, and refunds it.
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";

import Stripe from "stripe";

const port = Number(process.env.PORT ?? 4242);
const shop = `http://127.0.0.1:${port}`;
const gateway = new URL(process.env.GATEWAY ?? "http://127.0.0.1:8080");
const stripe = new Stripe("demo-key", {
  host: gateway.hostname,
  port: gateway.port || 443,
  protocol: gateway.protocol.replace(":", ""),
  telemetry: false,
});

/** @type {Map<string, "paid" | "refunded">} Each order's state, by its payment intent. */
const orders = new Map();

/** @returns {Promise<string>} the page on which the buyer pays */
async function buy() {
  const session = await stripe.checkout.sessions.create({
    mode: "payment",
    line_items: [{ quantity: 1, price_data: { currency: "cny", unit_amount: 1500, product_data: { name: "龙井茶" } } }],
    success_url: shop,
    cancel_url: shop,
  });
  return session.url;
}

/**
 * An event can come twice, and events can come in any order.
 * @param {Buffer} body
 * @param {string} signature
 */
function hear(body, signature) {
  const { type, data } = stripe.webhooks.constructEvent(body, signature, "whsec_demo");
  const intent = data.object.payment_intent;
  if (type === "checkout.session.completed" && !orders.has(intent)) orders.set(intent, "paid");
  if (type === "refund.updated" && data.object.status === "succeeded") orders.set(intent, "refunded");
}

/** @returns {string} */
function home() {
  const button = (path, label) => `<form method="post" action="${path}"><button>${label}</button></form>`;
  const rows = [...orders].map(([id, state]) => `<li>${id} ${state} ${state === "paid" ? button(`/refund/${id}`, "Refund") : ""}`);
  return `<!doctype html><meta charset="utf-8"><h1>Tea shop</h1>${button("/buy", "Buy tea, ¥15")}<ul>${rows.join("")}</ul>`;
}

createServer(async (request, response) => {
  const [, action, id] = request.url.split("/");
  try {
    if (request.method !== "POST") return response.setHeader("Content-Type", "text/html").end(home());
    if (action === "buy") return response.writeHead(303, { Location: await buy() }).end();
    if (action === "refund") {
      // The key makes a double click one refund.
      await stripe.refunds.create({ payment_intent: id }, { idempotencyKey: `refund-${id}` });
      return response.writeHead(303, { Location: "/" }).end();
    }
    hear(await buffer(request), request.headers["stripe-signature"]);
    response.end();
  } catch (error) {
    response.writeHead(400, { "Content-Type": "text/plain" }).end(error.message);
  }
}).listen(port, "127.0.0.1", () => console.log(`The shop is at ${shop}`));
