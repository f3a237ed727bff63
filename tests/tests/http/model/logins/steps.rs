//! What users, networks and servers do, and what each step means for the logins.

use assize_tests::account_pages::{FilledForm, code_of};
use assize_tests::client::{Answer, Client};
use assize_tests::users::PASSWORD;
use serde_json::json;

use super::rules::{Credentials, Login, PASSKEY, Rule};
use super::site::CAPACITY;
use super::state::{Checked, Model, USERS, require};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Way {
    Form {
        remembers: bool,
    },
    Json,
    /// A login link, which is exempt from the second factor.
    Link,
    Provider,
    /// A passkey or a linked identity.
    Credential(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Change {
    Password,
    Factor,
    EndOthers,
}

pub(super) fn password(number: usize) -> String {
    match number {
        0 => PASSWORD.to_owned(),
        _ => format!("password {number}"),
    }
}

fn secret(number: usize) -> String {
    let letters = format!("{number:032}");
    letters
        .bytes()
        .map(|digit| char::from(digit - b'0' + b'A'))
        .collect()
}

impl Model {
    /// Takes one random step. Returns the rule to report if the step has lost a login.
    pub(super) async fn step(&mut self) -> Checked<Rule> {
        self.site
            .world
            .time
            .pass(*self.random.choice(&[30, 30, 30, 400]).unwrap());
        let browser = self.random.usize(..self.browsers.len());
        self.steal_cookies(browser);
        let own = self.working_login(browser);
        let is_own_user = own.is_some() && !self.browsers[browser].is_impersonating;
        let is_full = own.is_some_and(|login| self.logins[login].proven_at.is_some());
        let is_admin = own.is_some_and(|login| self.logins[login].user == 1);
        match self.random.u8(..150) {
            120.. if self.site.options.is_listed => return self.change_credentials(browser).await,
            100.. if self.site.options.is_listed => {
                return self.use_the_account_pages(browser).await;
            }
            0..10 if own.is_some() => self.log_out(browser).await,
            10..36 if is_own_user && is_full => return self.change(browser).await,
            36..42 if is_own_user && self.site.options.is_listed => self.end_another(browser).await,
            42..54 if is_admin => return self.switch(browser).await,
            54..62 if is_own_user && is_full => return self.step_up(browser).await,
            62..68 if own.is_some() => {
                self.history.push(format!("{browser} is restarted"));
                self.client(browser).drop_session();
                self.return_by_cookie(browser);
            }
            68..74 if own.is_some() => self.send_a_notice(browser).await,
            74..78 => {
                self.history
                    .push("the session store loses its data".to_owned());
                self.lose_the_sessions().await;
            }
            78 => {
                self.history
                    .push("the store of cookies loses its data".to_owned());
                self.site.rows.replace_with(Default::default());
                self.logins
                    .iter_mut()
                    .for_each(|login| login.is_doubtful = true);
            }
            79 => return self.flood().await.map(|()| Rule::MessagesAreLimited),
            _ => return self.log_in(browser).await,
        }
        Ok(Rule::IsOneThing)
    }

    /// Sends a form once, or twice with the first answer lost.
    pub(super) async fn send(&mut self, browser: usize, form: &FilledForm) -> Checked<Answer> {
        if self.random.bool() {
            return Ok(self.client(browser).send(form).await);
        }
        self.history.push("  by a double click".to_owned());
        let first = self.client(browser).copy().send(form).await;
        let second = self.client(browser).send(form).await;
        if second.brief() != first.brief() {
            self.history
                .push(format!("  {} and then {}", first.gist(), second.gist()));
            return Err(Rule::RepeatIsHarmless);
        }
        Ok(second)
    }

    async fn log_in(&mut self, browser: usize) -> Checked<Rule> {
        let earlier = self.working_login(browser);
        let user = match earlier {
            Some(login) if self.random.u8(..4) > 0 => self.logins[login].user,
            _ => self.random.usize(..USERS.len()),
        };
        let ways = [
            Way::Form { remembers: true },
            Way::Form { remembers: true },
            Way::Form { remembers: false },
            Way::Json,
            Way::Link,
            Way::Provider,
        ];
        let own = self
            .credential_of(user, false)
            .filter(|_| self.random.bool());
        let (way, name, number) = (
            own.map_or(self.random.choice(ways).unwrap(), Way::Credential),
            USERS[user],
            self.history.len(),
        );
        self.history
            .push(format!("{browser} logs in as {name} by {way:?}"));
        let (client, typed) = (self.client(browser), password(self.today[user].password));
        let answer = match way {
            Way::Form { remembers } => {
                let fields = [
                    ("_username", name),
                    ("_password", &typed),
                    ("_remember_me", if remembers { "on" } else { "" }),
                ];
                let form = client.fill("/login_check", "authenticate", &fields).await;
                self.send(browser, &form).await?
            }
            Way::Json => {
                client
                    .post_json("/json", json!({ "username": name, "password": typed }))
                    .await
            }
            Way::Link => {
                let member =
                    assize::authentication::UserProvider::load(&self.site.world.members, name)
                        .await;
                let link = self.site.servers[0]
                    .0
                    .login_link("main", &member.unwrap().unwrap());
                client.follow_link(&link.unwrap()).await
            }
            Way::Credential(index) => self.use_credential(browser, index).await?,
            Way::Provider => {
                self.site
                    .provider
                    .log_in(
                        &client,
                        json!({ "sub": name, "sid": number.to_string(), "auth_time": self.now() }),
                    )
                    .await
            }
        };
        assert!(
            answer.status < 500,
            "{}\n{answer:?}",
            self.history.join("\n")
        );
        let continued = earlier.filter(|&login| self.logins[login].user == user);
        if continued.is_none() {
            earlier.inspect(|&login| self.end(login));
            self.browsers[browser].login = None;
        }
        self.browsers[browser].is_impersonating = false;
        let mut proofs = Credentials {
            factor: None,
            ..self.today[user]
        };
        let mut proven_by = Vec::from_iter(own);
        if own.is_some_and(|index| self.credentials[index].is_a_passkey()) {
            proofs.factor = PASSKEY;
        } else if self.today[user].factor.is_some() && way != Way::Link {
            self.check(Rule::OutlastsAPendingStep).await?;
            if let Some(passkey) = self
                .credential_of(user, true)
                .filter(|_| self.random.bool())
            {
                self.give_a_passkey(browser, passkey).await?;
                proofs.factor = PASSKEY;
                proven_by.push(passkey);
            } else if self.give_the_code(browser, user).await? {
                proofs = self.today[user];
            } else {
                return Ok(Rule::OutlastsAPendingStep);
            }
        }
        let mut login = continued.map_or_else(
            || Login {
                user,
                ..Login::default()
            },
            |login| self.logins[login].clone(),
        );
        let keeps_its_cookie = login.holds_a_cookie(self.today[user]);
        let has_a_new_factor = proofs.factor.is_some() && proofs.factor != login.proofs.factor;
        if way == (Way::Form { remembers: true })
            || keeps_its_cookie && (has_a_new_factor || proven_by != login.proven_by)
        {
            login.cookie = Some(proofs);
        }
        (login.proofs, login.is_exempt, login.proven_at) =
            (proofs, way == Way::Link, Some(self.now()));
        login.proven_by = proven_by;
        login.providers_session = (way == Way::Provider).then_some(number);
        match continued {
            Some(index) => self.logins[index] = login,
            None => {
                self.browsers[browser].login = Some(self.logins.len());
                self.logins.push(login);
            }
        }
        Ok(Rule::OutlastsAPendingStep)
    }

    /// Returns whether the user passed the second factor. They may give up, or have reached the
    /// limit on mailed codes.
    async fn give_the_code(&mut self, browser: usize, user: usize) -> Checked<bool> {
        let code = match (self.random.u8(..8), self.today[user].factor) {
            (0, _) => return Ok(false),
            (1, _) => "wrong".to_owned(),
            (_, Some(number)) if user == 0 => code_of(&secret(number), &self.site.world),
            _ => format!("mail{}", self.site.mail.sent()),
        };
        self.history
            .push(format!("{browser} gives the code {code}"));
        let form = self
            .client(browser)
            .fill("/2fa_check", "two_factor", &[("_auth_code", &code)])
            .await;
        let has_passed = self.send(browser, &form).await?.brief() != "302 /2fa";
        require(!has_passed || code != "wrong", Rule::HasItsProofs)?;
        Ok(has_passed)
    }

    async fn step_up(&mut self, browser: usize) -> Checked<Rule> {
        self.history
            .push(format!("{browser} opens a page that needs a second factor"));
        // Let any pending second factor expire, or the code would finish that login and not this
        // step-up.
        self.site.world.time.pass(300);
        let index = self.working_login(browser).unwrap();
        let (user, answer) = (
            self.logins[index].user,
            self.client(browser).get("/vault").await,
        );
        let today = self.today[user];
        let passkey = self.credential_of(user, true);
        let expected = match self.logins[index].level(today, self.now()) {
            [_, _, true] => 200,
            _ if today.factor.is_none() && passkey.is_none() => 403,
            _ => 302,
        };
        require(answer.status == expected, Rule::HasItsProofs)?;
        if answer.brief() == "302 /login" {
            // A mailed code cannot follow a login link, so the server asks for a password. Let that
            // request expire.
            self.site.world.time.pass(900);
        }
        if answer.brief() == "302 /2fa" {
            self.check(Rule::OutlastsAPendingStep).await?;
            let proofs = match passkey {
                Some(passkey) => {
                    self.give_a_passkey(browser, passkey).await?;
                    Credentials {
                        factor: PASSKEY,
                        ..today
                    }
                }
                None if self.give_the_code(browser, user).await? => today,
                None => return Ok(Rule::OutlastsAPendingStep),
            };
            let login = &mut self.logins[index];
            if login.holds_a_cookie(today) {
                login.cookie = Some(proofs);
            }
            login.proofs = proofs;
            login.proven_by.extend(passkey);
        }
        Ok(Rule::OutlastsAPendingStep)
    }

    async fn log_out(&mut self, browser: usize) {
        let (login, client, how) = (
            self.working_login(browser).unwrap(),
            self.client(browser),
            self.random.u8(..4),
        );
        self.history.push(format!(
            "{browser} logs out{}",
            [" without its cookie", " while the rows are down", "", ""][usize::from(how)]
        ));
        let form = client.fill("/logout", "logout", &[]).await;
        match how {
            0 => client.set_cookie("REMEMBERME", ""),
            1 => {
                self.site.rows.set_down(true);
                self.logins[login].is_known_to_sessions_alone = true;
            }
            _ => {}
        }
        client.send(&form).await;
        self.site.rows.set_down(false);
        self.end(login);
    }

    async fn change(&mut self, browser: usize) -> Checked<Rule> {
        let (index, number) = (self.working_login(browser).unwrap(), self.history.len());
        let (user, client) = (self.logins[index].user, self.client(browser));
        let (before, mut after) = (self.today[user], self.today[user]);
        let may_set_a_factor =
            user == 0 && (before.factor.is_none() || self.logins[index].proofs == before);
        let change = match self.random.u8(..3) {
            0 if may_set_a_factor => Change::Factor,
            1 if self.site.options.is_listed => Change::EndOthers,
            _ => Change::Password,
        };
        self.history
            .push(format!("{browser} sends the form {change:?}"));
        let form = match change {
            Change::Password => {
                after.password = number;
                let fields = [
                    ("old", &*password(before.password)),
                    ("new", &password(number)),
                ];
                client.fill("/account/password", "account", &fields).await
            }
            Change::Factor => {
                after.factor = Some(number);
                let fields = [
                    ("secret", &*secret(number)),
                    ("code", &code_of(&secret(number), &self.site.world)),
                ];
                client.fill("/account/totp", "account", &fields).await
            }
            Change::EndOthers => client.fill("/account/end-others", "account", &[]).await,
        };
        match self.random.u8(..8) {
            0 | 1 => {
                self.history
                    .push("  which is held while the browser logs out".to_owned());
                let held = client.send(&form).hold().await.unwrap();
                self.log_out(browser).await;
                let answer = held.finish().await;
                // The handler stores a password before it asks the layer.
                if change == Change::Password || answer.status == 200 {
                    self.today[user] = after;
                }
                return Ok(Rule::EndedStaysEnded);
            }
            2 => {
                self.history.push("  whose answer is lost".to_owned());
                require(
                    client.copy().send(&form).await.status == 200,
                    Rule::HasItsProofs,
                )?;
                (self.browsers[browser].login, self.logins[index].is_doubtful) = (None, true);
            }
            _ => require(
                self.send(browser, &form).await?.status == 200,
                Rule::HasItsProofs,
            )?,
        }
        self.today[user] = after;
        let now = self.now();
        let login = &mut self.logins[index];
        let had_a_cookie = login.holds_a_cookie(before);
        login.proofs.password = after.password;
        match change {
            // A password change does not make a login with a second factor more recent.
            Change::Password if login.proofs.factor.is_some() => login.providers_session = None,
            Change::Password => (login.proven_at, login.providers_session) = (Some(now), None),
            Change::Factor if login.proofs.factor == PASSKEY => {}
            Change::Factor => login.proofs.factor = after.factor,
            Change::EndOthers => {}
        }
        (login.cookie, login.generation) =
            (had_a_cookie.then_some(login.proofs), login.generation + 1);
        if change == Change::EndOthers {
            self.end_others(index);
        }
        Ok(Rule::RepeatIsHarmless)
    }

    pub(super) fn end_others(&mut self, own: usize) {
        for other in 0..self.logins.len() {
            if other != own && self.logins[other].user == self.logins[own].user {
                self.end(other);
            }
        }
    }

    async fn end_another(&mut self, browser: usize) {
        let (own, other) = (
            self.working_login(browser).unwrap(),
            (browser + 1) % self.browsers.len(),
        );
        let Some(login) = self
            .working_login(other)
            .filter(|_| !self.browsers[other].is_impersonating)
        else {
            return;
        };
        self.history
            .push(format!("{browser} asks to end the session of {other}"));
        self.steal_cookies(other);
        let shown = self.client(other).get("/sessions").await.text;
        let id = shown
            .lines()
            .find_map(|line| line.strip_prefix('*'))
            .unwrap();
        self.client(browser)
            .get(&format!("/sessions/end/{id}"))
            .await;
        if self.logins[login].user == self.logins[own].user {
            self.end(login);
        }
    }

    async fn switch(&mut self, browser: usize) -> Checked<Rule> {
        let target = if self.browsers[browser].is_impersonating {
            "_exit"
        } else {
            "user"
        };
        self.history.push(format!("{browser} switches to {target}"));
        let form = self
            .client(browser)
            .fill("/_switch_user", "switch_user", &[("_switch_user", target)])
            .await;
        self.send(browser, &form).await?;
        self.browsers[browser].is_impersonating ^= true;
        Ok(Rule::RepeatIsHarmless)
    }

    async fn send_a_notice(&mut self, browser: usize) {
        let login = self.working_login(browser).unwrap();
        let Some(session) = self.logins[login].providers_session else {
            return;
        };
        self.history
            .push(format!("the provider logs {browser} out"));
        let events = json!({ "http://schemas.openid.net/event/backchannel-logout": {} });
        let claims = json!({ "events": events, "sub": USERS[self.logins[login].user], "sid": session.to_string() });
        let notice = Client::new(&self.site.servers[1].1).post(
            "/notice",
            &[("logout_token", &self.site.provider.token(claims))],
        );
        // After an error, the provider tries again.
        match notice.await.status {
            200 => self.end(login),
            _ => self.logins[login].is_doubtful = true,
        }
    }

    /// Guests fill the store, and someone who has a third user's password asks for mails.
    async fn flood(&mut self) -> Checked {
        self.history.push("strangers flood the site".to_owned());
        let before = self.site.mail.sent();
        for request in 0..=CAPACITY {
            let stranger = Client::new(&self.site.servers[request % 2].1);
            stranger.get("/csrf/any").await;
            stranger.get("/note/flood").await;
            self.site.world.time.pass(11);
            stranger.get("/api").basic("other", PASSWORD).await;
        }
        // The limit is five, but the requests may span two throttling windows.
        require(
            self.site.mail.sent() - before <= 10,
            Rule::MessagesAreLimited,
        )
    }
}
