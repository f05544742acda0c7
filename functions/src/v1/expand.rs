//! `expand`: which ids in a reply are replaced with their objects.

use std::collections::BTreeMap;

use super::error::ApiError;
use super::ids::Kind;
use super::params::Params;

const MAX_PATHS: usize = 20;
const MAX_DEPTH: usize = 4;
pub(super) static NOTHING: Expand = Expand(BTreeMap::new());

/// The fields to expand on one object, each with those to expand within it.
#[derive(Default)]
pub(super) struct Expand(BTreeMap<String, Expand>);

/// What a path leads to.
#[derive(Clone, Copy)]
pub(super) enum Shape {
    Object(Kind),
    List(Kind),
    /// A charge's refunds, and one of them. They cannot lead back to the charge, because 50 copies
    /// of it could outgrow a reply.
    RefundsOfCharge,
    RefundOfCharge,
    /// A field that Stripe can expand and that is always null here.
    Null,
}

impl Expand {
    /// Checks every path, so that a wrong one is refused before anything is changed.
    pub(super) fn read(params: &Params<'_>, root: Shape) -> Result<Expand, ApiError> {
        let mut expand = Expand::default();
        for path in params.texts("expand", MAX_PATHS)? {
            if path.split('.').count() > MAX_DEPTH {
                return Err(params.invalid(
                    "expand",
                    format!("reaches at most {MAX_DEPTH} levels, unlike {path}"),
                ));
            }
            if path.split('.').try_fold(root, Shape::field).is_none() {
                return Err(
                    params.invalid("expand", format!("names {path}, which cannot be expanded"))
                );
            }
            path.split('.')
                .fold(&mut expand, |within, field| within.0.entry(field.into()).or_default());
        }
        Ok(expand)
    }

    pub(super) fn get(&self, field: &str) -> Option<&Expand> {
        self.0.get(field)
    }

    /// What to expand within a field that is always an object, such as a list's `data`.
    pub(super) fn within(&self, field: &str) -> &Expand {
        self.get(field).unwrap_or(&NOTHING)
    }
}

impl Shape {
    fn field(self, name: &str) -> Option<Shape> {
        use Kind::*;
        use Shape::*;
        Some(match (self, name) {
            (List(kind), "data") => Object(kind),
            (Object(Session | Charge | Refund), "payment_intent") => Object(Intent),
            (Object(Session), "line_items") => List(LineItem),
            (Object(LineItem), "price") => Object(Price),
            (Object(Price), "product") => Object(Product),
            (Object(Intent), "latest_charge") | (Object(Refund), "charge") => Object(Charge),
            (Object(Intent), "payment_method") => Object(PaymentMethod),
            (Object(Charge), "refunds") => RefundsOfCharge,
            (RefundsOfCharge, "data") => RefundOfCharge,
            (Object(Session | Intent | Charge), "customer" | "invoice")
            | (Object(Session), "subscription" | "setup_intent")
            | (Object(Charge | Refund | Payout) | RefundOfCharge, "balance_transaction") => Null,
            _ => return None,
        })
    }
}
