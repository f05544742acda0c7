//! Digests, signatures and encryption.

pub(crate) mod aead;
pub(crate) mod certificate;
mod digest;
#[cfg(test)]
mod fuzz;
mod pem;
pub mod rsa;
#[cfg(test)]
pub(crate) mod test_keys;

pub use digest::{
    hidden_field, hmac_sha1, hmac_sha256, keyed_string, md5_hex, same_hex, sha256, sorted_pairs,
};
