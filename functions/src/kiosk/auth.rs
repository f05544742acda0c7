//! Authenticating a device.

use feiqian_shared::Gateway;
use feiqian_shared::model::{Api, MerchantId};

use super::KioskError;
use crate::Auth;
use crate::web::{Credential, Request, auth};

/// A merchant's API key for the kiosk API, or one of its listed source addresses.
pub(crate) struct ApiKey(MerchantId);

impl Credential for ApiKey {
    const AUTH: Auth = Auth::ApiKey(Api::Kiosk);
    type Refusal = KioskError;

    async fn authenticate(gateway: &Gateway, request: &Request) -> Result<Self, KioskError> {
        let merchant = auth::api_key(gateway, request, Api::Kiosk).await?;
        merchant.map(ApiKey).ok_or_else(KioskError::unauthorized)
    }
}

impl ApiKey {
    pub(super) fn merchant(&self) -> &MerchantId {
        &self.0
    }
}
