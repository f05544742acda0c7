//! `feiqian reconcile` and `feiqian audit`.

use feiqian_shared::model::ChannelId;
use feiqian_shared::time::Day;
use serde_json::json;
use tokio::process::Command;

use super::Books;
use crate::harness::executable;

const SAMPLE: &str = include_str!("../../../shared/src/channels/wechat/tests/bill.csv");
const SAMPLE_TRADE: &str = "7318264095512837460100482913";

impl Books {
    /// Runs `feiqian`, and returns whether it succeeded and all that it printed.
    async fn command(&self, arguments: &[&str]) -> (bool, String) {
        let mut command = Command::new(executable("feiqian"));
        command.args(arguments).args(["--url", &self.url, "--token", "demo-operator"]);
        let output = command.output().await.unwrap();
        (
            output.status.success(),
            String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
        )
    }

    async fn reconcile_file(&self, text: &str) -> (bool, String) {
        let path = self.data().join("bill.csv");
        std::fs::write(&path, encoding_rs::GBK.encode(text).0).unwrap();
        self.command(&["reconcile", "--file", path.to_str().unwrap()]).await
    }
}

fn sample(mch_id: &str, day: Day, trade: &str) -> String {
    SAMPLE
        .replace("1900000001", mch_id)
        .replace("2025-03-01", &day.to_string().replace('-', "/"))
        .replace(SAMPLE_TRADE, trade)
}

#[tokio::test]
async fn a_file_gives_the_same_result_as_a_download() {
    let books = Books::open().await;
    let order = books.paid(ChannelId::Wechat, 123_450).await;
    books.refund(&order, super::refund_of(1_000)).await;
    books.end_day().await;
    let (day, trade) = (books.day, order.attempts[0].trade.number.as_str());

    let account = books.inspect("credentials").await;
    let sample = |day, trade| sample(account["wechat"]["mch_id"].as_str().unwrap(), day, trade);
    let downloaded = books.command(&["reconcile", "--date", &day.to_string()]).await;
    assert!(
        downloaded.0 && downloaded.1.contains("paid 1234.50 (1), refunded 10.00 (1), fees 7.35")
    );
    let saved_again = format!("对账单\n\n{}", sample(day, trade).replace("7.38", "7.41"));
    assert_eq!(books.reconcile_file(&saved_again).await, downloaded);

    let (is_ok, text) = books.reconcile_file(&sample(day, "7.31826E+27")).await;
    assert!(!is_ok && text.contains("line 2: 商户订单号 is 7.31826E+27"), "{text}");
    let (is_ok, text) = books.reconcile_file(&sample(day, SAMPLE_TRADE)).await;
    assert!(!is_ok && text.contains("0 matched, 4 differences"), "{text}");
    assert!(
        text.contains(&format!("missing_there: wechat payment {trade}, ours 1234.50")),
        "{text}"
    );
}

#[tokio::test]
async fn the_audit_fails_when_the_books_do_not_hold() {
    let books = Books::open().await;
    let order = books.paid(ChannelId::Alipay, 100).await;
    let clean = "Checked 1 orders and 0 wallets: 0 violations.\n";
    assert_eq!(books.command(&["audit"]).await, (true, clean.into()));
    books.edit(&order, |order| order["state"] = json!("open")).await;
    let (is_ok, text) = books.command(&["audit"]).await;
    assert!(
        !is_ok && text.starts_with(&format!("order {}: the order is unpaid", order.id)),
        "{text}"
    );
}

#[tokio::test]
async fn a_day_that_could_not_be_compared_fails_even_once_that_is_resolved() {
    let books = Books::open().await;
    books.end_day().await;
    books.fault("wechat", "bill", "refuse", 999).await;
    let id = books.reconcile().await["differences"][0]["id"].take();
    let note = json!({ "date": books.day, "id": id, "note": "seen" });
    books.write("/ops/differences/resolve", note).await.ok();
    let (is_ok, text) = books.command(&["reconcile", "--date", &books.day.to_string()]).await;
    assert!(
        !is_ok && text.contains("(resolved)") && text.contains("could not be compared"),
        "{text}"
    );
}
