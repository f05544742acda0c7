//! Authenticating a visitor by the link to a shop order's payment page.

use feiqian_shared::Gateway;
use feiqian_shared::model::Order;
use feiqian_shared::store::Stored;

use super::{find_public, order_code};
use crate::cashier::ErrorPage;
use crate::web::{Credential, Fields, Request};
use crate::{Auth, logging};

/// A well-formed link with an order's code, which cannot be guessed.
pub(crate) struct OrderLink {
    order: Stored<Order>,
    fields: Fields,
    wants_qr_code: bool,
}

impl Credential for OrderLink {
    const AUTH: Auth = Auth::Link;
    type Refusal = ErrorPage;

    async fn authenticate(gateway: &Gateway, request: &Request) -> Result<Self, ErrorPage> {
        let fields = request.fields()?;
        let code = order_code(&fields)?;
        let wants_qr_code =
            fields.required("agentType")?.one_of(&[("QR", true), ("LINK", false)])?;
        let order = find_public(gateway, code).await?;
        logging::name_merchant(&order.merchant);
        Ok(OrderLink { order, fields, wants_qr_code })
    }
}

impl OrderLink {
    pub(super) fn wants_qr_code(&self) -> bool {
        self.wants_qr_code
    }

    pub(super) fn into_parts(self) -> (Stored<Order>, Fields) {
        (self.order, self.fields)
    }
}
