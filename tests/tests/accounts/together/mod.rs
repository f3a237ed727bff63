//! Accounts, passkeys, identities, tokens and relations in combination.

mod factors;
mod identities;
mod namesakes;
mod other_firewalls;
mod outages;
mod permissions;
mod provider_logins;
mod two_tables;
mod without_a_password;

use assize::authentication::{
    ClaimsProvider, NewUser, PasswordCheck, Secrets, UserChange, UserKey, UserProvider, UserRow,
    UserTable, Written,
};
use assize::backend::sql::SqlProvider;
use assize::http::JwtAlgorithm::HS256;
use assize::http::{
    AccessToken, Firewall, FormLogin, JsonLogin, JwtKeys, JwtLogin, NewApiKey, OidcLogin,
    RefreshTokens, RememberMe, SecondFactor, SecondFactors, SecurityLayerBuilder,
};
use assize::integration::axum::routing::{AuditMode, get};
use assize::{BoxError, Security, User, async_trait};
use assize_accounts::Accounts;
use assize_tests::account_pages::code_at;
use assize_tests::accounts::{ORIGIN, Person, Plan, Shop, link_in, own_routes, with_every_feature};
use assize_tests::authenticator::Device;
use assize_tests::client::{Answer, Client};
use assize_tests::provider::Provider;
use assize_tests::site::{SECRET, describe};
use assize_tests::users::PASSWORD;
use serde_json::{Value, json};

use crate::{NEW, listed, set_up_app};

const SIGN_UP: &str = "/register/identity";
const IDENTITIES: &str = "/account/identities";

async fn plan() -> Plan {
    Plan::new().await.with(|it| it.passkeys())
}

/// Adds `/api/who` and `/staff/who`, which give the user's identifier.
fn open(plan: Plan, layer: SecurityLayerBuilder) -> Shop {
    let mut shop = plan.open_behind(layer);
    let who = async |security: Security| describe(&security);
    shop.router = own_routes()
        .route("/api/who", get(who).public().scope("read"))
        .route("/staff/who", get(who).public().scope("read"))
        .merge(shop.pages.routes())
        .into_router(shop.layer.clone(), AuditMode::Strict)
        .unwrap();
    shop
}

async fn remove_first(client: &Client, kind: &str) -> Answer {
    let id = listed(client, kind).await.remove(0);
    let fields = [("action", "remove"), ("id", &*id)];
    client.act(&format!("/account/{kind}"), &fields).await
}

async fn remove_password(client: &Client, present: &str) {
    let fields = [("action", "remove"), ("current_password", present)];
    let answer = client.act("/account/password", &fields).await;
    assert_eq!(answer.gist(), "200 Password removed", "set-up");
}

async fn set_password(client: &Client, present: &str) {
    let fields = [("current_password", present), ("new_password", NEW)];
    let answer = client.act("/account/password", &fields).await;
    assert_eq!(answer.gist(), "200 Password changed", "set-up");
}

async fn reset(shop: &Shop, name: &str, keeps_all: bool) {
    let (link, guest) = (shop.ask("/forgot-password", name).await, shop.guest());
    let page = guest.values(&link).await;
    let mut fields = vec![("new_password", NEW)];
    for way in page["ways_in"].as_array().unwrap() {
        fields.extend(keeps_all.then(|| ("keep", way["id"].as_str().unwrap())));
    }
    assert_eq!(guest.act(&link, &fields).await.status, 200, "set-up");
}

async fn close(client: &Client) {
    let answer = client.act("/account/close", &[("confirm", "on")]).await;
    assert_eq!(answer.gist(), "200 Account closed", "set-up");
}

async fn register(shop: &Shop, name: &str) -> Client {
    let (browser, address) = (shop.guest(), format!("{name}@example.com"));
    shop.mails().await;
    let fields = [("name", name), ("email", &*address), ("password", NEW)];
    browser.act("/register", &fields).await;
    let link = link_in(&shop.mail_to(&address).await.text);
    browser.act(&link, &[]).await;
    assert_eq!(browser.who().await, name, "set-up");
    browser
}

/// Who is logged in after asking for a login link and using it.
async fn by_mailbox(shop: &Shop, name: &str) -> String {
    let (guest, address) = (shop.guest(), format!("{name}@example.com"));
    shop.mails().await;
    guest.act("/login/link", &[("email", &*address)]).await;
    for mail in shop.mails().await {
        guest.act(&link_in(&mail.text), &[]).await;
    }
    guest.who().await
}

async fn bearer(shop: &Shop, path: &str, token: &str) -> String {
    shop.guest().get(path).bearer(token).await.brief()
}

struct Site {
    shop: Shop,
    provider: Provider,
}

impl Site {
    async fn open() -> Self {
        Self::with(plan().await, |layer, firewall| layer.firewall(firewall)).await
    }

    async fn with(
        plan: Plan,
        finish: impl FnOnce(SecurityLayerBuilder, Firewall) -> SecurityLayerBuilder,
    ) -> Self {
        let plan = plan.with(|it| {
            let it = it.linked_identities().sign_up_by_provider();
            it.trust_addresses_of("one")
        });
        let provider = Provider::start(&plan.time).await;
        let login = OidcLogin::new(provider.as_configured(), "site").name("one");
        let layer = finish(plan.layer(), plan.firewall().oidc_login(login));
        let shop = open(plan, layer);
        Self { shop, provider }
    }

    fn claims(&self, name: &str) -> Value {
        json!({
            "sub": format!("sub of {name}"),
            "email": format!("{name}@example.com"),
            "email_verified": true,
            "auth_time": self.shop.time.now(),
        })
    }

    async fn log_in(&self, client: &Client, name: &str) -> Answer {
        let start = "/login/with/one";
        let back = self.provider.visit(client, start, self.claims(name)).await;
        client.get(&back).await
    }

    async fn link(&self, client: &Client, name: &str) {
        let start = format!("/login/with/one?link={IDENTITIES}");
        let back = self.provider.visit(client, &start, self.claims(name)).await;
        client.get(&back).await;
        let page = client.values(IDENTITIES).await;
        let id = page["new_identity"]["id"].as_str().unwrap();
        let answer = client
            .act(IDENTITIES, &[("action", "link"), ("id", id)])
            .await;
        assert_eq!(answer.status, 303, "set-up");
    }

    async fn finish_sign_up(&self, client: &Client, name: &str) -> String {
        let page = client.values(SIGN_UP).await;
        let id = page["identity"]["id"].as_str().unwrap();
        let address = format!("{name}@example.com");
        let fields = [("identity", id), ("name", name), ("email", &*address)];
        client.act(SIGN_UP, &fields).await.gist()
    }

    async fn sign_up(&self, name: &str) -> Client {
        let client = self.shop.guest();
        self.log_in(&client, name).await;
        self.finish_sign_up(&client, name).await;
        assert_eq!(client.who().await, name, "set-up");
        client
    }

    async fn credentials(&self, name: &str) -> usize {
        let person = self.shop.person(name).await;
        let all = self.shop.layer.credentials_of("main", &person).await;
        all.unwrap().len()
    }
}

fn jwt(plan: &Plan) -> JwtLogin {
    let keys = JwtKeys::secret(HS256, SECRET).unwrap();
    let login = JwtLogin::new(keys).signing_key(HS256, SECRET).unwrap();
    login.clock(plan.time.clock())
}

fn api(jwt: &JwtLogin) -> Firewall {
    let login = JsonLogin::new().check_path("/api/login");
    Firewall::new("api")
        .pattern("^/(api|token)/")
        .stateless(true)
        .json_login(login.issue_jwt(jwt.clone()))
        .jwt(jwt.clone())
}

async fn tokens(shop: &Shop, name: &str, password: &str) -> Value {
    let body = json!({ "username": name, "password": password });
    let answer = shop.guest().post_json("/api/login", body).await;
    assert_eq!(answer.status, 200, "set-up: {answer:?}");
    serde_json::from_str(&answer.text).unwrap()
}
