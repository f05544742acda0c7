//! Reads files as editors and key tools save them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use encoding_rs::{Encoding, GB18030, UTF_8, UTF_16BE, UTF_16LE};

/// Enough for tens of thousands of merchants with their keys written out.
const MAX_FILE_MIB: u64 = 256;
const MAX_KEY_MIB: u64 = 16;

/// The file's text with `\n` line ends. An error's text continues a sentence that starts with "the
/// file".
pub(super) fn read(path: &Path) -> Result<String, String> {
    decode(&read_bytes(path, MAX_FILE_MIB)?)
}

/// Reads a secret, key or certificate. A binary (DER) file is returned in Base64, which every key
/// setting accepts.
pub(super) fn read_key(path: &Path) -> Result<String, String> {
    let bytes = read_bytes(path, MAX_KEY_MIB)?;
    match bytes.as_slice() {
        [0x30, 0x82, _, _, 0x02, 0x01, 0x03, ..] => {
            Err("is a PKCS#12 bundle; name the .pem file that came with it".into())
        }
        [0x30, 0x82, ..] => Ok(BASE64_STANDARD.encode(&bytes)),
        _ => decode(&bytes),
    }
}

fn read_bytes(path: &Path, max_mib: u64) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    let size = File::open(path)
        .and_then(|file| file.take(max_mib << 20).read_to_end(&mut bytes))
        .map_err(|error| format!("cannot be read ({})", error.kind()))?;
    if size as u64 == max_mib << 20 {
        Err(format!("must be smaller than {max_mib} MiB"))
    } else {
        Ok(bytes)
    }
}

fn decode(bytes: &[u8]) -> Result<String, String> {
    let encoding: &Encoding = match bytes {
        [0, _, ..] => UTF_16BE,
        [_, 0, ..] => UTF_16LE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => GB18030,
    };
    // A byte-order mark overrides the guess.
    let (text, _, is_damaged) = encoding.decode(bytes);
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    match text.lines().position(|line| is_damaged && line.contains(char::REPLACEMENT_CHARACTER)) {
        Some(index) => {
            Err(format!("is not UTF-8, UTF-16 or GBK at line {}; save it as UTF-8", index + 1))
        }
        None => Ok(text),
    }
}
