//! Everyday business on the five documented APIs.

use anyhow::Result;
use feiqian_shared::model::ChannelId::{self, Alipay, Wechat};
use serde_json::{Value, json};

use super::driver::Driver;

/// Each store's number, name, district and address.
const STORES: [(&str, &str, &str, &str); 2] = [
    ("S001", "观前街店", "姑苏区", "观前街 1 号"),
    ("S002", "金鸡湖店", "工业园区", "星港街 8 号"),
];
/// Each terminal's number, name and store.
const TERMINALS: [(&str, &str, &str); 3] =
    [("T001", "一号收银台", "S001"), ("T002", "二号收银台", "S001"), ("T003", "前台", "S002")];
const MEALS: [(&str, u64); 4] =
    [("双人下午茶", 12_800), ("拿铁两杯", 5_600), ("手冲咖啡豆 250g", 8_800), ("芝士蛋糕", 3_200)];
const PLANS: [(&str, u64); 3] = [("月度会员", 2_500), ("季度会员", 6_800), ("年度会员", 19_800)];
const PLAYERS: [&str; 5] = ["lin0521", "momo88", "chenxi", "xiaoyu7", "akai2020"];

/// An order waiting for its payer.
pub(super) struct Unpaid {
    /// The number by which the order's API identifies it.
    pub(super) number: Value,
    pub(super) handle: Value,
}

impl Driver<'_> {
    pub(super) async fn open_stores(&mut self) -> Result<()> {
        let merchant_sn = self.settings.pos.as_ref().map(|pos| &pos.merchant_sn);
        for (number, name, district, address) in STORES {
            let store = json!({
                "merchant_sn": merchant_sn, "client_sn": number, "name": name,
                "province": "江苏省", "city": "苏州市", "district": district,
                "street_address": address, "contact_name": "店长", "contact_cellphone": "13800000000",
            });
            self.till("/proxy/store/create", store).await?;
        }
        for (number, name, store) in TERMINALS {
            let terminal = json!({ "client_sn": number, "name": name, "type": "30", "client_store_sn": store });
            self.till("/proxy/terminal/create", terminal).await?;
        }
        Ok(())
    }

    /// Makes one sale, on the API that `index` selects in rotation.
    pub(super) async fn sale(&mut self, index: usize) -> Result<()> {
        let channel = self.choose([Wechat, Alipay]);
        let handle = match index % 5 {
            0 => self.kiosk_order().await?.handle,
            1 => return self.barcode_sale("88").await.map(drop),
            2 => self.app_order(channel).await?.handle,
            3 => return self.recharge_and_spend(channel).await,
            _ => self.shop_sale(channel).await?.handle,
        };
        self.pay(&handle).await
    }

    pub(super) async fn kiosk_order(&mut self) -> Result<Unpaid> {
        let (item, name) = self.choose([("ZHY00001", "鲜榨橙汁"), ("ZHY00007", "纪念徽章")]);
        let order = json!({
            "id": "", "orderPseudoNo": self.number("K"), "orderTime": self.now().rfc3339(),
            "robotUid": self.choose(["lobby-1", "lobby-2"]), "robotModel": "YB-2",
            "payMethod": "NATIVE", "venderCode": "ZHY", "venderUser": "", "orderDesc": name,
            "orderList": [{ "itemId": item, "itemQty": self.random.u8(1..=3) }],
        });
        let answer = self.call("/api/pay/wx/order", order).await?;
        Ok(Unpaid { number: answer["orderId"].clone(), handle: answer["codeUrl"].clone() })
    }

    /// The barcode's `ending` picks the outcome. Returns the request body, which also identifies
    /// the order.
    pub(super) async fn barcode_sale(&mut self, ending: &str) -> Result<Value> {
        let ((terminal, _, store), (subject, amount)) =
            (self.choose(TERMINALS), self.choose(MEALS));
        let sale = json!({
            "client_terminal": { "client_sn": terminal }, "client_store": { "client_sn": store },
            "client_sn": self.number("P"), "total_amount": amount, "subject": subject,
            "dynamic_id": format!("{}{}{ending}", self.choose(["13", "28"]), self.number("")),
            "operator": self.choose(["01", "02"]),
        });
        self.till("/proxy/pay", sale.clone()).await?;
        Ok(sale)
    }

    pub(super) async fn app_order(&mut self, channel: ChannelId) -> Result<Unpaid> {
        self.app_order_notifying(channel, "app").await
    }

    pub(super) async fn app_order_notifying(
        &mut self,
        channel: ChannelId,
        path: &str,
    ) -> Result<Unpaid> {
        let ((subject, fee), number) = (self.choose(PLANS), self.number("A"));
        let (pay_type, handle) = if channel == Wechat {
            ("WechatSDK", "prepayId")
        } else {
            ("AlipaySDK", "orderString")
        };
        let user = self.choose(PLAYERS);
        let order = json!({
            "appId": self.app_id()?, "payType": pay_type, "appOrderNo": number, "fee": fee,
            "subject": subject, "appUserId": user, "asyncUrl": format!("{}/{path}", self.merchant_url),
        });
        let answer = self.app("/api/v1/dopay", order).await?;
        Ok(Unpaid { number: json!(number), handle: answer["payData"][handle].clone() })
    }

    pub(super) async fn shop_sale(&mut self, channel: ChannelId) -> Result<Unpaid> {
        let user = self.random.u32(10_001..10_020).to_string();
        let code = self.shop_order(&user).await?;
        let handle = self.shop_pay(&code, if channel == Wechat { "20" } else { "10" }).await?;
        Ok(Unpaid { number: code, handle })
    }

    async fn recharge_and_spend(&mut self, channel: ChannelId) -> Result<()> {
        let (account, callback_url) =
            (self.choose(PLAYERS), format!("{}/wallet", self.merchant_url));
        let recharge = json!({
            "type": "recharge", "biz_trade_no": self.number("W"), "account_id": account,
            "item_name": "账户充值", "consume_fee": 0, "callback_url": callback_url,
            "gateway_code": if channel == Wechat { "WEIXIN" } else { "ALIPAY" },
            "pay_scene": "qr_code", "payment_fee": self.choose([3_000, 5_000, 10_000]),
        });
        let answer = self.wallet("create_order_and_pay", recharge).await?;
        self.pay(&answer["data"]["qr_code"]).await?;
        if self.random.bool() {
            let (item, fee) = self.choose([("游戏礼包", 1_800), ("点播影片", 600)]);
            let purchase = json!({
                "type": "consume", "biz_trade_no": self.number("W"), "account_id": account,
                "item_name": item, "consume_fee": fee, "callback_url": callback_url,
            });
            self.wallet("create_order", purchase).await?;
        }
        Ok(())
    }
}
