//! Adding, using and removing passkeys and linked identities.

use assize_tests::authenticator::Device;
use assize_tests::client::{Answer, Client};
use serde_json::json;

use super::rules::Rule;
use super::state::{Checked, Model, USERS, require};

const PROVIDER: &str = "/login/with/named";

pub(super) struct Credential {
    pub(super) user: usize,
    pub(super) is_removed: bool,
    id: String,
    /// `None` for a linked identity, whose `sub` claim is its index in `Model::credentials`.
    device: Option<Device>,
}

impl Credential {
    pub(super) fn is_a_passkey(&self) -> bool {
        self.device.is_some()
    }
}

fn kind(is_a_passkey: bool) -> &'static str {
    if is_a_passkey {
        "passkeys"
    } else {
        "identities"
    }
}

impl Model {
    /// The index of a random credential of `user` that has not been removed.
    pub(super) fn credential_of(&mut self, user: usize, must_be_a_passkey: bool) -> Option<usize> {
        let fits = |it: &Credential| {
            it.user == user && !it.is_removed && (it.is_a_passkey() || !must_be_a_passkey)
        };
        let all = Vec::from_iter(
            (0..self.credentials.len()).filter(|&index| fits(&self.credentials[index])),
        );
        self.random.choice(all)
    }

    async fn signature(&mut self, client: &Client, index: usize) -> Option<String> {
        let device = self.credentials[index].device.as_mut()?;
        Some(device.get(&client.challenge().await).to_string())
    }

    async fn come_from_the_provider(&self, client: &Client, start: &str, subject: usize) -> Answer {
        let claims = json!({ "sub": subject.to_string(), "auth_time": self.now() });
        client
            .get(&self.site.provider.visit(client, start, claims).await)
            .await
    }

    pub(super) async fn use_credential(&mut self, browser: usize, index: usize) -> Checked<Answer> {
        let client = self.client(browser);
        let Some(signed) = self.signature(&client, index).await else {
            return Ok(self.come_from_the_provider(&client, PROVIDER, index).await);
        };
        let form = client
            .fill("/login/passkey", "authenticate", &[("_passkey", &signed)])
            .await;
        self.send(browser, &form).await
    }

    pub(super) async fn give_a_passkey(&mut self, browser: usize, index: usize) -> Checked {
        self.history
            .push(format!("{browser} gives passkey {index}"));
        let client = self.client(browser);
        let signed = self.signature(&client, index).await.unwrap();
        let form = client
            .fill("/2fa_check", "two_factor", &[("_passkey", &signed)])
            .await;
        require(
            self.send(browser, &form).await?.brief() != "302 /2fa",
            Rule::HasItsProofs,
        )
    }

    /// Whether the browser's user has a factor or a passkey that its login has not passed.
    pub(super) fn owes_a_factor(&self, browser: usize) -> bool {
        let Some(login) = self.working_login(browser).map(|index| &self.logins[index]) else {
            return false;
        };
        let has_a_passkey = self
            .credentials
            .iter()
            .any(|it| it.user == login.user && it.is_a_passkey() && !it.is_removed);
        let today = self.today[login.user];
        (has_a_passkey || today.factor.is_some()) && !login.level(today, self.now())[2]
    }

    pub(super) async fn change_credentials(&mut self, browser: usize) -> Checked<Rule> {
        let user = self.own_user_within(browser, 300);
        let user = user.filter(|_| !self.owes_a_factor(browser));
        match (user, user.and_then(|user| self.credential_of(user, false))) {
            (_, Some(index)) if self.random.bool() => {
                self.remove_credential(browser, index).await?
            }
            (Some(user), _) => self.add_credential(browser, user).await?,
            (None, _) => {}
        }
        for index in Vec::from_iter(
            (0..self.credentials.len()).filter(|&index| self.credentials[index].is_removed),
        ) {
            let thief = Client::new(&self.site.servers[index % 2].1);
            let answer = match self.signature(&thief, index).await {
                Some(signed) => thief.post("/login/passkey", &[("_passkey", &signed)]).await,
                None => self.come_from_the_provider(&thief, PROVIDER, index).await,
            };
            require(answer.brief() == "302 /login", Rule::RemovedOpensNothing)?;
        }
        Ok(Rule::IsOneThing)
    }

    async fn add_credential(&mut self, browser: usize, user: usize) -> Checked {
        let (index, client) = (self.credentials.len(), self.client(browser));
        let mut device = self.random.bool().then(|| Device {
            counter: 1,
            ..Device::default()
        });
        let kind = kind(device.is_some());
        let page = format!("/account/{kind}");
        self.history.push(format!(
            "{browser} adds {index} to the {kind} of {}",
            USERS[user]
        ));
        let form = match &mut device {
            Some(device) => {
                let made = device
                    .create(&client.new_passkey_options().await)
                    .to_string();
                client
                    .fill(
                        &page,
                        "account",
                        &[("_passkey", &made), ("name", &index.to_string())],
                    )
                    .await
            }
            None => {
                self.come_from_the_provider(&client, &format!("{PROVIDER}?link={page}"), index)
                    .await;
                let new = client.values(&page).await["new_identity"]["id"].clone();
                client
                    .fill(
                        &page,
                        "account",
                        &[("action", "link"), ("id", new.as_str().unwrap())],
                    )
                    .await
            }
        };
        require(
            self.send(browser, &form).await?.status == 303,
            Rule::HasItsProofs,
        )?;
        let listed = client.values(&page).await[kind].take();
        let is_new =
            |it: &&serde_json::Value| self.credentials.iter().all(|old| it["id"] != old.id);
        let new = Vec::from_iter(listed.as_array().unwrap().iter().filter(is_new));
        require(new.len() == 1, Rule::RepeatIsHarmless)?;
        let id = new[0]["id"].as_str().unwrap().to_owned();
        self.credentials.push(Credential {
            user,
            is_removed: false,
            id,
            device,
        });
        Ok(())
    }

    async fn remove_credential(&mut self, browser: usize, index: usize) -> Checked {
        self.history
            .push(format!("{browser} removes credential {index}"));
        let (page, id) = (
            format!("/account/{}", kind(self.credentials[index].is_a_passkey())),
            self.credentials[index].id.clone(),
        );
        let form = self
            .client(browser)
            .fill(&page, "account", &[("action", "remove"), ("id", &id)])
            .await;
        require(
            self.send(browser, &form).await?.status < 400,
            Rule::HasItsProofs,
        )?;
        self.credentials[index].is_removed = true;
        for login in 0..self.logins.len() {
            if self.logins[login].proven_by.contains(&index) {
                self.end(login);
            }
        }
        Ok(())
    }
}
