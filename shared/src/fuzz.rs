//! Random and damaged input for money, dates, forms and the signing strings.

use feiqian_fuzz::{cases, fields, mutations, text, text_of};

use crate::form;
use crate::money::Fen;
use crate::signing::{keyed_string, md5_hex, same_hex, sorted_pairs};
use crate::time::{Day, Timestamp};

#[test]
fn any_amount_is_read_back_as_it_was_written() {
    cases(|random| {
        let amount = Fen::new(random.u64(..) >> random.u8(..64));
        assert_eq!(Fen::parse_yuan(&amount.yuan()), Ok(amount));
        assert_eq!(Fen::parse(&amount.to_string()), amount.payable());
    });
}

/// The amount in `text`, by long arithmetic, if it has digits and then up to `places` decimals.
fn plain_decimal(text: &str, places: usize) -> Option<u128> {
    let decimals = text.find('.').map_or(0, |at| text.len() - at - 1);
    let digits = text.replacen('.', "", 1);
    if digits.is_empty() || text.starts_with('.') || text.ends_with('.') || decimals > places {
        return None;
    }
    let mut digits = digits.chars().chain(std::iter::repeat_n('0', places - decimals));
    digits.try_fold(0, |sum, digit| Some(sum * 10 + u128::from(digit.to_digit(10)?)))
}

#[test]
fn text_is_an_amount_only_if_it_is_a_plain_decimal_in_range() {
    cases(|random| {
        let [whole, decimals] = [22, 3].map(|most| text_of("0123456789", random, most));
        let text = whole + &text_of("......,-+e １", random, 1) + &decimals;
        let fen = |places| plain_decimal(&text, places)?.try_into().ok().map(Fen::new);
        assert_eq!(Fen::parse_yuan(&text).ok(), fen(2), "{text}");
        assert_eq!(Fen::parse(&text).ok(), fen(0).filter(|it| *it <= Fen::MAX_PAYMENT), "{text}");
    });
}

#[test]
fn a_share_is_the_nearest_fen_and_never_more_than_the_whole() {
    cases(|random| {
        let (fen, basis_points) = (random.u64(..) >> random.u8(..64), random.u16(..12_000));
        let exact = i128::from(fen) * i128::from(basis_points.min(10_000));
        let error = i128::from(Fen::new(fen).share(basis_points).get()) * 10_000 - exact;
        assert!((-4_999..=5_000).contains(&error), "{basis_points} of {fen}");
    });
}

#[test]
fn a_signing_string_is_sorted_by_bytes_whatever_the_order_of_arrival() {
    cases(|random| {
        let arrived = fields(random);
        let mut sorted = arrived.clone();
        sorted.sort_by_key(|(name, _)| name.as_bytes().to_vec());
        let written: String = sorted.iter().map(|(name, text)| format!("{name}={text}&")).collect();
        assert_eq!(sorted_pairs(arrived) + "&", written);
    });
}

#[test]
fn a_keyed_signature_covers_the_key_and_every_value_but_empty_ones_and_itself() {
    cases(|random| {
        let sign = |fields: &[(String, String)], key| md5_hex(keyed_string(fields.to_vec(), key));
        let mut fields = fields(random);
        let signature = sign(&fields, "key").to_uppercase();
        assert!(!same_hex(&signature, &sign(&fields, "another key")));

        let changed = random.usize(..fields.len());
        fields.extend([("sign".into(), text(random, 6)), ("empty".into(), String::new())]);
        assert!(same_hex(&signature, &sign(&fields, "key")));
        fields[changed].1.push(if random.bool() { '0' } else { ' ' });
        assert!(!same_hex(&signature, &sign(&fields, "key")));
    });
}

#[test]
fn any_text_comes_through_a_form_unchanged() {
    cases(|random| {
        let sent = fields(random);
        let text = |bytes| String::from_utf8(bytes).unwrap();
        let form = form::encode(sent.clone());
        let received = form::decode(form.as_bytes()).map(|(name, value)| (text(name), text(value)));
        assert_eq!(Vec::from_iter(received), sent);
    });
}

#[test]
fn a_damaged_form_is_read_as_another_decoder_reads_it() {
    mutations(&["a=VIP%2B&b=a%2525b&c=x+y&d&e=1=2", "subject=%B2%E2%CA%D4&t=%E8%8C%B6"], |form| {
        let text = |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).into_owned();
        let ours = form::decode(form).map(|(name, value)| (text(name), text(value)));
        assert_eq!(Vec::from_iter(ours), Vec::from_iter(form_urlencoded::parse(form).into_owned()));
        true
    });
}

#[test]
fn a_damaged_date_is_refused_or_can_be_written_and_read_again() {
    mutations(&["2016-05-26", "2016/5/26", "20160526", "2017-02-24T10:51:41+08:00"], |bytes| {
        let text = String::from_utf8_lossy(bytes);
        let (day, time) = (Day::parse(&text), Timestamp::parse_rfc3339(&text));
        if let Some(day) = day {
            assert_eq!(Day::parse(&day.to_string()), Some(day));
            assert_eq!((day.start().day(), day.end().day()), (day, day));
        }
        if let Some(time) = time {
            let again = Timestamp::parse_rfc3339(&time.rfc3339());
            assert_eq!(again.map(Timestamp::secs), Some(time.secs()));
        }
        day.is_some() || time.is_some()
    });
}
