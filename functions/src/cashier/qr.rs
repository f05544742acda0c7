//! A QR code as inline SVG.

use maud::{Markup, PreEscaped, html};
use qrcode::QrCode;
use qrcode::render::svg::Color;

/// `None` if the text is too long for a QR code.
pub(super) fn svg(text: &str) -> Option<Markup> {
    let code = QrCode::new(text).inspect_err(|error| tracing::warn!(%error, "no QR code")).ok()?;
    let document = code.render::<Color<'_>>().module_dimensions(1, 1).build();
    // The renderer writes a whole XML document, whose declaration is not valid inside HTML.
    let image = document.split_once("?>").map_or(document.as_str(), |(_, image)| image);
    Some(html! {
        div #qr role="img" aria-label="付款二维码" data-text=(text) { (PreEscaped(image)) }
    })
}
