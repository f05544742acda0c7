//! MD5 and SHA-256 as lowercase hex.

use aws_lc_rs::digest::{self, SHA256};
use md5::{Digest, Md5};

pub(crate) fn md5_hex(bytes: &[u8]) -> String {
    hex::encode(Md5::digest(bytes))
}

pub(crate) fn sha256_hex(bytes: &[u8]) -> String {
    hex::encode(digest::digest(&SHA256, bytes))
}
