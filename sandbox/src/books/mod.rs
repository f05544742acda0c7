//! Everything that the channels remember. Every lasting change is a `Record`.

pub(crate) mod accounts;
pub(crate) mod faults;
mod ids;
mod index;
mod journal;
pub(crate) mod open_ids;
mod payout;
mod payouts;
pub(crate) mod providers;
mod record;
mod scratch_file;
mod site;
mod table;
mod timers;
pub(crate) mod tokens;
mod trade;

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::Path;
use std::sync::Arc;

pub(crate) use index::{BillEntry, TradeKey};
pub(crate) use payout::{Payout, PayoutState, WRONG_NAME};
pub(crate) use payouts::PayoutKey;
pub(crate) use providers::{Owner, Seller};
pub(crate) use record::{Delivery, DeliveryId};
pub(crate) use site::{Site, SiteKind, Terminal, TerminalKey};
pub(crate) use trade::{
    AlipayDetails, Channel, CloseReason, Decline, Event, InDoubt, Movement, Refund, RefundState,
    Scene, ShouqianbaDetails, State, Trade,
};

use crate::error::Error;
use accounts::Account;
use faults::Faults;
use ids::{next_id, trailing_id};
use index::Trades;
use journal::Journal;
use payouts::Payouts;
use providers::{Authorization, Mandate, Providers};
use record::Record;
use tokens::Tokens;

#[derive(Default)]
pub(crate) struct Books {
    pub(crate) trades: Trades,
    pub(crate) payouts: Payouts,
    pub(crate) providers: Providers,
    pub(crate) faults: Faults,
    pub(crate) tokens: Tokens,
    account_secret: String,
    accounts: BTreeMap<String, Arc<Account>>,
    accounts_by_identifier: BTreeMap<String, Arc<Account>>,
    sites: BTreeMap<u64, Site>,
    site_numbers: BTreeSet<(SiteKind, String, String)>,
    deliveries: BTreeMap<DeliveryId, Delivery>,
    deliveries_by_time: BTreeSet<(i64, DeliveryId)>,
    rotations: BTreeMap<Channel, usize>,
    subscriptions: BTreeMap<String, String>,
    journal: Option<Journal>,
}

impl Books {
    pub(crate) fn open(account_secret: String, journal: Option<&Path>) -> Result<Books, Error> {
        let mut books = Books { account_secret, ..Books::default() };
        if let Some(path) = journal {
            (books.trades, books.payouts) = (Trades::on_disk()?, Payouts::on_disk()?);
            Journal::replay(path, |record| books.apply(record))?;
            books.journal = Some(Journal::rewrite(path, books.records(), || books.check())?);
        }
        Ok(books)
    }

    pub(crate) fn flush(&mut self) -> io::Result<()> {
        self.check()?;
        self.journal.as_mut().map_or(Ok(()), Journal::flush)
    }

    /// Once this fails, nothing that was read from the books can be trusted until a restart.
    fn check(&self) -> io::Result<()> {
        self.trades.check().and(self.payouts.check())
    }

    pub(crate) fn enroll(&mut self, merchant: &str) -> Arc<Account> {
        if !self.accounts.contains_key(merchant) {
            self.write(Record::Merchant(merchant.to_owned()));
        }
        self.account(merchant)
    }

    pub(crate) fn account(&self, merchant: &str) -> Arc<Account> {
        let derive = || Arc::new(Account::derive(merchant, &self.account_secret));
        self.accounts.get(merchant).cloned().unwrap_or_else(derive)
    }

    /// The account whose `field` is `identifier`.
    pub(crate) fn account_with(
        &self,
        field: fn(&Account) -> &str,
        identifier: &str,
    ) -> Option<Arc<Account>> {
        let account = self.accounts_by_identifier.get(identifier)?;
        (field(account) == identifier).then(|| Arc::clone(account))
    }

    pub(crate) fn save(&mut self, trade: &Trade) {
        self.write(Record::Trade(Box::new(trade.clone())));
    }

    pub(crate) fn save_payout(&mut self, payout: &Payout) {
        self.write(Record::Payout(Box::new(payout.clone())));
    }

    /// Enrols both accounts, and grants or withdraws. No account can be its own provider.
    pub(crate) fn authorize(
        &mut self,
        provider: &str,
        merchant: &str,
        is_granted: bool,
    ) -> Authorization {
        let authorization = Authorization::derive(&self.enroll(provider), &self.enroll(merchant));
        if provider != merchant && self.providers.is_granted(provider, merchant) != is_granted {
            let (provider, merchant) = (provider.to_owned(), merchant.to_owned());
            self.write(Record::Mandate(Mandate { provider, merchant, is_granted }));
        }
        authorization
    }

    pub(crate) fn seller(&self, owner: Owner) -> Seller {
        let provider = owner.provider.map(|name| self.account(name));
        Seller { merchant: self.account(owner.merchant), provider }
    }

    pub(crate) fn subscribe(&mut self, merchant: &str, url: String) {
        self.write(Record::Subscription { merchant: merchant.to_owned(), url });
    }

    pub(crate) fn subscription(&self, merchant: &str) -> Option<String> {
        self.subscriptions.get(merchant).cloned()
    }

    pub(crate) fn save_site(&mut self, site: &Site) {
        self.write(Record::Site(Box::new(site.clone())));
    }

    pub(crate) fn next_site_id(&self) -> u64 {
        next_id(&self.sites)
    }

    pub(crate) fn sites(&self) -> impl Iterator<Item = &Site> {
        self.sites.values()
    }

    /// The store or terminal whose id is `name` when written by `format_id`, which is
    /// `SiteKind::sn` or `SiteKind::uuid`.
    pub(crate) fn site(
        &self,
        kind: SiteKind,
        format_id: fn(SiteKind, u64) -> String,
        name: &str,
    ) -> Option<&Site> {
        let site = self.sites.get(&trailing_id(name)?)?;
        (site.kind == kind && format_id(kind, site.id) == name).then_some(site)
    }

    pub(crate) fn has_site(&self, kind: SiteKind, merchant: &str, client_sn: &str) -> bool {
        self.site_numbers.contains(&(kind, merchant.to_owned(), client_sn.to_owned()))
    }

    pub(crate) fn save_delivery(&mut self, delivery: Delivery) {
        self.write(Record::Delivery(delivery));
    }

    pub(crate) fn end_delivery(&mut self, id: DeliveryId) {
        if self.deliveries.contains_key(&id) {
            self.write(Record::DeliveryEnded(id));
        }
    }

    pub(crate) fn next_delivery(&self) -> Option<Delivery> {
        self.deliveries.get(&self.deliveries_by_time.first()?.1).copied()
    }

    pub(crate) fn next_due_ms(&self) -> Option<i64> {
        // Books that have failed can finish no work, and their owner must not spin on it.
        self.check().ok()?;
        let delivery_ms = self.next_delivery().map(|delivery| delivery.due_ms);
        [delivery_ms, self.trades.next_callback_ms(), self.payouts.next_expiry_ms()]
            .into_iter()
            .flatten()
            .min()
    }

    pub(crate) fn rotations(&self, channel: Channel) -> usize {
        self.rotations.get(&channel).copied().unwrap_or_default()
    }

    pub(crate) fn rotate(&mut self, channel: Channel) {
        self.write(Record::Rotations(channel, self.rotations(channel) + 1));
    }

    fn write(&mut self, record: Record) {
        if let Some(journal) = &mut self.journal {
            journal.queue(record.clone());
        }
        self.apply(record);
    }

    fn apply(&mut self, record: Record) {
        match record {
            Record::Merchant(name) => {
                let account = self.account(&name);
                for identifier in account.identifiers() {
                    self.accounts_by_identifier.insert(identifier.into(), Arc::clone(&account));
                }
                self.accounts.insert(name, account);
            }
            Record::Trade(trade) => self.trades.put(trade),
            Record::Payout(payout) => self.payouts.put(payout),
            Record::Mandate(mandate) => {
                let (provider, merchant) =
                    (self.account(&mandate.provider), self.account(&mandate.merchant));
                self.providers.put(mandate, &provider, &merchant);
            }
            Record::Subscription { merchant, url } => {
                self.subscriptions.insert(merchant, url);
            }
            Record::Site(site) => {
                let number = (site.kind, site.merchant.clone(), site.client_sn.clone());
                self.site_numbers.insert(number);
                self.sites.insert(site.id, *site);
            }
            Record::Delivery(delivery) => {
                self.apply(Record::DeliveryEnded(delivery.id));
                self.deliveries_by_time.insert((delivery.due_ms, delivery.id));
                self.deliveries.insert(delivery.id, delivery);
            }
            Record::DeliveryEnded(id) => {
                if let Some(delivery) = self.deliveries.remove(&id) {
                    self.deliveries_by_time.remove(&(delivery.due_ms, id));
                }
            }
            Record::Rotations(channel, count) => {
                self.rotations.insert(channel, count);
            }
        }
    }

    /// The fewest records that rebuild these books.
    fn records(&self) -> impl Iterator<Item = Record> {
        (self.accounts.keys().cloned().map(Record::Merchant))
            .chain(self.trades.all().map(|trade| Record::Trade(Box::new(trade))))
            .chain(self.payouts.all().map(|payout| Record::Payout(Box::new(payout))))
            .chain(self.providers.all().cloned().map(Record::Mandate))
            .chain(
                self.subscriptions
                    .clone()
                    .into_iter()
                    .map(|(merchant, url)| Record::Subscription { merchant, url }),
            )
            .chain(self.sites().map(|site| Record::Site(Box::new(site.clone()))))
            .chain(self.deliveries.values().copied().map(Record::Delivery))
            .chain(self.rotations.iter().map(|(channel, n)| Record::Rotations(*channel, *n)))
    }
}
