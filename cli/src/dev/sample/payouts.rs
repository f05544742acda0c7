//! The sample week's payouts, if the merchant's settings allow any.

use anyhow::{Context, Result};
use serde_json::{Value, json};

use super::driver::Driver;

impl Driver<'_> {
    /// Makes the payout of this time slot, if it has one.
    pub(super) async fn payout(&mut self, slot: usize) -> Result<()> {
        match slot {
            _ if self.settings.payouts.is_none() => Ok(()),
            6 | 22 => self.confirmed_reward().await,
            10 => self.reward().await.map(drop),
            13 => self.approved_commission().await,
            19 => self.mistyped_name().await,
            28 => self.withdrawal().await,
            _ => Ok(()),
        }
    }

    /// Leaves one payout to an operator, and one to its payee.
    pub(super) async fn open_payouts(&mut self) -> Result<()> {
        if self.settings.payouts.is_some() {
            self.commission().await?;
            self.reward().await?;
        }
        Ok(())
    }

    /// A payout at WeChat, which fails unless its payee confirms within a day.
    async fn reward(&mut self) -> Result<Value> {
        let login = self.control_answer("login", json!({ "channel": "wechat" })).await?;
        let openid = login["openid"].as_str().context("no openid")?;
        let payee =
            json!({ "destination": format!("wechat_pay:{openid}"), "app_id": login["app_id"] });
        self.pay_out(880, "邀请奖励", payee).await
    }

    /// A payout that is large enough to wait for approval.
    async fn commission(&mut self) -> Result<Value> {
        let payee = json!({ "destination": "alipay:wang.fang@example.com", "name": "王芳" });
        self.pay_out(128_000, "推广佣金", payee).await
    }

    async fn confirmed_reward(&mut self) -> Result<()> {
        let path = ops_path(&self.reward().await?)?;
        self.wait_until(self.now()).await?;
        let number = &self.operator_view(&path).await?["payout"]["number"];
        self.control("confirm", json!({ "number": number })).await
    }

    async fn approved_commission(&mut self) -> Result<()> {
        let path = ops_path(&self.commission().await?)?;
        self.operator(&format!("{path}/approve"), json!({ "note": "已核对结算单" })).await.map(drop)
    }

    /// The sandbox knows nobody by this name.
    async fn mistyped_name(&mut self) -> Result<()> {
        let payee = json!({ "destination": "alipay:li.lei@example.com", "name": "错名" });
        self.pay_out(5_000, "活动奖金", payee).await.map(drop)
    }

    async fn withdrawal(&mut self) -> Result<()> {
        let wallets = self.operator_view("/ops/wallets?cursor=").await?;
        let wallets = wallets["items"].as_array().into_iter().flatten();
        let richest = wallets.max_by_key(|it| it["balance"].as_u64()).context("no wallet")?;
        let part = |name: &str| richest[name].as_str().unwrap_or_default();
        let wallet = format!("{}:{}", part("account_type"), part("account_id"));
        let payee = json!({ "destination": "alipay:chen.xi@example.com", "name": "陈曦", "wallet": wallet });
        self.pay_out(1_000, "余额提现", payee).await.map(drop)
    }

    async fn pay_out(&mut self, fen: u64, description: &str, mut body: Value) -> Result<Value> {
        body["amount"] = json!(fen);
        body["currency"] = json!("cny");
        body["description"] = json!(description);
        body["reference"] = json!(self.number("T"));
        self.call("/v1/payouts", body).await
    }
}

fn ops_path(payout: &Value) -> Result<String> {
    Ok(format!("/ops/payouts/{}", payout["id"].as_str().context("no payout id")?))
}
