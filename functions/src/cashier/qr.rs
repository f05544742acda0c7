//! A QR code as an element of a page, or as an image. Each gives `None` if the text is too long.

use maud::{Markup, PreEscaped, html};
use qrcode::QrCode;
use qrcode::render::svg::Color;

/// The blank border that scanners need, and that the renderer leaves on each side.
const QUIET_MODULES: usize = 4;

pub(crate) fn svg(text: &str, label: &str) -> Option<Markup> {
    let code = encode(text)?;
    // The renderer writes a whole XML document, so its paths are moved into an element of the page.
    let document = code.render::<Color<'_>>().module_dimensions(1, 1).build();
    let paths = document.get(document.find("<path")?..)?.strip_suffix("</svg>")?;
    let side = code.width() + 2 * QUIET_MODULES;
    Some(html! {
        svg #qr viewBox={ "0 0 " (side) " " (side) } role="img" aria-label=(label) data-text=(text) {
            (PreEscaped(paths))
        }
    })
}

pub(crate) fn svg_file(text: &str) -> Option<String> {
    Some(encode(text)?.render::<Color<'_>>().build())
}

/// A module is 8 pixels wide, which makes it one byte of a one-bit row.
pub(crate) fn png_file(text: &str) -> Option<Vec<u8>> {
    let modules = encode(text)?
        .render::<char>()
        .dark_color('#')
        .light_color(' ')
        .module_dimensions(1, 1)
        .build();
    let row = |line: &str| Vec::from_iter(line.chars().map(|it| if it == '#' { 0 } else { 0xff }));
    let pixels = Vec::from_iter(modules.lines().flat_map(|line| row(line).repeat(8)));
    let side = u32::try_from(modules.lines().count() * 8).ok()?;
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, side, side);
    encoder.set_depth(png::BitDepth::One);
    let written = encoder.write_header().and_then(|mut writer| {
        writer.write_image_data(&pixels)?;
        writer.finish()
    });
    written.inspect_err(|error| tracing::warn!(%error, "no QR image")).ok()?;
    Some(file)
}

fn encode(text: &str) -> Option<QrCode> {
    QrCode::new(text).inspect_err(|error| tracing::warn!(%error, "no QR code")).ok()
}
