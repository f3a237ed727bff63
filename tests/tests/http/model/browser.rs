//! Drives one browser at random, and checks the guarantees that `mod.rs` lists.

use std::collections::BTreeMap;

use assize_tests::logs::Logs;
use assize_tests::site::World;
use assize_tests::users::PASSWORD;
use axum::Router;
use axum::response::Response;
use fastrand::Rng;
use tower::ServiceExt;

use super::network::{InFlight, Jar, text_of};
use super::site::{DONE, KEYS};

const STEPS: usize = 120;
const MOST_IN_FLIGHT: usize = 4;
const IDLE_TIMEOUT: u64 = 2 * 3600;
/// Seconds after which the server treats a response as lost.
const GRACE: u64 = 60;
const SESSION: &str = "assize_session";
const REMEMBER: &str = "REMEMBERME";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Broken {
    CodeSkipped,
    LogoutUndone,
    LoginLost,
    WriteLost,
    TakenForAThief,
}

#[derive(Debug)]
pub(super) struct Violation {
    pub(super) broken: Broken,
    pub(super) history: String,
}

#[derive(Clone, Debug, PartialEq)]
enum Kind {
    Page { tab: usize },
    Write { key: &'static str, value: String },
    LogIn { remember: bool },
    Code { is_good: bool },
    LogOut,
}

impl Kind {
    fn changes_user(&self) -> bool {
        matches!(self, Self::LogIn { .. } | Self::Code { .. } | Self::LogOut)
    }
}

struct Pending {
    number: usize,
    kind: Kind,
    flight: InFlight,
    /// Seconds since it was sent.
    age: u64,
    /// The request's session may have ended since it was sent, so its effects need not last.
    is_disturbed: bool,
    /// The request may give the session a new id, which the browser learns only from the response.
    may_renew: bool,
    must_know_the_user: bool,
    /// The request may find an existing login, which a password without its code does not end.
    may_meet_a_login: bool,
}

/// What the server must guarantee now. Anything else may go either way.
#[derive(Default)]
struct Promised {
    is_logged_out: bool,
    is_logged_in: bool,
    is_remembered: bool,
    written: BTreeMap<&'static str, String>,
}

pub(super) struct Browser<'a> {
    app: &'a Router,
    world: &'a World,
    random: Rng,
    jar: Jar,
    /// The login token and the logout token on each tab's page.
    tabs: [(String, String); 3],
    pending: Vec<Pending>,
    promised: Promised,
    has_a_login: bool,
    has_a_factor: bool,
    /// Whether a good code was sent since the last password that was certainly accepted.
    has_sent_a_good_code: bool,
    /// Until this time, the server cannot tell the last lost cookie from one that is in transit.
    unsure_until: i64,
    history: Vec<String>,
    /// How often a logout, a login and a write were checked.
    checks: [usize; 3],
}

impl<'a> Browser<'a> {
    /// Returns how often a logout, a login and a write were checked.
    pub(super) async fn run(
        app: &'a Router,
        world: &'a World,
        seed: u64,
    ) -> Result<[usize; 3], Violation> {
        let logs = Logs::capture();
        let mut browser = Self {
            app,
            world,
            random: Rng::with_seed(seed),
            jar: Jar::default(),
            tabs: Default::default(),
            pending: Vec::new(),
            promised: Promised::default(),
            has_a_login: false,
            has_a_factor: world.members.has_a_factor("user"),
            has_sent_a_good_code: false,
            unsure_until: 0,
            history: vec![format!("seed {seed}")],
            checks: [0; 3],
        };
        browser.open().await;
        for _ in 0..STEPS {
            let mut outcome = browser.step().await;
            if logs.text().contains("cookie was copied") {
                outcome = Err(Broken::TakenForAThief);
            }
            if let Err(broken) = outcome.and(browser.check().await) {
                return Err(Violation {
                    broken,
                    history: browser.history.join("\n"),
                });
            }
        }
        Ok(browser.checks)
    }

    /// Loads a first page, because the server cannot link parallel requests that have no cookie.
    async fn open(&mut self) {
        let answer = self
            .app
            .clone()
            .oneshot(self.jar.request("/page", None, ""))
            .await
            .unwrap();
        self.jar.receive(&answer);
        self.read_page(0, answer).await;
    }

    async fn read_page(&mut self, tab: usize, answer: Response) -> String {
        let text = text_of(answer).await;
        let [who, login, logout] = *Vec::from_iter(text.split('|')) else {
            panic!("{text}")
        };
        self.tabs[tab] = (login.to_owned(), logout.to_owned());
        who.to_owned()
    }

    async fn step(&mut self) -> Result<(), Broken> {
        match self.random.u8(..100) {
            0..30 if self.pending.len() < MOST_IN_FLIGHT => self.send(),
            30..35 => self.wait(),
            35..37 if self.pending.is_empty() => {
                self.history.push("close the browser".to_owned());
                self.jar.close_the_browser();
                self.lose_the_session();
                self.open().await;
            }
            _ if self.pending.is_empty() => self.send(),
            _ => {
                let index = self.random.usize(..self.pending.len());
                for _ in 0..*self.random.choice(&[1, 1, 9]).unwrap() {
                    self.history
                        .push(format!("move #{}", self.pending[index].number));
                    if let Some(answer) = self.pending[index].flight.advance().await {
                        let request = self.pending.remove(index);
                        return self.finish(request, answer).await;
                    }
                }
            }
        }
        Ok(())
    }

    fn send(&mut self) {
        let (tab, number) = (self.random.usize(..self.tabs.len()), self.history.len());
        let (login_token, logout_token) = &self.tabs[tab];
        let kind = match self.random.u8(..10) {
            2 | 4 | 5 if self.has_a_factor => Kind::Code {
                is_good: self.random.u8(..4) > 0,
            },
            0..4 => Kind::Page { tab },
            4..7 => Kind::Write {
                key: self.random.choice(KEYS).unwrap(),
                value: number.to_string(),
            },
            7..9 => Kind::LogIn {
                remember: self.random.bool(),
            },
            _ => Kind::LogOut,
        };
        let (path, form) = match &kind {
            Kind::Page { .. } => ("/page".to_owned(), None),
            Kind::Write { key, value } => (format!("/write/{key}/{value}"), Some(String::new())),
            Kind::LogIn { remember } => (
                "/login_check".to_owned(),
                Some(format!(
                    "_username=user&_password={PASSWORD}&_remember_me={remember}&_csrf_token={login_token}"
                )),
            ),
            Kind::Code { is_good } => {
                self.has_sent_a_good_code |= is_good;
                let code = format!(
                    "{}{}",
                    if *is_good { "good" } else { "bad" },
                    self.random.u64(..)
                );
                (
                    "/2fa_check".to_owned(),
                    Some(format!("_auth_code={code}&_csrf_token={login_token}")),
                )
            }
            Kind::LogOut => (
                "/logout".to_owned(),
                Some(format!("_csrf_token={logout_token}")),
            ),
        };
        let is_double_click = kind.changes_user() && self.random.u8(..3) == 0;
        for _ in 0..=u8::from(is_double_click) {
            let number = self.history.len();
            self.history.push(format!("send #{number} {kind:?}"));
            let changes_user = kind.changes_user();
            self.pending.push(Pending {
                number,
                flight: InFlight::send(self.app, self.jar.request(&path, form.clone(), "")),
                age: 0,
                is_disturbed: matches!(kind, Kind::Write { .. })
                    && self.world.time.now() < self.unsure_until,
                may_renew: changes_user || self.jar.has(REMEMBER) && !self.has_a_login,
                must_know_the_user: self.promised.is_logged_in || self.promised.is_remembered,
                may_meet_a_login: self.has_a_login
                    || self.jar.has(REMEMBER)
                    || self.has_a_good_code_in_flight(),
                kind: kind.clone(),
            });
        }
    }

    fn wait(&mut self) {
        let seconds = self
            .random
            .choice([2, 15, 30, 13 * 60, 3 * 3600, 24 * 3600])
            .unwrap();
        // A request may take long in the server, but does not travel for minutes.
        let is_travelling =
            |request: &Pending| !self.history.contains(&format!("move #{}", request.number));
        if self
            .pending
            .iter()
            .any(|request| is_travelling(request) && request.age + seconds >= GRACE)
        {
            return;
        }
        self.history.push(format!("wait {seconds} s"));
        self.world.time.pass(seconds);
        for request in &mut self.pending {
            request.age += seconds;
        }
        if seconds >= IDLE_TIMEOUT
            || self
                .pending
                .iter()
                .any(|request| request.may_renew && request.age >= GRACE)
        {
            self.lose_the_session();
        }
    }

    fn lose_the_session(&mut self) {
        self.promised.is_logged_in = false;
        self.promised.written.clear();
        for request in &mut self.pending {
            request.is_disturbed = true;
            request.may_renew |= self.jar.has(REMEMBER);
        }
    }

    async fn finish(&mut self, request: Pending, answer: Response) -> Result<(), Broken> {
        let (is_lost, status) = (self.random.u8(..6) == 0, answer.status());
        let cookies = Vec::from_iter(
            answer
                .headers()
                .get_all("set-cookie")
                .iter()
                .map(|cookie| cookie.to_str().unwrap()),
        );
        let sets_the_session = cookies
            .iter()
            .any(|cookie| cookie.starts_with(&format!("{SESSION}=")));
        let brief = Vec::from_iter(
            cookies
                .iter()
                .map(|cookie| cookie.chars().take(26).collect::<String>()),
        );
        self.history.push(format!(
            "answer #{} {status} {brief:?} lost={is_lost}",
            request.number
        ));
        assert!(!status.is_server_error(), "{}", self.history.join("\n"));
        if !is_lost {
            self.jar.receive(&answer);
        }
        match request.kind {
            Kind::Page { tab } if !is_lost => {
                let is_guest = self.read_page(tab, answer).await == "guest";
                let is_calm =
                    !request.is_disturbed && !self.pending.iter().any(|other| other.may_renew);
                if is_guest && request.must_know_the_user && is_calm {
                    return Err(Broken::LoginLost);
                }
            }
            Kind::Page { .. } => {}
            Kind::Write { key, value } => {
                self.promised.written.remove(key);
                if !request.is_disturbed {
                    self.promised.written.insert(key, value);
                }
            }
            Kind::LogIn { .. }
                if answer
                    .headers()
                    .get("location")
                    .is_some_and(|to| to == "/2fa") =>
            {
                self.is_half_way(is_lost || request.is_disturbed || request.may_meet_a_login)
            }
            Kind::Code { is_good } if status.is_success() => {
                if !is_good {
                    return Err(Broken::CodeSkipped);
                }
                // A password request that is still in flight will ask for another code.
                let is_asked_again = self
                    .pending
                    .iter()
                    .any(|other| matches!(other.kind, Kind::LogIn { .. }));
                self.logged_in(
                    false,
                    is_lost || request.is_disturbed || is_asked_again,
                    is_lost,
                )
            }
            Kind::LogIn { remember } if text_of(answer).await == DONE => {
                self.logged_in(remember, is_lost || request.is_disturbed, is_lost)
            }
            Kind::LogOut if status.is_success() => self.logged_out(request.is_disturbed),
            Kind::LogIn { .. } | Kind::Code { .. } | Kind::LogOut => {}
        }
        // A login that overlapped a logout or an expiry may replace a newer session and its data.
        if request.is_disturbed && request.may_renew && sets_the_session {
            self.promised.written.clear();
            for other in &mut self.pending {
                other.is_disturbed |= matches!(other.kind, Kind::Write { .. });
            }
        }
        if is_lost && sets_the_session {
            self.unsure_until = self.world.time.now() + GRACE as i64;
            self.lose_the_session();
        }
        Ok(())
    }

    fn logged_in(&mut self, remember: bool, is_doubtful: bool, is_lost: bool) {
        // A request that overlaps a login may see the user from before it or from after.
        let mut has_rival = false;
        for other in &mut self.pending {
            other.must_know_the_user = false;
            other.is_disturbed |= other.kind == Kind::LogOut;
            has_rival |= other.kind.changes_user();
        }
        let meets_a_logout = self.pending.iter().any(|other| other.kind == Kind::LogOut);
        self.promised.is_logged_out &= is_lost;
        self.promised.is_logged_in =
            !is_doubtful && !meets_a_logout || self.promised.is_logged_in && !is_lost;
        self.promised.is_remembered = remember && !is_doubtful && !has_rival;
    }

    /// Records that a login waits for its second factor. The user may be a guest again, but the
    /// session's data stays.
    fn is_half_way(&mut self, is_doubtful: bool) {
        (self.promised.is_logged_in, self.promised.is_remembered) = (false, false);
        for other in &mut self.pending {
            other.must_know_the_user = false;
            other.is_disturbed |= matches!(other.kind, Kind::Code { .. } | Kind::LogOut);
        }
        self.has_sent_a_good_code &= is_doubtful || self.has_a_good_code_in_flight();
    }

    fn has_a_good_code_in_flight(&self) -> bool {
        self.pending
            .iter()
            .any(|request| request.kind == Kind::Code { is_good: true })
    }

    fn logged_out(&mut self, is_doubtful: bool) {
        self.lose_the_session();
        self.promised.is_remembered = false;
        self.promised.is_logged_out = !is_doubtful;
    }

    async fn peek(&self, without: &str) -> Vec<String> {
        let answer = self
            .app
            .clone()
            .oneshot(self.jar.request("/peek", None, without))
            .await;
        text_of(answer.unwrap())
            .await
            .split('|')
            .map(str::to_owned)
            .collect()
    }

    async fn check(&mut self) -> Result<(), Broken> {
        if self.promised.is_logged_out {
            self.checks[0] += 1;
            if self.peek("").await[0] != "guest" {
                return Err(Broken::LogoutUndone);
            }
        }
        // Leave out the remember-me cookie, because using it would rotate it.
        let seen = self.peek(REMEMBER).await;
        self.has_a_login = seen[0] != "guest";
        if self.has_a_login && self.has_a_factor && !self.has_sent_a_good_code {
            return Err(Broken::CodeSkipped);
        }
        if self.pending.iter().any(|request| request.may_renew) {
            return Ok(());
        }
        self.checks[1] += usize::from(self.promised.is_logged_in);
        self.checks[2] += self.promised.written.len();
        if self.promised.is_logged_in && seen[0] != "user" {
            return Err(Broken::LoginLost);
        }
        let is_kept = |(key, found)| {
            self.promised
                .written
                .get(key)
                .is_none_or(|value| value == found)
        };
        if !KEYS.into_iter().zip(&seen[1..]).all(is_kept) {
            return Err(Broken::WriteLost);
        }
        Ok(())
    }
}
