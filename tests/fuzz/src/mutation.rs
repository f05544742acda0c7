//! One random edit of a run of bytes.

use std::ops::Range;

use fastrand::Rng;

const MAX_INPUT_BYTES: usize = 64 << 10;

/// Tokens that are special in one of our formats, and boundary values of numbers and encodings.
#[rustfmt::skip]
const TOKENS: &[&[u8]] = &[
    b"0", b"-1", b"1e2", b"1.005", b"1,234", b"1E+27", b"4294967296", b"9223372036854775807",
    b"18446744073709551615", b"184467440737095516.15", b"99999999999999999999999", b"9999-12-31",
    b"\"", b"'", b"`", b"\\", b"\\u0000", b"\\ud800", b",", b";", b":", b"=", b"&", b"#", b".",
    b"{", b"}", b"[", b"]", b"{}", b"[]", b"\"\"", b"null", b"true", b"%", b"%00", b"%ff", b"%25", b"+",
    b"<", b">", b"</", b"<a/>", b"<![CDATA[", b"]]>", b"<!--", b"<!DOCTYPE a>", b"&amp;", b"&#x0;",
    b"-----", b"-----BEGIN", b" ", b"\t", b"\r", b"\n", b"\0", b"\x80", b"\xff",
    b"\xef\xbb\xbf", b"\xff\xfe", b"\xb2\xe2", b"\x81\x5c", b"\xe8\x8c\xb6", b"\xf0\x9f\x98\x80",
];

pub(crate) fn apply(input: &mut Vec<u8>, donor: &[u8], random: &mut Rng) {
    let span = pick_span(input, random);
    let (before, token) = (span.start..span.start, TOKENS[random.usize(..TOKENS.len())]);
    let (replaced, replacement) = match random.u8(..16) {
        0..=1 => (span, Vec::new()),
        2..=4 => (before, token.to_vec()),
        5..=7 => (span, token.to_vec()),
        8..=9 => (span, donor[pick_span(donor, random)].to_vec()),
        10 => (before, input[span].repeat(1 << random.u8(..8))),
        11 => (before, token.repeat(1 << random.u8(..10))),
        12 => (span.start..input.len(), Vec::new()),
        13 => (span, vec![random.u8(..)]),
        _ => {
            if let Some(byte) = input.get_mut(span.start) {
                *byte ^= 1 << random.u8(..8);
            }
            return;
        }
    };
    input.splice(replaced, replacement);
    input.truncate(MAX_INPUT_BYTES);
}

/// Often picks a whole word or line, because replacing one leaves the surrounding syntax valid more
/// often than replacing a few bytes.
fn pick_span(bytes: &[u8], random: &mut Rng) -> Range<usize> {
    let at = random.usize(..=bytes.len());
    let is_inside: fn(&u8) -> bool = match random.u8(..5) {
        0..=1 => |byte| byte.is_ascii_alphanumeric() || b"._".contains(byte) || !byte.is_ascii(),
        2 => |byte| *byte != b'\n',
        _ => {
            let most = 1 << random.u8(..6);
            return at..bytes.len().min(at + random.usize(1..=most));
        }
    };
    let (head, tail) = bytes.split_at(at);
    let start = at - head.iter().rev().take_while(|byte| is_inside(byte)).count();
    start..at + tail.iter().take_while(|byte| is_inside(byte)).count()
}
