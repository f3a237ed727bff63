//! Resetting a password, changing an address and closing an account.

use assize::authentication::UserProvider;
use assize_tests::accounts::link_in;
use assize_tests::users::{CountingHasher, Member};

use super::rules::{Credentials, Rule};
use super::state::{Checked, Model, USERS, require};
use super::steps::password;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Purpose {
    Reset,
    ChangeAddress,
}

/// A link that was mailed.
#[derive(Clone)]
pub(super) struct Link {
    url: String,
    purpose: Purpose,
    user: usize,
    password: usize,
    sent: i64,
    /// The link was used or replaced, or its account has changed its address or been closed.
    is_void: bool,
}

impl Model {
    pub(super) async fn use_the_account_pages(&mut self, browser: usize) -> Checked<Rule> {
        let user = self.own_user_within(browser, 300);
        match (self.random.u8(..10), user) {
            (0..3, Some(user)) if !self.owes_a_factor(browser) => {
                self.ask_for_a_link(browser, user, Purpose::ChangeAddress)
                    .await?
            }
            (3..5, Some(0)) => self.close(browser).await?,
            (0..5, _) => {
                let user = usize::from(self.random.u8(..4) == 0);
                self.ask_for_a_link(browser, user, Purpose::Reset).await?;
            }
            _ => {}
        }
        // Mostly one of the newest links, and mostly in the same browser.
        let newest = self.links.len().saturating_sub(3)..self.links.len();
        if let Some(link) = self.random.choice(newest) {
            let other = self.random.usize(..self.browsers.len() * 2);
            self.check(Rule::OutlastsAPendingStep).await?;
            self.open(
                if other < self.browsers.len() {
                    other
                } else {
                    browser
                },
                link,
            )
            .await?;
        }
        Ok(Rule::RepeatIsHarmless)
    }

    /// The browser's user, if they gave credentials within this many seconds and act as themselves.
    pub(super) fn own_user_within(&self, browser: usize, seconds: i64) -> Option<usize> {
        let login = &self.logins[self.working_login(browser)?];
        let is_recent = login
            .proven_at
            .is_some_and(|time| self.now() - time < seconds);
        (is_recent && !self.browsers[browser].is_impersonating).then_some(login.user)
    }

    async fn member(&self, user: usize) -> Member {
        self.site
            .world
            .members
            .load(USERS[user])
            .await
            .unwrap()
            .unwrap()
    }

    fn void_links(&mut self, user: usize, purpose: Option<Purpose>) {
        let own = self.links.iter_mut().filter(|link| link.user == user);
        own.for_each(|link| link.is_void |= purpose.is_none_or(|it| it == link.purpose));
    }

    async fn ask_for_a_link(&mut self, browser: usize, user: usize, purpose: Purpose) -> Checked {
        self.history.push(format!(
            "{browser} asks for link {} to {purpose:?} of {}",
            self.links.len(),
            USERS[user]
        ));
        let (page, address) = match purpose {
            Purpose::Reset => ("/forgot-password", self.member(user).await.address),
            Purpose::ChangeAddress => (
                "/account/address",
                format!("{}@example.com", self.history.len()),
            ),
        };
        let form = self
            .client(browser)
            .fill(page, "account", &[("email", &address)])
            .await;
        require(
            self.send(browser, &form).await?.status == 200,
            Rule::HasItsProofs,
        )?;
        for (_, _, pages) in &self.site.servers {
            pages.as_ref().unwrap().flush_mail().await;
        }
        let mut mails = std::mem::take(&mut *self.site.mailbox.0.lock().unwrap());
        mails.retain(|mail| mail.text.contains("?token="));
        require(
            mails.len() == 1 && mails[0].to == address,
            Rule::RepeatIsHarmless,
        )?;
        self.void_links(user, Some(purpose));
        self.links.push(Link {
            url: link_in(&mails[0].text),
            purpose,
            user,
            password: self.today[user].password,
            sent: self.now(),
            is_void: false,
        });
        Ok(())
    }

    async fn open(&mut self, browser: usize, index: usize) -> Checked {
        let Link {
            url,
            purpose,
            user,
            password: then,
            sent,
            is_void,
        } = self.links[index].clone();
        let is_asked_again =
            self.working_login(browser).is_some() && self.own_user_within(browser, 7200).is_none();
        if purpose == Purpose::ChangeAddress && (is_asked_again || self.owes_a_factor(browser)) {
            return Ok(());
        }
        self.history.push(format!("{browser} uses link {index}"));
        let may_use_it = match purpose {
            // The administrator's second factor goes by mail, so a reset would give both factors.
            Purpose::Reset => user == 0,
            Purpose::ChangeAddress => self.own_user_within(browser, 7200) == Some(user),
        };
        let is_current = !is_void && then == self.today[user].password && self.now() - sent < 3600;
        let (number, (path, token)) = (self.history.len(), url.split_once("?token=").unwrap());
        let fields = [("token", token), ("new_password", &password(number))];
        let form = self.client(browser).fill(path, "account", &fields).await;
        let has_worked = self.send(browser, &form).await?.status == 200;
        require(
            has_worked == (is_current && may_use_it),
            Rule::LinkIsCurrent,
        )?;
        if has_worked {
            self.void_links(user, None);
        }
        if has_worked && purpose == Purpose::Reset {
            self.today[user].password = number;
            self.end_all_of(user);
        }
        // The administrator's code goes to the address, so a new one ends their other logins.
        if has_worked && purpose == Purpose::ChangeAddress && USERS[user] == "admin" {
            let own = self.working_login(browser).unwrap();
            let login = &mut self.logins[own];
            let has_a_cookie = login.holds_a_cookie(self.today[user]);
            login.cookie = has_a_cookie.then_some(login.proofs);
            login.generation += 1;
            self.end_others(own);
        }
        Ok(())
    }

    fn end_all_of(&mut self, user: usize) {
        self.credentials
            .iter_mut()
            .for_each(|it| it.is_removed |= it.user == user);
        for login in 0..self.logins.len() {
            if self.logins[login].user == user {
                self.end(login);
            }
        }
    }

    /// Closes the account, and creates a new user with the same name and address.
    async fn close(&mut self, browser: usize) -> Checked {
        self.history.push(format!(
            "{browser} closes the account, and a namesake comes"
        ));
        let (address, number) = (self.member(0).await.address, self.history.len());
        let form = self
            .client(browser)
            .fill("/account/close", "account", &[("confirm", "on")])
            .await;
        require(
            self.send(browser, &form).await?.status == 200,
            Rule::HasItsProofs,
        )?;
        require(
            self.site
                .world
                .members
                .load(USERS[0])
                .await
                .unwrap()
                .is_none(),
            Rule::EndedStaysEnded,
        )?;
        let namesake = Member::new(USERS[0], &CountingHasher::stored(&password(number)));
        self.site.world.members.add(Member {
            address,
            generation: Some(number as u32),
            ..namesake
        });
        self.today[0] = Credentials {
            password: number,
            factor: None,
        };
        self.void_links(0, None);
        self.end_all_of(0);
        Ok(())
    }
}
