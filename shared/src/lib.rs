//! The payment core. It knows no API's wire format.

pub mod channels;
pub mod form;
pub mod merchants;
pub mod model;
pub mod money;
pub mod secret;
pub mod signing;
pub mod time;
pub mod world;
