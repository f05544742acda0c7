//! A QR code as inline SVG.

use maud::{Markup, PreEscaped, html};
use qrcode::QrCode;
use qrcode::render::svg::Color;

/// The blank border that scanners need, and that the renderer leaves on each side.
const QUIET_MODULES: usize = 4;

/// `None` if the text is too long for a QR code.
pub(super) fn svg(text: &str) -> Option<Markup> {
    let code = QrCode::new(text).inspect_err(|error| tracing::warn!(%error, "no QR code")).ok()?;
    // The renderer writes a whole XML document, so its paths are moved into an element of the page.
    let document = code.render::<Color<'_>>().module_dimensions(1, 1).build();
    let paths = document.get(document.find("<path")?..)?.strip_suffix("</svg>")?;
    let side = code.width() + 2 * QUIET_MODULES;
    Some(html! {
        svg #qr viewBox={ "0 0 " (side) " " (side) } role="img" aria-label="付款二维码"
            data-text=(text) { (PreEscaped(paths)) }
    })
}
