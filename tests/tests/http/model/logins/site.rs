//! Two servers on the same stores, with every kind of login and factor.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use assize::authentication::{
    Counter, CounterStore, Hits, MemoryCounters, MemoryRecords, MemoryRememberMe, Record,
    RecordStore, RememberMeStore,
};
use assize::backend::redis::RedisStore;
use assize::backend::sql::SqlStore;
use assize::http::*;
use assize::{BoxError, Security, User, async_trait};
use assize_accounts::{AccountPages, Accounts, Page};
use assize_tests::account_pages::pages;
use assize_tests::accounts::{Mailbox, ORIGIN};
use assize_tests::flaky::Flaky;
use assize_tests::provider::Provider;
use assize_tests::services;
use assize_tests::site::{World, describe, main_firewall, rule};
use axum::Router;
use axum::extract::Request;
use axum::middleware::{Next, from_fn};
use axum::response::{IntoResponse, Response};
use axum::routing::get;

use crate::http::model::faults::{FaultyTokens, TokenFault};

/// The capacity of the in-memory session store. It is small so that guests can fill it.
pub(super) const CAPACITY: usize = 40;

/// A second factor sent by mail. The valid code is `mail` followed by the number of mails sent.
#[derive(Clone, Default)]
pub(super) struct Mail(Arc<AtomicUsize>);

impl Mail {
    pub(super) fn sent(&self) -> usize {
        self.0.load(SeqCst)
    }
}

#[async_trait]
impl SecondFactor for Mail {
    fn is_set_up(&self, user: &dyn User) -> bool {
        user.identifier() != "user"
    }

    fn goes_by_mail(&self) -> Option<bool> {
        Some(true)
    }

    async fn prepare(&self, _: &dyn User) -> Result<(), BoxError> {
        self.0.fetch_add(1, SeqCst);
        Ok(())
    }

    async fn verify(&self, _: &dyn User, code: &str) -> Result<bool, BoxError> {
        Ok(code == format!("mail{}", self.sent()))
    }
}

/// One fault for each rule, to show that the model notices.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Fault {
    RowsAreNeverDeleted,
    LogoutOnlyClearsCookies,
    SecretsAreNotRead,
    PasswordClearsCookies,
    RepeatsLookDifferent,
    NothingIsCounted,
    RecordsStayAsTheyAre,
    CredentialsStay,
}

/// A store that reports success but ignores updates or, if the flag is `true`, removals.
struct Unchanging(MemoryRecords, bool);

#[async_trait]
impl RecordStore for Unchanging {
    async fn insert_record(&self, record: &Record, now: i64) -> Result<bool, BoxError> {
        self.0.insert_record(record, now).await
    }

    async fn load_record(&self, id: &str, now: i64) -> Result<Option<Record>, BoxError> {
        self.0.load_record(id, now).await
    }

    async fn list_records(&self, owner: &str, now: i64) -> Result<Vec<Record>, BoxError> {
        self.0.list_records(owner, now).await
    }

    async fn swap_record(&self, old: &Record, new: Option<&Record>) -> Result<bool, BoxError> {
        match new.is_none() == self.1 {
            true => Ok(true),
            false => self.0.swap_record(old, new).await,
        }
    }
}

struct Uncounted;

#[async_trait]
impl CounterStore for Uncounted {
    async fn hit(&self, counter: &Counter) -> Result<Hits, BoxError> {
        Ok(Hits::new(1, counter.ends))
    }

    async fn refund(&self, _: &str) -> Result<(), BoxError> {
        Ok(())
    }

    async fn reset(&self, _: &str) -> Result<(), BoxError> {
        Ok(())
    }
}

async fn spoil(fault: Option<Fault>, mut request: Request, next: Next) -> Response {
    let clear = |mut response: Response| {
        for name in ["assize_session", "REMEMBERME"] {
            response
                .headers_mut()
                .append("set-cookie", format!("{name}=; Max-Age=0").parse().unwrap());
        }
        response
    };
    match fault {
        Some(Fault::LogoutOnlyClearsCookies) if request.uri().path() == "/logout" => {
            return clear(().into_response());
        }
        Some(Fault::RepeatsLookDifferent) => drop(
            request
                .headers_mut()
                .insert("user-agent", fastrand::u64(..).into()),
        ),
        _ => {}
    }
    let had_a_session = request
        .headers()
        .get("cookie")
        .is_some_and(|all| all.to_str().unwrap().contains("REMEMBERME="));
    let response = next.run(request).await;
    let asks_for_a_code = response
        .headers()
        .get("location")
        .is_some_and(|to| to == "/2fa");
    match fault {
        Some(Fault::PasswordClearsCookies) if asks_for_a_code && had_a_session => clear(response),
        _ => response,
    }
}

/// Where the sessions are.
#[derive(Clone)]
pub(super) enum Backend {
    Memory,
    /// In memory, with each server a real actix-web one.
    Actix,
    Postgres(sqlx::PgPool),
    MySql(sqlx::MySqlPool),
    Redis,
}

impl Backend {
    /// An empty session store of this kind.
    async fn emptied(&self, world: &World) -> Sessions {
        let (clock, delete) = (world.time.clock(), "DELETE FROM assize_sessions");
        let sql = match self {
            Self::Memory | Self::Actix => {
                return Sessions::new().store(MemorySessions::with_capacity(CAPACITY).clock(clock));
            }
            Self::Redis => {
                let store: RedisStore = services::own_redis().await;
                return Sessions::new().store(store.clock(clock));
            }
            Self::Postgres(pool) => SqlStore::new(pool.clone()),
            Self::MySql(pool) => SqlStore::new(pool.clone()),
        };
        sql.migrate().await.unwrap();
        match self {
            Self::Postgres(pool) => drop(sqlx::query(delete).execute(pool).await.unwrap()),
            Self::MySql(pool) => drop(sqlx::query(delete).execute(pool).await.unwrap()),
            Self::Memory | Self::Actix | Self::Redis => {}
        }
        Sessions::new().store(sql.clock(clock))
    }
}

#[derive(Clone)]
pub(super) struct Options {
    pub(super) backend: Backend,
    pub(super) has_rows: bool,
    pub(super) is_listed: bool,
    pub(super) fault: Option<Fault>,
}

pub(super) struct Site {
    pub(super) options: Options,
    pub(super) world: World,
    pub(super) provider: Provider,
    pub(super) mail: Mail,
    pub(super) rows: Flaky<MemoryRememberMe>,
    counters: MemoryCounters,
    records: MemoryRecords,
    pub(super) mailbox: Mailbox,
    /// The account pages are `None` without the session list, which they need.
    pub(super) servers: Vec<(SecurityLayer, Router, Option<AccountPages>)>,
}

impl Site {
    pub(super) async fn start(options: Options) -> Self {
        let world = World::default();
        for name in super::state::USERS {
            world.members.change(name, |user| user.generation = Some(0));
        }
        let mut site = Self {
            options,
            provider: Provider::start(&world.time).await,
            world,
            mail: Mail::default(),
            rows: Flaky::new(MemoryRememberMe::default()),
            counters: MemoryCounters::default(),
            records: MemoryRecords::new(),
            mailbox: Mailbox::default(),
            servers: Vec::new(),
        };
        site.lose_the_sessions().await;
        site
    }

    pub(super) async fn lose_the_sessions(&mut self) {
        let sessions = self.options.backend.emptied(&self.world).await;
        self.servers = Vec::from([(); 2].map(|()| self.server(sessions.clone())));
    }

    fn cookie(&self) -> RememberMe {
        fn stored(rows: impl RememberMeStore) -> RememberMe {
            RememberMe::new().token_provider(rows)
        }
        match self.options.fault {
            _ if !self.options.has_rows => RememberMe::new(),
            Some(Fault::RowsAreNeverDeleted) => stored(FaultyTokens(
                self.rows.reach().unwrap(),
                TokenFault::NeverRevokes,
            )),
            _ => stored(self.rows.clone()),
        }
    }

    fn accounts(&self) -> Accounts {
        let (members, records, mailbox) = (
            self.world.members.clone(),
            self.records.clone(),
            self.mailbox.clone(),
        );
        let accounts = match self.options.fault {
            Some(Fault::RecordsStayAsTheyAre) => {
                Accounts::new(ORIGIN, members, Unchanging(records, false), mailbox)
            }
            _ => Accounts::new(ORIGIN, members, records, mailbox),
        };
        let accounts = accounts
            .password_reset()
            .change_address()
            .close_account()
            .passkeys()
            .linked_identities()
            .mail_limits(1000, 1000);
        accounts.leave_out(Page::Login).leave_out(Page::Code)
    }

    fn server(&self, sessions: Sessions) -> (SecurityLayer, Router, Option<AccountPages>) {
        let (world, fault) = (&self.world, self.options.fault);
        let api = Firewall::new("api")
            .pattern("^/api")
            .stateless(true)
            .http_basic(HttpBasic::new());
        let main = main_firewall()
            .json_login(JsonLogin::new().check_path("/json"))
            .login_link(LoginLink::new("/link"))
            .oidc_login(
                OidcLogin::new(self.provider.as_configured(), "site")
                    .user_data_source(UserDataSource::IdToken)
                    .backchannel_logout("/notice"),
            )
            .oidc_login(OidcLogin::new(self.provider.as_configured(), "site").name("named"))
            .passkey_login(PasskeyLogin::new(ORIGIN))
            .entry_point("form_login")
            .two_factor(TwoFactor::new())
            .two_factor_exempt(["login_link"])
            .remember_me(self.cookie())
            .switch_user(SwitchUser::new());
        let layer = world
            .layer(api)
            .firewall(main)
            .access_control(rule("^/vault", "IS_AUTHENTICATED_2FA"));
        let layer = layer.second_factors(SecondFactors::new().factor(self.mail.clone()));
        let layer = layer
            .sessions(sessions)
            .list_sessions(self.options.is_listed);
        let layer = match fault {
            Some(Fault::NothingIsCounted) => layer.counter_store(Uncounted),
            _ => layer.counter_store(self.counters.clone()),
        };
        let layer = match fault {
            Some(Fault::CredentialsStay) => {
                layer.record_store(Unchanging(self.records.clone(), true))
            }
            _ => layer.record_store(self.records.clone()),
        };
        let level = async |security: Security| {
            let levels = ["FULLY", "VERY_RECENTLY", "2FA"]
                .map(|level| security.is_granted(format!("IS_AUTHENTICATED_{level}"), &()));
            format!(
                "{}|{levels:?}",
                describe(&security).replace(" (remembered)", "")
            )
        };
        // With this fault, the handler stores new secrets in a table that the layer does not read.
        let forms = match fault {
            Some(Fault::SecretsAreNotRead) => World {
                members: World::default().members,
                ..world.clone()
            },
            _ => world.clone(),
        };
        let layer = layer.build().unwrap();
        let accounts = self
            .options
            .is_listed
            .then(|| self.accounts().build(&layer).unwrap());
        let app = pages(&forms)
            .merge(
                accounts
                    .as_ref()
                    .map(AccountPages::router)
                    .unwrap_or_default(),
            )
            .route("/level", get(level));
        let app = match self.options.backend {
            Backend::Actix => assize_tests::actix::behind_actix(layer.clone(), app),
            _ => app.layer(layer.clone()),
        };
        (
            layer,
            app.layer(from_fn(move |request, next| spoil(fault, request, next))),
            accounts,
        )
    }
}
