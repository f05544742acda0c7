//! A web shop on the v1 API.

use anyhow::Result;
use serde_json::{Value, json};

use super::driver::Driver;

const GOODS: [(&str, u64); 3] = [("西湖龙井 100g", 16_800), ("白瓷盖碗", 6_900), ("茶巾", 1_500)];

impl Driver<'_> {
    /// Mostly a paid checkout. `index` selects those that are abandoned, refunded or paid in a mini
    /// program.
    pub(super) async fn web_sale(&mut self, index: usize) -> Result<()> {
        let (name, price) = GOODS[index % GOODS.len()];
        if index % 5 == 3 {
            return self.mini_program_sale(name, price).await;
        }
        let price_data =
            json!({ "currency": "cny", "unit_amount": price, "product_data": { "name": name } });
        let session = json!({
            "line_items": [{ "price_data": price_data, "quantity": 1 + index % 2 }],
            "client_reference_id": self.number("C"),
            "success_url": format!("{}/thanks", self.merchant_url),
        });
        let session = self.call("/v1/checkout/sessions", session).await?;
        if index % 7 == 5 {
            return Ok(());
        }
        let wallet = ["wechat_pay", "alipay"][index % 2];
        self.control("pay", json!({ "handle": session["url"], "wallet": wallet })).await?;
        if index % 9 == 4 {
            let intent = session["id"].as_str().unwrap_or_default().replace("cs_", "pi_");
            self.call("/v1/refunds", json!({ "payment_intent": intent, "amount": price / 2 }))
                .await?;
        }
        Ok(())
    }

    async fn mini_program_sale(&mut self, name: &str, price: u64) -> Result<()> {
        let login = self.control_answer("login", json!({ "channel": "wechat" })).await?;
        let intent = json!({
            "amount": price, "currency": "cny", "description": name, "confirm": true,
            "metadata": { "order_id": self.number("M") },
            "payment_method_options": { "wechat_pay": { "client": "mini_program", "code": login["code"] } },
        });
        let intent: Value = self.call("/v1/payment_intents", intent).await?;
        self.pay(&intent["next_action"]["wechat_pay_request_payment"]).await
    }
}
