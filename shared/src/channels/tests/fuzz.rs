//! Damaged bills.

use encoding_rs::GBK;
use feiqian_fuzz::{cases, mutations, text};

use super::bills::{ALIPAY, WECHAT, gzipped, read, rows, zipped};

/// Alipay's summary adds up another column, so there a wrong amount shows only as a difference.
#[test]
fn a_wechat_bill_damaged_in_one_place_is_refused_or_keeps_its_amounts() {
    cases(|random| {
        let mut letters: Vec<String> = WECHAT.chars().map(String::from).collect();
        let at = random.usize(..letters.len());
        letters[at] = text(random, 4);
        if let Ok(bill) = read(letters.concat()) {
            let amounts: Vec<u64> = rows(bill).iter().map(|row| row.amount.get()).collect();
            assert_eq!(amounts, [123_450, 1_000], "{}", letters.concat());
        }
    });
}

#[test]
fn any_damaged_file_is_refused_or_gives_rows_that_can_be_stored() {
    let gbk = GBK.encode(ALIPAY).0;
    let samples =
        [WECHAT.into(), ALIPAY.into(), gzipped(WECHAT), zipped(&[("a", &gbk)]), gbk.into()];
    mutations(&samples, |bytes| {
        let Ok(bill) = read(bytes) else { return false };
        if let Ok(day) = bill.day(None) {
            assert_eq!(bill.day(Some(day)), Ok(day));
        }
        let row_count = bill.row_count;
        assert_eq!(rows(bill).iter().filter(|row| row.is_plausible()).count(), row_count);
        true
    });
}
