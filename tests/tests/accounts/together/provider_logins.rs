//! What a login at a provider does to cookies, time limits and second factors.

use std::time::Duration;

use assize::Authorizer;
use assize::http::{ClaimMapping, Sessions, Visit};
use assize_tests::accounts::hashers;

use super::*;

const APP: &str = "/account/authenticator";
const DAY: u64 = 86_400;

/// The provider gives roles and sends notices of logouts.
async fn site(finish: impl FnOnce(&Plan, Firewall) -> SecurityLayerBuilder) -> Site {
    let plan = plan().await.with(|it| {
        let it = it.linked_identities().sign_up_by_provider();
        it.trust_addresses_of("one")
    });
    let provider = Provider::start(&plan.time).await;
    let login = OidcLogin::new(provider.as_configured(), "site")
        .name("one")
        .claims(ClaimMapping::new().roles_claim("roles"))
        .backchannel_logout("/notice");
    let layer = finish(&plan, plan.firewall().oidc_login(login));
    let shop = open(plan, layer);
    Site { shop, provider }
}

async fn log_in_with(site: &Site, user: &Client, claim: &str, value: Value) {
    let mut claims = site.claims("reader");
    claims[claim] = value;
    let back = site.provider.visit(user, "/login/with/one", claims).await;
    user.get(&back).await;
}

#[tokio::test]
async fn a_sign_up_counts_its_age_from_the_providers_answer() {
    let sessions = Sessions::new().absolute_timeout(Duration::from_secs(3600));
    let site = site(|plan, firewall| plan.layer().sessions(sessions).firewall(firewall)).await;
    let (shop, user) = (&site.shop, site.shop.guest());
    site.log_in(&user, "new").await;
    shop.time.pass(3000);
    site.finish_sign_up(&user, "new").await;
    for expected in ["new", "guest"] {
        shop.time.pass(400);
        assert_eq!(user.who().await, expected);
    }
}

#[tokio::test]
async fn a_cookie_keeps_its_factor_and_follows_the_latest_session_at_the_provider() {
    let site = site(|plan, firewall| plan.layer().firewall(firewall.two_factor_exempt(["one"])));
    let site = site.await;
    let (shop, first) = (&site.shop, site.shop.logged_in("reader").await);
    site.link(&first, "reader").await;
    let (_, codes) = set_up_app(shop, &first).await;
    let user = shop.logged_in("reader").await;
    user.give_code(&codes[0]).await;
    for sid in ["monday", "tuesday"] {
        shop.time.pass(DAY);
        assert_eq!(user.get("/account/close").await.status, 302, "{sid}");
        log_in_with(&site, &user, "sid", json!(sid)).await;
        assert_eq!(user.who().await, "reader", "{sid}");
    }
    shop.time.pass(DAY);
    assert_eq!(user.who().await, "reader");

    let events = json!({ "http://schemas.openid.net/event/backchannel-logout": {} });
    let notice = json!({ "sub": "sub of reader", "sid": "tuesday", "events": events });
    let fields = [("logout_token", &*site.provider.token(notice))];
    assert_eq!(shop.guest().post("/notice", &fields).await.status, 200);
    let cookie = user.copy();
    cookie.drop_session();
    assert_eq!([cookie.who().await, user.who().await], ["guest"; 2]);
}

#[tokio::test]
async fn a_cookie_that_an_exempt_login_renews_lasts_until_its_passkey_is_removed() {
    let site = site(|plan, firewall| plan.layer().firewall(firewall.two_factor_exempt(["one"])));
    let site = site.await;
    let (shop, owner) = (&site.shop, site.shop.logged_in("reader").await);
    site.link(&owner, "reader").await;
    let mut device = owner.add_passkey(Device::default()).await;
    set_up_app(shop, &owner).await;
    let remember = axum::Router::new().fallback(async |it: Visit| it.remember_me().await);
    let (remember, user) = (remember.layer(shop.layer.clone()), shop.guest());
    user.enter_by(&mut device).await;
    site.log_in(&user, "reader").await;
    assert_eq!(user.on(&remember).get("/").await.status, 200);
    user.drop_session();
    assert_eq!(user.who().await, "reader");
    remove_first(&owner, "passkeys").await;
    user.drop_session();
    assert_eq!(user.who().await, "guest");
}

#[tokio::test]
async fn a_cookies_thirty_days_count_from_the_latest_login_at_the_provider() {
    let site = site(|plan, firewall| plan.layer().firewall(firewall)).await;
    let (shop, user) = (&site.shop, site.shop.logged_in("reader").await);
    site.link(&user, "reader").await;
    for _ in 0..2 {
        site.log_in(&user, "reader").await;
        shop.time.pass(20 * DAY);
        assert_eq!(user.who().await, "reader");
    }
    shop.time.pass(11 * DAY);
    assert_eq!(user.who().await, "guest");
}

#[tokio::test]
async fn a_factor_is_required_for_a_role_from_the_table_the_provider_or_the_hierarchy() {
    let cases = [
        ("SELECT 1", "user", false),
        ("UPDATE people SET role = 'ROLE_ADMIN'", "user", true),
        ("UPDATE people SET role = 'ROLE_OWNER'", "user", true),
        ("SELECT 1", "admin", true),
        ("SELECT 1", "owner", true),
        ("SELECT 1", "billing", true),
    ];
    for (change, role, is_required) in cases {
        let site = site(|plan, firewall| {
            let roles = Authorizer::manual().role_hierarchy([("ROLE_OWNER", ["ROLE_ADMIN"])]);
            let factors = SecondFactors::new()
                .recovery_codes(plan.accounts.recovery_codes())
                .required_for_role("ROLE_ADMIN", APP)
                .required_for_role("ROLE_BILLING", APP);
            let layer = plan.accounts.layer(roles.build().unwrap());
            let layer = layer.hashers(hashers()).clock(plan.time.clock());
            layer.second_factors(factors).firewall(firewall)
        });
        let site = site.await;
        let (shop, user) = (&site.shop, site.shop.guest());
        site.link(&shop.logged_in("reader").await, "reader").await;
        shop.sql(change).await;
        log_in_with(&site, &user, "roles", json!([role])).await;
        let expected = if is_required { "guest" } else { "reader" };
        assert_eq!(user.who().await, expected, "{change} {role}");
        set_up_app(shop, &user).await;
        assert_eq!(user.who().await, "reader (2FA)", "{change} {role}");
    }
}

#[tokio::test]
async fn a_required_role_that_is_no_role_or_has_another_page_is_refused() {
    let plan = plan().await;
    for (role, path, expected) in [
        ("BILLING", APP, "must start with `ROLE_`"),
        ("ROLE_BILLING", "/other", "the same `setup_path`"),
    ] {
        let factors = SecondFactors::new().required_for_role("ROLE_ADMIN", APP);
        let layer = plan
            .layer()
            .second_factors(factors.required_for_role(role, path));
        let error = layer.firewall(plan.firewall()).build().unwrap_err();
        assize_tests::assert_contains(error.to_string(), expected);
    }
}

async fn requiring_a_factor_of_admins() -> Site {
    let site = site(|plan, firewall| {
        let factors = SecondFactors::new()
            .recovery_codes(plan.accounts.recovery_codes())
            .required_for_role("ROLE_ADMIN", APP);
        plan.layer().second_factors(factors).firewall(firewall)
    });
    site.await
}

#[tokio::test]
async fn an_open_connection_ends_when_a_providers_new_role_requires_a_factor() {
    let site = requiring_a_factor_of_admins().await;
    let (shop, user) = (&site.shop, site.shop.logged_in("reader").await);
    site.link(&user, "reader").await;
    let (sender, opened) = std::sync::mpsc::channel();
    let connect = async move |visit: Visit| {
        visit.security().await.unwrap();
        sender.send(visit).unwrap();
    };
    let socket = axum::Router::new().fallback(connect);
    user.on(&socket.layer(shop.layer.clone())).get("/").await;
    let connection = opened.try_recv().unwrap();
    for (role, is_open) in [("user", true), ("admin", false)] {
        log_in_with(&site, &user, "roles", json!([role])).await;
        assert_eq!(connection.recheck().await.unwrap().is_some(), is_open);
    }
}

#[tokio::test]
async fn a_trusted_address_leads_an_admin_to_the_set_up_of_a_required_factor() {
    let site = requiring_a_factor_of_admins().await;
    let user = site.shop.guest();
    site.log_in(&user, "admin").await;
    assert_eq!(user.get(SIGN_UP).await.header("location"), APP);
    assert_eq!(user.who().await, "guest");
    set_up_app(&site.shop, &user).await;
    assert_eq!(user.who().await, "admin (2FA)");
    assert_eq!(site.credentials("admin").await, 1);
}
