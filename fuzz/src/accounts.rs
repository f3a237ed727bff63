//! The account pages that a guest can open.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, UNIX_EPOCH};

use assize::authentication::{
    Clock, MemoryRecords, MemoryUser, NewUser, UserChange, UserKey, UserProvider, UserRow,
    UserTable, Written,
};
use assize::http::Visit;
use assize::{Authorizer, BoxError, async_trait};
use assize_accounts::{Accounts, Mail, Mailer, Registration};
use axum::Router;
use axum::body::to_bytes;
use axum::http::Request;
use axum::routing::get;

use super::logins::cheap_hashers;
use super::site::{RUNTIME, choose, expect, secrets, send};

struct NoUsers;

#[async_trait]
impl UserProvider for NoUsers {
    type User = MemoryUser;

    async fn load(&self, _: &str) -> Result<Option<MemoryUser>, BoxError> {
        Ok(None)
    }
}

#[async_trait]
impl UserTable for NoUsers {
    async fn find_user(&self, _: UserKey<'_>) -> Result<Option<UserRow>, BoxError> {
        Ok(None)
    }

    async fn create_user(&self, _: &NewUser) -> Result<Written, BoxError> {
        panic!("an account was made without its mailed link")
    }

    async fn change_user(&self, _: &UserRow, _: UserChange<'_>) -> Result<Written, BoxError> {
        panic!("a guest changed an account")
    }
}

struct CheckingMailer;

#[async_trait]
impl Mailer for CheckingMailer {
    async fn send(&self, mail: &Mail) -> Result<(), BoxError> {
        // Abort, because a panic would only end the mail task and the fuzzer might miss it.
        if mail.to.contains([',', '\r', '\n']) || mail.subject.contains(['\r', '\n']) {
            std::process::abort();
        }
        Ok(())
    }
}

/// A day passes with each input, so that no limit on mail is reached.
static DAYS: AtomicU64 = AtomicU64::new(0);

static SITE: LazyLock<Router> = LazyLock::new(|| {
    let _runtime = RUNTIME.enter();
    let clock = Clock::from_fn(|| {
        UNIX_EPOCH + Duration::from_secs(DAYS.load(Relaxed) % 1_000_000 * 86_400)
    });
    let accounts = Accounts::new(
        "https://example.com",
        NoUsers,
        MemoryRecords::new(),
        CheckingMailer,
    )
    .registration(Registration::new())
    .login_link()
    .password_reset();
    let layer = accounts.layer(Authorizer::manual().build().unwrap());
    let layer = layer
        .hashers(cheap_hashers())
        .secrets(secrets())
        .clock(clock)
        .firewall(accounts.firewall());
    let layer = layer.build().unwrap();
    let token = async |visit: Visit| visit.csrf_token("account").await;
    accounts
        .build(&layer)
        .unwrap()
        .router()
        .route("/token", get(token))
        .layer(layer)
});

/// The input is an `Accept-Language` header, a line feed, and a form.
pub fn account_pages(bytes: &[u8]) {
    const PAGES: [&str; 6] = [
        "/register",
        "/register/verify",
        "/forgot-password",
        "/forgot-password/reset",
        "/login/link",
        "/login/link/open",
    ];
    DAYS.fetch_add(1, Relaxed);
    let (page, input) = choose(&PAGES, bytes);
    let mut lines = input.splitn(2, |&byte| byte == b'\n');
    let (language, form) = (
        lines.next().unwrap_or_default(),
        lines.next().unwrap_or_default(),
    );

    let (head, token) = send(&SITE, Request::get("/token"), b"")
        .unwrap()
        .into_parts();
    let token = RUNTIME.block_on(to_bytes(token, 1024)).unwrap();
    let cookie = head.headers["set-cookie"]
        .to_str()
        .unwrap()
        .split(';')
        .next()
        .unwrap();
    let request = Request::post(page)
        .header("cookie", cookie)
        .header("accept-language", language)
        .header("content-type", "application/x-www-form-urlencoded");
    let form = [form, b"&_csrf_token=", &token].concat();
    expect(&[200, 303, 400, 422], send(&SITE, request, &form));
}
