//! `orderTime`, as the date libraries of devices write it.

use chrono::DateTime;
use feiqian_shared::time::Timestamp;

/// Seconds are optional, because Java leaves them out when they are zero.
const PATTERNS: [&str; 3] = ["%Y-%m-%dT%H:%M:%S%.f", "%Y-%m-%dT%H:%M", "%Y/%m/%dT%H:%M:%S"];

/// Converts a time to RFC 3339 in Beijing time. A time without a zone is taken as Beijing time.
pub(super) fn read(text: &str) -> Option<String> {
    // Java's `ZonedDateTime` adds the zone's name in brackets.
    let text = text.split('[').next()?.trim();
    let time = if text.bytes().all(|byte| byte.is_ascii_digit()) {
        parse_digits(text)
    } else {
        parse_formatted(text)
    };
    time.map(Timestamp::rfc3339)
}

fn parse_digits(text: &str) -> Option<Timestamp> {
    match text.len() {
        10 => text.parse().ok().map(Timestamp::from_secs),
        13 => text.parse().ok().map(Timestamp::from_millis),
        _ => Timestamp::parse(text, "%Y%m%d%H%M%S"),
    }
}

fn parse_formatted(text: &str) -> Option<Timestamp> {
    let (date, time) = text.split_once(['T', 't', ' '])?;
    // An unescaped plus in a form arrives as a space.
    let time = time.replace(" +", "+").replace(" -", "-").replace(" Z", "Z").replace(' ', "+");
    let text = format!("{date}T{time}");
    PATTERNS.into_iter().find_map(|pattern| {
        let zoned = DateTime::parse_from_str(&text, &format!("{pattern}%#z")).ok();
        let zoned = zoned.map(|time| Timestamp::from_millis(time.timestamp_millis()));
        zoned.or_else(|| Timestamp::parse(&text, pattern))
    })
}

#[cfg(test)]
mod tests {
    use super::read;

    #[test]
    fn every_usual_spelling_is_the_same_moment() {
        for text in [
            "2017-02-24T10:51:00+08:00",
            "2017-02-24T10:51:00+0800",
            "2017-02-24T10:51:00+08",
            "2017-02-24T10:51:00.000+0800",
            "2017-02-24T10:51:00 08:00",
            "2017-02-24 10:51:00 +0800",
            "2017-02-24T10:51+08:00[Asia/Shanghai]",
            "2017-02-24T02:51:00Z",
            "2017-02-23T21:51:00-0500",
            "2017-02-24 10:51:00",
            "2017/02/24 10:51:00",
            "20170224105100",
            "1487904660",
            "1487904660000",
        ] {
            assert_eq!(read(text).as_deref(), Some("2017-02-24T10:51:00+08:00"), "{text}");
        }
        for text in ["", "2017-02-24", "2017-02-30T10:51:00", "yesterday at ten", "12345"] {
            assert_eq!(read(text), None, "{text}");
        }
    }
}
