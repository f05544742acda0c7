//! What the channel clients share: sending a request, cleaning text and building errors.

use std::time::Duration;

use bytes::Bytes;
use serde_json::Value;

use super::backup::Failover;
use crate::model::PayoutScene;

use crate::model::{ChannelError, Outcome, Refusal, RefusalKind, Trade};
use crate::time::Timestamp;
use crate::world::{ClientIdentity, Outgoing, Transport, USER_AGENT, World};

/// How long one call to a channel may take.
pub(super) const CALL_TIMEOUT: Duration = Duration::from_secs(8);
pub(super) const MAX_REPLY_BYTES: usize = 256 << 10;
const FALLBACK_SUBJECT: &str = "商品";
const MIN_BARCODE_DIGITS: usize = 16;
const MAX_DETAIL_CHARS: usize = 300;

pub(super) fn request(
    head: http::request::Builder,
    body: impl Into<Bytes>,
) -> Outcome<http::Request<Bytes>> {
    let request = head.header(http::header::USER_AGENT, USER_AGENT).body(body.into());
    request.map_err(|error| not_sent(&format!("the request cannot be built: {error}")))
}

pub(super) async fn send(
    world: &World,
    request: http::Request<Bytes>,
    identity: Option<ClientIdentity>,
) -> Outcome<http::Response<Bytes>> {
    let outgoing = Outgoing { identity, ..Outgoing::new(request, CALL_TIMEOUT) };
    Failover(world).send(outgoing, MAX_REPLY_BYTES).await.map_err(unknown)
}

/// The body of a reply, for protocols that answer 200 even when they refuse.
pub(super) fn body_of_200(response: http::Response<Bytes>) -> Outcome<Bytes> {
    match response.status() {
        http::StatusCode::OK => Ok(response.into_body()),
        status => Err(unknown(format!("HTTP {status}"))),
    }
}

/// An object without its null members, since the channels want absent fields left out.
pub(super) fn json_text(mut object: Value) -> String {
    if let Some(members) = object.as_object_mut() {
        members.retain(|_, value| !value.is_null());
    }
    object.to_string()
}

/// The deadline sent with a barcode charge. The till's wait is shorter than any deadline that a
/// channel accepts, so this is later.
pub(super) fn barcode_deadline(trade: &Trade) -> Timestamp {
    trade.expires_at + Duration::from_mins(2)
}

/// A trade number that no trade has, since ours are all digits.
pub(super) fn unused_number(world: &World) -> String {
    format!("check{}", world.random.hex(10))
}

pub(super) fn unknown(detail: impl ToString) -> ChannelError {
    let detail = mask_barcodes(&detail.to_string());
    ChannelError::Unknown(detail.chars().take(MAX_DETAIL_CHARS).collect())
}

pub(super) fn refused(kind: RefusalKind, code: &str, message: &str) -> ChannelError {
    ChannelError::Refused(Refusal::new(kind, code, &mask_barcodes(message)))
}

/// A refusal of our own, for a request that was never sent.
pub(super) fn not_sent(reason: &str) -> ChannelError {
    refused(RefusalKind::Other, "NOT_SENT", reason)
}

/// Checks that a reply is about our request. A signature proves only who wrote the reply.
pub(super) fn expect_same<T: PartialEq>(field: &str, answered: Option<T>, asked: T) -> Outcome<()> {
    match answered {
        Some(answered) if answered == asked => Ok(()),
        Some(_) => Err(unknown(format!("the reply is about another {field}"))),
        None => Err(missing(field)),
    }
}

pub(super) fn missing(field: &str) -> ChannelError {
    unknown(format!("{field} is missing or unreadable"))
}

/// A channel's error text may quote the request, and it ends up in logs.
fn mask_barcodes(text: &str) -> String {
    let runs = text.split_inclusive(|letter: char| !letter.is_ascii_digit()).map(|run| {
        let rest = run.trim_start_matches(|letter: char| letter.is_ascii_digit());
        let is_long = run.len() - rest.len() >= MIN_BARCODE_DIGITS;
        if is_long { format!("***{rest}") } else { run.to_owned() }
    });
    runs.collect()
}

/// Text as a channel takes it: no emoji or control characters, and cut between characters.
pub(super) fn clean_text(text: &str, max_bytes: usize) -> Option<String> {
    let spaced = text.chars().map(|letter| if letter.is_whitespace() { ' ' } else { letter });
    let kept: String = spaced.filter(|&letter| is_plain(letter)).collect();
    let kept = kept.trim_start();
    let cut = kept.get(..kept.floor_char_boundary(max_bytes))?.trim_end();
    (!cut.is_empty()).then(|| cut.to_owned())
}

pub(super) fn clean_subject(subject: &str, max_bytes: usize) -> String {
    clean_text(subject, max_bytes).unwrap_or_else(|| FALLBACK_SUBJECT.to_owned())
}

/// As [`clean_text`], for a limit in characters.
pub(super) fn clean_chars(text: &str, max_chars: usize) -> Option<String> {
    Some(clean_text(text, usize::MAX)?.chars().take(max_chars).collect())
}

/// A scene's facts, in the form that both wallets take.
pub(super) fn scene_reports(scene: &PayoutScene) -> Value {
    let report =
        |(kind, content)| serde_json::json!({ "info_type": kind, "info_content": content });
    scene.info.iter().map(report).collect()
}

/// Whether a scene's facts are plain text, with names and values of at most so many characters.
pub(super) fn reports_fit(scene: &PayoutScene, name_chars: usize, value_chars: usize) -> bool {
    let fits = |text: &String, most| clean_chars(text, most).as_ref() == Some(text);
    scene.info.iter().all(|(name, value)| fits(name, name_chars) && fits(value, value_chars))
}

fn is_plain(letter: char) -> bool {
    // Besides all that takes four bytes: the older emoji, and the marks that join and style them.
    let is_emoji = matches!(
        letter,
        '\u{200d}' | '\u{20e3}' | '\u{2600}'..='\u{27bf}' | '\u{2b00}'..='\u{2bff}' | '\u{fe00}'..='\u{fe0f}'
    );
    letter < '\u{fffe}' && !is_emoji && !letter.is_control()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_subject_is_cut_between_characters_and_loses_its_emoji() {
        for (subject, fitted) in [
            ("茶".repeat(43), "茶".repeat(42)),
            ("a".repeat(126) + "😀", "a".repeat(126)),
            ("a".repeat(126) + "茶", "a".repeat(126)),
            ("a".repeat(128), "a".repeat(127)),
            (" 茶❤️\n一杯\0 ".into(), "茶 一杯".into()),
            ("A+B&<c> 100%".into(), "A+B&<c> 100%".into()),
            ("👨‍👩‍👧 \t".into(), "商品".into()),
        ] {
            assert_eq!(clean_subject(&subject, 127), fitted);
        }
    }

    #[test]
    fn an_error_that_quotes_a_barcode_does_not_keep_it() {
        let text = "40002 付款码2812345678901234无效 134567890123456789";
        let masked = "40002 付款码***无效 ***";
        assert_eq!(unknown(text), ChannelError::Unknown(masked.into()));
        let refusal = Refusal::new(RefusalKind::Other, "X", masked);
        assert_eq!(refused(RefusalKind::Other, "X", text), ChannelError::Refused(refusal));
    }
}
