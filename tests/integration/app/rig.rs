//! The former names of [`super::fixture`], which the `refunds` tests use.

use super::client::Form;
pub(crate) use super::fixture::{AppFixture as Rig, WALLETS, check_fields, check_refusal};

impl Rig {
    pub(crate) async fn told(&self, method: &str) -> Vec<Form> {
        self.notified(method).await
    }
}
