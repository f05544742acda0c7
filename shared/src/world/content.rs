//! Reading bodies that are compressed, or that hold invisible characters.

use std::borrow::Cow;
use std::io::Read;

use encoding_rs::UTF_8;
use flate2::read::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
/// A byte-order mark from a file that the server read as Latin-1.
const MISREAD_MARK: &str = "\u{ef}\u{bb}\u{bf}";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unreadable {
    UnknownEncoding,
    Damaged,
    TooLarge,
}

/// Undoes gzip or deflate. `encoding` is the `Content-Encoding`, which gzip can do without.
pub fn decompress<'a>(
    body: &'a [u8],
    encoding: Option<&str>,
    max_bytes: usize,
) -> Result<Cow<'a, [u8]>, Unreadable> {
    let read = |decoder: &mut dyn Read| {
        let mut plain = Vec::new();
        match decoder.take(max_bytes as u64 + 1).read_to_end(&mut plain) {
            Ok(bytes) if bytes > max_bytes => Err(Unreadable::TooLarge),
            Ok(_) => Ok(Cow::Owned(plain)),
            Err(_) => Err(Unreadable::Damaged),
        }
    };
    match encoding.unwrap_or("identity").to_ascii_lowercase().as_str() {
        _ if body.starts_with(&GZIP_MAGIC) => read(&mut MultiGzDecoder::new(body)),
        _ if body.is_empty() => Ok(Cow::Borrowed(body)),
        "gzip" | "x-gzip" => Err(Unreadable::Damaged),
        // The standard requires zlib's wrapper, but many clients leave it out.
        "deflate" => match read(&mut ZlibDecoder::new(body)) {
            Err(Unreadable::Damaged) => read(&mut DeflateDecoder::new(body)),
            outcome => outcome,
        },
        "br" | "zstd" | "compress" | "x-compress" => Err(Unreadable::UnknownEncoding),
        // Java clients put their charset in this header.
        _ => Ok(Cow::Borrowed(body)),
    }
}

/// A merchant's answer as text, including any invisible characters.
pub fn answer_text(answer: &http::Response<bytes::Bytes>, max_bytes: usize) -> String {
    let encoding = answer.headers().get(http::header::CONTENT_ENCODING);
    let plain = decompress(answer.body(), encoding.and_then(|it| it.to_str().ok()), max_bytes);
    let body = plain.as_deref().unwrap_or(answer.body());
    let charset = encoding_rs::Encoding::for_bom(body).map_or(UTF_8, |(charset, _)| charset);
    charset.decode_without_bom_handling(body).0.into_owned()
}

/// An answer without invisible characters, and without the quotes that a JSON framework puts around
/// a bare word.
pub fn visible_text(text: &str) -> String {
    let visible = text.replace(MISREAD_MARK, "").replace(is_invisible, "");
    let visible = visible.trim();
    let unquoted = visible.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    unquoted.unwrap_or(visible).to_owned()
}

/// Writes each invisible character as its escape, such as `\uFEFF`.
pub(crate) fn escape_invisible(text: &str) -> String {
    let shown = |character: char| match character {
        ' ' | '\t' | '\r' | '\n' => character.to_string(),
        _ if is_invisible(character) || character.is_whitespace() => {
            format!("\\u{:04X}", u32::from(character))
        }
        _ => character.to_string(),
    };
    text.chars().map(shown).collect()
}

/// Control characters, the byte-order mark, and the marks of width and direction.
pub fn is_invisible(character: char) -> bool {
    let is_mark = matches!(
        character,
        '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}'
    );
    is_mark || (character.is_control() && !character.is_ascii_whitespace())
}
