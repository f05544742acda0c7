//! A QR code as inline SVG.

use maud::{Markup, html};
use qrcode::{Color, QrCode};

/// The blank border that scanners need.
const QUIET_MODULES: usize = 4;

/// `None` if the text is too long for a QR code.
pub(super) fn svg(text: &str) -> Option<Markup> {
    let code = QrCode::new(text).ok()?;
    let (width, modules) = (code.width(), code.to_colors());
    let dark = modules.iter().enumerate().filter(|(_, color)| **color == Color::Dark);
    let squares: String = dark
        .map(|(at, _)| (at % width + QUIET_MODULES, at / width + QUIET_MODULES))
        .map(|(x, y)| format!("M{x} {y}h1v1h-1z"))
        .collect();
    let side = width + 2 * QUIET_MODULES;
    Some(html! {
        svg #qr viewBox={ "0 0 " (side) " " (side) } role="img" aria-label="付款二维码"
            data-text=(text) { path d=(squares) {} }
    })
}
