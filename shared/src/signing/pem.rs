//! Keys and certificates as people paste them: PEM or bare base64, in any line layout. This is
//! hand-written because PEM crates reject bare base64 and damaged line breaks.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

/// The DER of each block in the text, in order. A block that is not base64 is empty.
pub(super) fn blocks(text: &str) -> Vec<Vec<u8>> {
    // A key that has passed through JSON or an environment variable has its line ends spelt out.
    let text = text.replace("\\r", "").replace("\\n", "");
    if !text.contains("-----BEGIN") {
        return vec![decode(&text)];
    }
    let bodies = text.split("-----BEGIN").skip(1).map(|block| block.split("-----").nth(1));
    bodies.map(|body| decode(body.unwrap_or_default())).collect()
}

fn decode(body: &str) -> Vec<u8> {
    let body = body.replace(|letter: char| letter.is_whitespace() || letter == '\u{feff}', "");
    BASE64_STANDARD.decode(body).unwrap_or_default()
}

pub(super) fn armour(label: &str, der: &[u8]) -> String {
    // 48 bytes make a line of 64 letters.
    let lines: String = der.chunks(48).map(|line| BASE64_STANDARD.encode(line) + "\n").collect();
    format!("-----BEGIN {label}-----\n{lines}-----END {label}-----\n")
}
