//! Every public item of release 1.0, at the path that it had. The check is that this file compiles.

#![expect(deprecated, unused_imports)]

use feiqian::apply::Command as _;
use feiqian::dev::api_gateway::{call as _, route as _};
use feiqian::dev::lambda::{Invocation as _, deliver as _, invoke as _, tick as _};
use feiqian::dev::roster::{demo as _, enroll as _};
use feiqian::dev::{
    Command as _, Loopback as _, Options as _, QueueMessage as _, RosterEdit as _, Server as _,
    System as _, Variables as _, install as _, queue_event as _, schedule_event as _,
};
use feiqian::doctor::Command as _;
use feiqian::init::Command as _;
use feiqian::ops::{Audit as _, Order as _, Reconcile as _, Resend as _};
use feiqian::sign::Command as _;
use feiqian_functions::{
    Auth as _, Door as _, Endpoint as _, FUNCTIONS as _, Function as _, InvokeError as _,
    Need as _, Route as _, Trigger as _, app_signature as _, keyed_signature as _, run as _,
};
use feiqian_sandbox::{
    AlipayCredentials as _, Credentials as _, Error as _, Keys as _, Sandbox as _,
    ShouqianbaCredentials as _, WechatCredentials as _, World as _,
};
use feiqian_shared::actions::{
    Action as _, ActionKind as _, ActionOutcome as _, Actions as _, Intent as _,
};
use feiqian_shared::audit::{
    Audit as _, AuditReport as _, AuditScope as _, Bookmark as _, Violation as _,
    ViolationKind as _,
};
use feiqian_shared::bills::{Bill as _, BillError as _, MAX_PAGES as _, PAGE_ROWS as _, Row as _};
use feiqian_shared::callbacks::{BadCallback as _, CallbackError as _};
use feiqian_shared::form::{append_query as _, decode as _, encode as _, escape as _};
use feiqian_shared::jobs::{ALARMINGLY_LATE as _, Jobs as _};
use feiqian_shared::merchants::{
    AccountError as _, AlipayAccount as _, ApiKey as _, AppNotificationFormat as _,
    AppSettings as _, Directory as _, KioskSettings as _, Merchant as _, MerchantSettings as _,
    Merchants as _, Operator as _, OperatorToken as _, PosRoute as _, PosSettings as _,
    Product as _, Roster as _, ShopSettings as _, ShouqianbaAccount as _, SourceRange as _,
    WalletSettings as _, WechatAccount as _,
};
use feiqian_shared::model::{
    Account as _, Api as _, Attempt as _, AttemptState as _, ChannelError as _, ChannelId as _,
    ChannelSwitch as _, CloseReason as _, Consumption as _, Delivery as _, Denial as _,
    Details as _, Ending as _, Entry as _, EntryKind as _, Event as _, Incident as _, Job as _,
    Launch as _, Line as _, MerchantId as _, NewAttempt as _, NewOrder as _, NewRefund as _,
    Notification as _, NotificationState as _, OnRepeat as _, Order as _, OrderId as _,
    OrderState as _, Outcome as _, Payment as _, Queue as _, Receipt as _, Reference as _,
    Refund as _, RefundCap as _, RefundCause as _, RefundNo as _, RefundState as _, Refusal as _,
    RefusalKind as _, Resolution as _, Scene as _, Side as _, Source as _, Standing as _,
    Switches as _, Till as _, Trade as _, TradeContext as _, TradeNo as _, Wallet as _,
    WalletId as _, WalletOrder as _, WalletUse as _,
};
use feiqian_shared::money::{AmountError as _, Fen as _};
use feiqian_shared::notifications::{Notice as _, Notifications as _, Wording as _, Wordings as _};
use feiqian_shared::orders::{Orders as _, Started as _};
use feiqian_shared::overview::{DayTotals as _, Overview as _, Totals as _};
use feiqian_shared::reconcile::{
    Against as _, Difference as _, DifferenceKind as _, Differences as _, Discrepancy as _,
    Movement as _, Reconciliation as _, Run as _, RunState as _, StoredBill as _, Tally as _,
};
use feiqian_shared::search::{
    MAX_PAGE_SIZE as _, OrderFilter as _, Page as _, Paging as _, PaymentFilter as _,
    RefundFilter as _, Scope as _, Search as _,
};
use feiqian_shared::secret::{Keyring as _, Secret as _};
use feiqian_shared::signing::rsa::{KeyError as _, PrivateKey as _, PublicKey as _};
use feiqian_shared::signing::{
    hmac_sha1 as _, hmac_sha256 as _, keyed_string as _, md5_hex as _, same_hex as _, sha256 as _,
    sorted_pairs as _,
};
use feiqian_shared::store::{Stored as _, create_table as _};
use feiqian_shared::tills::{
    Described as _, Profile as _, Site as _, SiteKind as _, TerminalSecrets as _, Tills as _,
};
use feiqian_shared::time::{Day as _, Timestamp as _};
use feiqian_shared::wallets::Wallets as _;
use feiqian_shared::world::{
    AwsAccess as _, AwsConnector as _, BodyStream as _, ClientIdentity as _, Clock as _,
    Network as _, OffsetFileClock as _, Outgoing as _, Random as _, Reach as _, SystemClock as _,
    SystemRandom as _, Transport as _, TransportError as _, World as _, check_base_url as _,
    check_url as _,
};
use feiqian_shared::{Environment as _, Error as _, Gateway as _, MasterKey as _, Result as _};
use feiqian_tests::{
    Answer as _, Call as _, Client as _, Fault as _, Merchant as _, PATIENCE as _, POLICIES as _,
    Policy as _, Process as _, Received as _, Reply as _, Resource as _, Rule as _, Sent as _,
    Setup as _, System as _, Tap as _, Traffic as _, executable as _, item_bytes as _,
    memory_bytes as _, refusals as _,
};
