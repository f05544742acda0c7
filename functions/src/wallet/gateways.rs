//! The two gateways, and the scenes that each supports.

use feiqian_shared::merchants::WalletSettings;
use feiqian_shared::model::{ChannelId, Scene};

use super::{Code, WalletError};
use crate::web::{Fields, InputError};

#[derive(Clone, Copy)]
pub(super) struct PayGateway {
    pub(super) code: &'static str,
    pub(super) name: &'static str,
    pub(super) channel: ChannelId,
    /// The error code to use when the channel refuses to open a trade.
    pub(super) refusal: Code,
    pub(super) fee_basis_points: fn(&WalletSettings) -> u16,
}

pub(super) const GATEWAYS: [PayGateway; 2] = [
    PayGateway {
        code: "WEIXIN",
        name: "微信支付",
        channel: ChannelId::Wechat,
        refusal: Code::WeixinOrderError,
        fee_basis_points: |settings| settings.wechat_fee_basis_points,
    },
    PayGateway {
        code: "ALIPAY",
        name: "支付宝",
        channel: ChannelId::Alipay,
        refusal: Code::AlipayOrderError,
        fee_basis_points: |settings| settings.alipay_fee_basis_points,
    },
];

impl PayGateway {
    pub(super) fn read(fields: &Fields) -> Result<PayGateway, InputError> {
        fields.required("gateway_code")?.one_of(&GATEWAYS.map(|gateway| (gateway.code, gateway)))
    }

    pub(super) fn of(channel: ChannelId) -> Option<PayGateway> {
        GATEWAYS.into_iter().find(|gateway| gateway.channel == channel)
    }

    pub(super) fn scene(self, name: &str, fields: &Fields) -> Result<Scene, WalletError> {
        match (name, self.channel) {
            ("qr_code", _) => Ok(Scene::Qr),
            ("js_sdk", ChannelId::Wechat) => {
                let open_id = fields.optional("open_id", |field| field.identifier(64))?;
                let missing = || Code::NeedOpenId.with_message("open_id is required for js_sdk");
                Ok(Scene::InWallet { payer_id: open_id.ok_or_else(missing)? })
            }
            ("app_sdk", ChannelId::Wechat) => Ok(Scene::App),
            ("url", ChannelId::Alipay) => {
                let pages = [("desktop", Scene::DesktopWeb), ("mobile", Scene::MobileWeb)];
                let page = fields.optional("alipay_page", |field| field.one_of(&pages))?;
                Ok(page.unwrap_or(Scene::DesktopWeb))
            }
            ("js_sdk" | "app_sdk" | "url", _) => Err(Code::PaySceneNotSupport
                .with_message(format!("pay_scene {name} is not supported by {}", self.code))),
            _ => Err(Code::PaySceneNotMatch
                .with_message("pay_scene must be one of qr_code, js_sdk, app_sdk, url")),
        }
    }
}
