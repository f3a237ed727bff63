//! The browsers, the logins that they should have, and the check that runs after every step.

use assize_tests::client::Client;
use fastrand::Rng;

use super::account::Link;
use super::credentials::Credential;
use super::rules::{Credentials, Login, Rule};
use super::site::Site;

pub(super) const USERS: [&str; 2] = ["user", "admin"];
const MOST_COPIES: usize = 5;

pub(super) type Checked<T = ()> = Result<T, Rule>;

pub(super) fn require(holds: bool, rule: Rule) -> Checked {
    holds.then_some(()).ok_or(rule)
}

pub(super) struct Browser {
    client: Client,
    /// The index of the browser's latest login, which may have ended.
    pub(super) login: Option<usize>,
    /// Whether that login worked at the last check.
    pub(super) is_logged_in: bool,
    pub(super) is_impersonating: bool,
}

/// A browser's cookies, as a thief took them.
struct Copy {
    client: Client,
    login: usize,
    generation: usize,
}

pub(super) struct Model {
    pub(super) site: Site,
    pub(super) random: Rng,
    pub(super) today: [Credentials; 2],
    pub(super) logins: Vec<Login>,
    pub(super) browsers: [Browser; 3],
    copies: Vec<Copy>,
    pub(super) links: Vec<Link>,
    pub(super) credentials: Vec<Credential>,
    pub(super) history: Vec<String>,
}

impl Model {
    pub(super) fn new(site: Site, seed: u64) -> Self {
        let browser = |()| Browser {
            client: Client::new(&site.servers[0].1),
            login: None,
            is_logged_in: false,
            is_impersonating: false,
        };
        Self {
            browsers: [(); 3].map(browser),
            site,
            random: Rng::with_seed(seed),
            // The administrator gets codes by mail.
            today: [None, Some(0)].map(|factor| Credentials {
                password: 0,
                factor,
            }),
            logins: Vec::new(),
            copies: Vec::new(),
            links: Vec::new(),
            credentials: Vec::new(),
            history: vec![format!("seed {seed}")],
        }
    }

    /// The browser, with its next requests going to either server.
    pub(super) fn client(&mut self, browser: usize) -> Client {
        self.browsers[browser]
            .client
            .on(&self.site.servers[self.random.usize(..2)].1)
    }

    pub(super) fn now(&self) -> i64 {
        self.site.world.time.now()
    }

    /// The browser's login, if it worked at the last check.
    pub(super) fn working_login(&self, browser: usize) -> Option<usize> {
        let browser = &self.browsers[browser];
        browser.login.filter(|_| browser.is_logged_in)
    }

    pub(super) fn steal_cookies(&mut self, browser: usize) {
        if let Some(login) = self.working_login(browser) {
            let (client, generation) = (
                self.browsers[browser].client.copy(),
                self.logins[login].generation,
            );
            self.copies.push(Copy {
                client,
                login,
                generation,
            });
            self.copies
                .drain(..self.copies.len().saturating_sub(MOST_COPIES));
        }
    }

    pub(super) fn end(&mut self, login: usize) {
        let login = &mut self.logins[login];
        login.is_known_to_sessions_alone |= !self.site.options.has_rows;
        login.is_ended = true;
    }

    pub(super) async fn lose_the_sessions(&mut self) {
        self.site.lose_the_sessions().await;
        // A signed cookie is revoked only in the session store.
        let is_forgotten = |login: usize| {
            self.logins[login].is_known_to_sessions_alone || !self.site.options.has_rows
        };
        self.copies.retain(|copy| !is_forgotten(copy.login));
        for login in &mut self.logins {
            login.is_doubtful = true;
            // Which passkey or identity earned a cookie is recorded only in the session store.
            login.proven_by.clear();
        }
        for browser in &mut self.browsers {
            browser.client.drop_session();
            if browser.login.is_none() && !self.site.options.has_rows {
                browser.client.set_cookie("REMEMBERME", "");
            }
            browser.is_impersonating = false;
        }
        for browser in 0..self.browsers.len() {
            self.return_by_cookie(browser);
        }
    }

    /// Updates the model for a browser that has lost its session and may return by remember-me.
    pub(super) fn return_by_cookie(&mut self, browser: usize) {
        self.browsers[browser].is_impersonating = false;
        // Without the session list, the server cannot find a cookie's old session to end it.
        let own = self.browsers[browser].login;
        // An exempt session outlasts a new factor, which its cookie does not.
        let is_apart =
            !self.site.options.is_listed || own.is_some_and(|login| self.logins[login].is_exempt);
        let is_out_of_reach = |copy: &&Copy| is_apart && Some(copy.login) == own;
        self.copies
            .iter()
            .filter(is_out_of_reach)
            .for_each(|copy| copy.client.drop_session());
        let Some(login) = self.browsers[browser]
            .login
            .map(|login| &mut self.logins[login])
        else {
            return;
        };
        match login
            .cookie
            .filter(|_| login.has_a_working_cookie(self.today[login.user]))
        {
            Some(earned) => {
                (
                    login.proofs,
                    login.is_exempt,
                    login.proven_at,
                    login.providers_session,
                ) = (earned, false, None, None)
            }
            None => (login.is_doubtful, self.browsers[browser].login) = (true, None),
        }
    }

    /// Checks every browser, stolen cookie and session list. Reports `if_lost` if a login is gone.
    pub(super) async fn check(&mut self, if_lost: Rule) -> Checked {
        for browser in 0..self.browsers.len() {
            self.check_browser(browser, if_lost).await?;
        }
        self.check_copies().await?;
        match self.site.options.is_listed {
            true => self.check_lists().await,
            false => Ok(()),
        }
    }

    async fn check_browser(&mut self, index: usize, if_lost: Rule) -> Checked {
        let answer = self.client(index).get("/level").await;
        self.history
            .push(format!("  {index} is {}", answer.brief()));
        let (who, level) = answer.text.split_once('|').unwrap_or(("guest", ""));
        let (now, browser) = (self.now(), &mut self.browsers[index]);
        browser.is_logged_in = who != "guest";
        let Some(login) = browser.login.map(|login| &mut self.logins[login]) else {
            return require(who == "guest", Rule::HasItsProofs);
        };
        let today = self.today[login.user];
        if who == "guest" {
            require(!login.must_work(today), if_lost)?;
            browser.is_impersonating = false;
            return Ok(());
        }
        login.forbidden_by(today).map_or(Ok(()), Err)?;
        if browser.is_impersonating {
            return require(who == "user (really admin)", if_lost);
        }
        require(
            who == USERS[login.user] && level == format!("{:?}", login.level(today, now)),
            Rule::HasItsProofs,
        )
    }

    async fn check_copies(&mut self) -> Checked {
        for copy in &self.copies {
            let login = &self.logins[copy.login];
            let replaced = (copy.generation < login.generation).then_some(Rule::EndedStaysEnded);
            let Some(rule) = login.forbidden_by(self.today[login.user]).or(replaced) else {
                continue;
            };
            let [session, cookie] =
                [(); 2].map(|()| copy.client.copy().on(&self.site.servers[0].1));
            session.set_cookie("REMEMBERME", "");
            cookie.drop_session();
            require(session.who().await == "guest", rule)?;
            require(
                cookie.who().await == "guest",
                if login.is_ended {
                    Rule::IsOneThing
                } else {
                    rule
                },
            )?;
        }
        Ok(())
    }

    async fn check_lists(&mut self) -> Checked {
        for browser in 0..self.browsers.len() {
            let Some(own) = self
                .working_login(browser)
                .filter(|_| !self.browsers[browser].is_impersonating)
            else {
                continue;
            };
            let (user, shown) = (
                self.logins[own].user,
                self.client(browser).get("/sessions").await.text,
            );
            let (today, logins) = (self.today[user], || {
                self.logins.iter().filter(|login| login.user == user)
            });
            let at_least = logins().filter(|login| login.must_work(today)).count();
            let at_most = logins()
                .filter(|login| login.forbidden_by(today).is_none())
                .count();
            require(
                (at_least..=at_most).contains(&shown.lines().count()),
                Rule::IsOneThing,
            )?;
        }
        Ok(())
    }
}
