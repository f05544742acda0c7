//! The payment channels. Each has a folder with its account type, its client, its error tables and
//! its bill format. `registry` is the only file that names them all.

mod alipay;
mod backup;
pub mod bills;
mod channel;
mod checks;
mod registry;
mod settings;
mod shouqianba;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod wechat;
mod wire;

pub use self::alipay::{AlipayAccount, AlipayMiniProgram, AlipayProvider, AlipaySubMerchant};
pub use self::channel::{BadCallback, TransferFault};
pub(crate) use self::channel::{Callback, Channel, PayoutCallback, RefundCall, TransferCall};
pub use self::checks::{Check, CheckResult};
pub(crate) use self::registry::{AccountSettings, Client};
pub use self::settings::AccountError;
pub use self::shouqianba::ShouqianbaAccount;
pub(crate) use self::shouqianba::{Registration, Shouqianba, Signer, TerminalKeys, Vendor};
pub(crate) use self::wechat::Wechat;
pub use self::wechat::{WechatAccount, WechatApp, WechatProvider, WechatSubMerchant};
