//! The former names of public items.

#[deprecated(note = "renamed to `ApiGatewayKind`")]
pub type Door = crate::ApiGatewayKind;
