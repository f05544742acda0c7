//! The channels' published signatures, checked with the sandbox's own way of building messages.

use serde_json::json;

use crate::alipay::form::Form;
use crate::crypto::signing::Verifier;
use crate::wechat::signature::lines;
use crate::wechat::xml;

const WECHAT_MERCHANT_KEY: &str = "\
    MIIBIjANBgkqhkiG9w0BAQEFAAOCAQ8AMIIBCgKCAQEAptpm+qvIDCh/9wjU26SQCK26ogYkBhDrYxnAaw2JbbBs\
    p1oDbHKk+1r381NeBUG2HEFAuU+Fr72u5ot3yKdzoF/FajAzQNKnm569/D3upKoi8mYBaST15Uig8j8qoUW1U217\
    LL0jEHlSnHV3lcaDTXqDpTRR4Bfz9IqOgJgFZ8/oTfEomSrjrLYef81Eyxr7ZIMQXEKKEK7V4UXKS0+/fDsiG/cX\
    idhzt8UbTL9vqXqxM2+IDImyO+FAc/tkBG55LmzxPto1Nq0WbnZzRM/wTzrd0I/8NlevxtFbphg4evlHjFNI7+Gr\
    qR87ViEwuAJJ9Je5QQjct5YJfFRWiZ5CMQIDAQAB";
const WECHAT_REQUEST_SIGNATURE: &str = "\
    Lc9VXxmeonkdV8Xk9tmigQFLhl0vRWTerdmoRu01aAnYwIrD/5nsSwE1WlmZGLRlAFTNQ3QsMa0+VRDlJp1Wp5p0\
    nO8EK68b5sJBbjouxaFciIfq1zfDWWz+jqhcMoKXI1A6dPm1AW7D4d30WsMTNzp6g23OXakIsh9LO3lUmwvTuE0B\
    Y8ncf6tNGk4wKmvXwERd/ZpoQY3MAVKz+Nakwc+2XBmzT66KcUehU5kr4IvGa/lEU5RZb/q00zP9VLdBhC/jQSX3\
    X1UcJLCtEc4gTmib4tnmAT+bHF/e17ZAuxDNcx6rqT8gNEXqaJGG+1OflMSTU2tpyG65G4dMKdFcoA==";
const ALIPAY_KEY: &str = "\
    MIIBIjANBgkqhkiG9w0BAQEFAAOCAQ8AMIIBCgKCAQEAl2PJhW04G1sClzEDwMw1nxCjlyDTubFhn89bcEzP7GB/\
    mFWnfIRXydM2qvDALpJggjeCIc3Orm0AobZOltic1MGOBrFWcoOMyT7haV3X05jPa0qy6bMg5YJZy7/5mjTQL/3j\
    PJM+TA3YTNV8wPUsJgWINENAGFIakS4HTj3oGIuPvbMgL1z7Yd66TIYzfA4FRwa08XXaZLC/u+EJ8tUedhQhPjwW\
    QBL0H+bhoqWZSIW3/xdMZrMf8RF9uM22Y3mE1DAnxseXrxjW2Kg0q/47mOjXGBcrQUOeaAB+0SamdFu6LP9ylQOE\
    Sg0bpFhgqhUWIT/QYJ1I8PQrVYy9QZkAIwIDAQAB";
const ALIPAY_RETURN_SIGNATURE: &str = "\
    RJzbs5y7I41BO9UPnCdq7oWgoInyjELi9Qj6D+LAZXVpHTedemAHfVUowuF9iuznGZLxU6Xv1L3ZkzTGxmIfvzon\
    tCZNb0+RROqiT41lX91VYd6j4ZcOn8zsvlCdQSVHmYNJi+w/40uHxo1ufRwHxBNtQKsoJCYk5VtZ92pQFvVyE5wP\
    PT6Nolww5WlCAPxcWNby8VAiWT+d2yxmFm8vZ6yj5rsLHTR72O76TkEXzOEex6e36Zf8M9YXww7RQbflMfk9eURP\
    HW/oQq4hZr/lX7/O1nT5vdT4UVFai4V18Xm1KspBun8outJxqlWMIKVxGsYhIH1E79ORt4wQA7PG1g==";

#[test]
fn wechats_example_request_verifies() {
    let path = "/v3/refund/domestic/refunds/123123123123";
    let message = lines(&["GET", path, "1554208460", "593BEC0C930BF1AFEB40B4A08C8FB242"], b"");
    assert!(
        Verifier::parse(WECHAT_MERCHANT_KEY).unwrap().accepts(&message, WECHAT_REQUEST_SIGNATURE)
    );
}

#[test]
fn wechats_v2_example_gives_both_its_signatures() {
    let message = json!({
        "appid": "wxd930ea5d5a258f4f",
        "mch_id": "10000100",
        "device_info": "1000",
        "body": "test",
        "nonce_str": "ibuaiVcKdpRxkhJA",
        "attach": "",
    });
    let sign = |uses_hmac| xml::signature(&message, "192006250b4c09247ec02edce69f6a2d", uses_hmac);
    assert_eq!(sign(false), "9A0A8659F005D6984697E2CA0A9CF3B7");
    assert_eq!(sign(true), "6A9AE1657590FD6257D693A078E1C3E4BB6BA4DC30B23E0EE2496E54170DACD6");
}

#[test]
fn a_return_query_that_alipay_signed_verifies() {
    let query = "version=1.0&app_id=9021000122682882&auth_app_id=9021000122682882&charset=utf-8\
        &method=alipay.trade.page.pay.return&out_trade_no=1703141270&seller_id=2088721003899159\
        &timestamp=2023-12-21+14%3A48%3A44&total_amount=0.01&trade_no=2023122122001499160501586202";
    let message = Form::parse(query.as_bytes(), b"").signed_bytes(|_, _| true);
    assert!(Verifier::parse(ALIPAY_KEY).unwrap().accepts(&message, ALIPAY_RETURN_SIGNATURE));
}
