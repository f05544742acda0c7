//! Reading a session's line items.

use feiqian_shared::money::Fen;

use crate::v1::details::Line;
use crate::v1::error::ApiError;
use crate::v1::metadata;
use crate::v1::params::{MAX_AMOUNT, Names, Params, check_amount, digits};

const MAX_LINES: usize = 100;
const MAX_QUANTITY: u64 = 999_999;
const LINE: Names = Names {
    read: "price_data quantity",
    ignored: "metadata",
    unsupported: "adjustable_quantity dynamic_tax_rates price tax_rates",
};
const PRICE: Names = Names {
    read: "currency product_data unit_amount unit_amount_decimal",
    ignored: "tax_behavior",
    unsupported: "product recurring",
};
const PRODUCT: Names = Names {
    read: "description metadata name",
    ignored: "images tax_code unit_label",
    unsupported: "",
};

/// The lines, and their total.
pub(super) fn read(params: &Params<'_>) -> Result<(Vec<Line>, Fen), ApiError> {
    let lines = params.list("line_items", MAX_LINES, |list, index| line(&list.object(index)?))?;
    params.require("line_items", lines.first())?;
    let total: Fen = lines.iter().map(Line::total).sum();
    Ok((lines, check_amount("line_items", total.get())?))
}

/// What the wallet shows the payer.
pub(super) fn subject(lines: &[Line]) -> String {
    match lines {
        [] => String::new(),
        [only] => only.name.clone(),
        [first, ..] => format!("{} 等 {} 项", first.name, lines.len()),
    }
}

fn line(line: &Params<'_>) -> Result<Line, ApiError> {
    line.check(&LINE)?;
    line.require("price_data", line.has("price_data").then_some(()))?;
    let price = line.object("price_data")?;
    price.check(&PRICE)?;
    price.require("currency", price.currency()?)?;
    let product = price.object("product_data")?;
    product.check(&PRODUCT)?;
    Ok(Line {
        name: product.require("name", product.text("name", 250)?)?,
        description: product.text("description", 1000)?,
        product_metadata: metadata::read(&product)?,
        unit_amount: unit_amount(&price)?,
        quantity: line.require("quantity", line.integer("quantity", 1..=MAX_QUANTITY)?)?,
    })
}

/// A line may be free, but no line may have a fraction of a fen.
fn unit_amount(price: &Params<'_>) -> Result<Fen, ApiError> {
    let decimal = price.parsed("unit_amount_decimal", "be a whole number of fen", |text| {
        let (whole, fraction) = text.split_once('.').unwrap_or((text, "0"));
        digits(whole).filter(|fen| *fen <= MAX_AMOUNT && digits(fraction) == Some(0))
    })?;
    match (price.integer("unit_amount", 0..=MAX_AMOUNT)?, decimal) {
        (Some(_), Some(_)) => {
            Err(price.invalid("unit_amount_decimal", "cannot go with unit_amount"))
        }
        (whole, decimal) => price.require("unit_amount", whole.or(decimal)).map(Fen::new),
    }
}
