//! Keys, certificates, signatures and digests.

pub(crate) mod digests;
pub(crate) mod keys;
pub(crate) mod oaep;
pub(crate) mod signing;
