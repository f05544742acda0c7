//! Reading `multipart/form-data`, which PHP sends by default.

use std::convert::Infallible;

use bytes::Bytes;
use futures_util::{FutureExt, stream};

use super::InputError;

pub(super) struct Part {
    pub(super) name: String,
    pub(super) content_type: Option<String>,
    pub(super) value: Bytes,
}

/// The body's boundary, if it is multipart. The body takes precedence over the header, because a
/// caller who sets `Content-Type` by hand loses the boundary that its library chose.
pub(super) fn boundary(body: &[u8], content_type: Option<&str>) -> Option<String> {
    let text = String::from_utf8_lossy(body);
    let declared = content_type.and_then(|content_type| multer::parse_boundary(content_type).ok());
    declared
        .filter(|boundary| text.contains(&format!("--{boundary}")))
        .or_else(|| Some(text.trim_start().strip_prefix("--")?.lines().next()?.to_owned()))
}

pub(super) fn parts(body: &[u8], boundary: String) -> Result<Vec<Part>, InputError> {
    let whole = stream::iter([Ok::<_, Infallible>(Bytes::copy_from_slice(body))]);
    let mut reader = multer::Multipart::new(whole, boundary);
    let read = async {
        let mut parts = Vec::new();
        while let Some(part) = reader.next_field().await.ok()? {
            let header = |name| Some(part.headers().get(name)?.to_str().ok()?.to_ascii_lowercase());
            let encoding = header("content-transfer-encoding");
            if encoding.is_some_and(|it| !["7bit", "8bit", "binary"].contains(&it.as_str())) {
                return None;
            }
            let (name, content_type) = (part.name()?.to_owned(), header("content-type"));
            parts.push(Part { name, content_type, value: part.bytes().await.ok()? });
        }
        Some(parts)
    };
    // The whole body is at hand, so there is nothing to wait for.
    read.now_or_never().flatten().ok_or_else(|| {
        InputError::invalid("body", "could not be read as multipart/form-data")
            .in_chinese("无法按 multipart/form-data 读取")
    })
}
