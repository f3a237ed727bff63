//! No file lets in more than Symfony would, or than its author can see.

use assize::Authorizer;
use assize::config::{Bindings, Config, Loader};
use assize_tests::assert_contains;
use assize_tests::client::Client;
use assize_tests::logs::Logs;
use assize_tests::site::routes;

const CLERK: &str = "providers: { staff: { memory: { users: { clerk: { password: pw } } } } }";
const PLAIN: &str = r"{ Symfony\Component\Security\Core\User\UserInterface: plaintext }";

fn load(text: &str) -> Config {
    Loader::new().load("security.yaml", text).unwrap()
}

fn warnings(config: &Config) -> String {
    config
        .warnings()
        .iter()
        .map(|warning| {
            // Without the quoted line of the file.
            format!("{}\n", warning.to_string().lines().next().unwrap())
        })
        .collect()
}

fn client(config: &Config) -> Client {
    let layer = config
        .layer(Authorizer::manual(), &Bindings::new())
        .unwrap();
    Client::new(&routes().layer(layer.build().unwrap()))
}

#[test]
fn an_empty_list_never_widens_a_rule_unseen() {
    let rule = |rule: &str| format!("security: {{ access_control: [{{ path: ^/a, {rule} }}] }}");
    for ips in ["ips: []", "ip: [[]]"] {
        let error = Loader::new().load("file", rule(&format!("{ips}, roles: PUBLIC_ACCESS")));
        assert_contains(error.unwrap_err(), "leave it out");
    }
    for (text, warning) in [
        (rule("roles: []"), "lets everyone in"),
        (
            rule("roles: [], requires_channel: https"),
            "lets everyone in",
        ),
        (rule("methods: [], roles: PUBLIC_ACCESS"), "every method"),
        (
            "security: { firewalls: { open: { methods: [], security: false } } }".to_owned(),
            "every method",
        ),
    ] {
        assert_contains(warnings(&load(&text)), warning);
    }
    assert_eq!(warnings(&load(&rule("roles: [], allow_if: 'false'"))), "");
}

#[test]
fn a_parameter_that_is_null_switches_no_protection_off() {
    for options in [
        "firewalls: { main: { user_checker: '%none%' } }",
        "firewalls: { main: { access_token: { token_handler: own, scoped: '%none%' } } }",
        "firewalls: { main: { switch_user: { role: '%none%' } } }",
        "firewalls: { main: { remember_me: { token_provider: '%none%' } } }",
        "access_control: [{ roles: ROLE_A, requires_channel: '%none%' }]",
        "access_control: '%none%'",
        "deny_unmatched: '%none%'",
        "access_decision_manager: { strategy: '%none%' }",
        "providers: { staff: { memory: { users: { gone: { enabled: '%none%' } } } } }",
    ] {
        let text = format!("parameters: {{ none: ~ }}\nsecurity: {{ {options} }}");
        assert_contains(
            Loader::new().load("file", text).unwrap_err(),
            "a placeholder makes",
        );
    }
    load(
        "parameters: { none: ~ }\nsecurity: { firewalls: { main: { user_checker: ~, remember_me: { domain: '%none%' } } } }",
    );
}

#[tokio::test]
async fn a_firewall_of_the_older_system_admits_no_guest_without_anonymous() {
    let file = |top: &str, office: &str| {
        format!(
            "security: {{ {top}, {CLERK}, firewalls: {{ office: {{ http_basic: ~, {office} }} }}, access_control: [{{ path: ^/open, roles: IS_AUTHENTICATED_ANONYMOUSLY }}] }}"
        )
    };
    let (old, new) = (
        format!("encoders: {PLAIN}"),
        format!("password_hashers: {PLAIN}"),
    );
    for (text, status) in [
        (file(&old, ""), 401),
        (file(&old, "lazy: true"), 401),
        (file(&new, "anonymous: false"), 401),
        (file(&new, "guard: { authenticators: [] }"), 401),
        (file(&new, "logout-on-user-change: true"), 401),
        (
            file(&format!("{new}, enable_authenticator_manager: false"), ""),
            401,
        ),
        (file(&old, "anonymous: ~"), 200),
        (
            file(&format!("{old}, enable_authenticator_manager: true"), ""),
            200,
        ),
        (file(&new, ""), 200),
    ] {
        let client = client(&load(&text));
        for path in ["/ledger", "/open"] {
            assert_eq!(client.get(path).await.status, status, "{text}");
            assert_eq!(
                client.get(path).basic("clerk", "pw").await.brief(),
                "200 clerk"
            );
        }
    }
    assert_contains(
        warnings(&load(&file(&old, "form_login: ~, entry_point: form_login"))),
        "`anonymous: ~`",
    );
}

#[tokio::test]
async fn a_given_parameter_may_name_others() {
    let text = "parameters: { root: '^/' }\nsecurity: { access_control: [{ path: '%area%', roles: ROLE_CLERK }] }";
    let given = |area: &str| {
        let loader = Loader::new()
            .parameter("area", area)
            .parameter("desk", "%name%");
        loader
            .parameter("name", "desk")
            .variable("DESK", "desk")
            .load("file", text)
    };
    for area in [
        "^/%desk%",
        "%root%%name%",
        "^/%env(DESK)%",
        "^/(a%20b|%name%)",
    ] {
        let config = given(area).unwrap();
        assert_eq!(client(&config).get("/desk/pay").await.status, 403, "{area}");
        assert_eq!(warnings(&config), "");
    }
    assert_contains(warnings(&given("^/%shop.desk%").unwrap()), "%shop.desk%");
    assert_contains(given("^/%%name%%").unwrap(), "^/%%name%%");
    assert_contains(given("%area%").unwrap_err(), "refers to itself");
}

#[tokio::test]
async fn a_given_secret_is_never_expanded() {
    let users = CLERK.replace("pw", "'%password%'");
    let text = format!(
        "security: {{ password_hashers: {PLAIN}, {users}, firewalls: {{ main: {{ http_basic: ~, remember_me: {{ secret: '%kernel.secret%' }} }} }} }}"
    );
    // Expanded, the secret would be too short.
    let loader = Loader::new()
        .parameter("kernel.secret", "%a%".repeat(11))
        .parameter("a", "1");
    let config = loader
        .parameter("password", "x%a%%%")
        .load("file", text)
        .unwrap();
    assert_eq!(warnings(&config), "");
    assert_eq!(
        client(&config)
            .get("/")
            .basic("clerk", "x%a%%%")
            .await
            .brief(),
        "200 clerk"
    );
}

#[test]
fn the_given_secret_of_a_preset_is_never_expanded() {
    let text = "security:
  providers: { claims: { oidc: ~ } }
  firewalls: { main: { oidc_logins: { code: { preset: github, client_id: site, client_secret: '%key%' } } } }";
    // Expanded, the secret would refer to itself.
    let config = Loader::new().parameter("key", "a%key%b").load("file", text);
    assert_eq!(warnings(&config.unwrap()), "");
}

#[test]
fn an_overlay_adds_to_symfonys_lists_and_replaces_ours() {
    let block = |name: &str, method: &str, proxy: &str| {
        format!(
            "security: {{ trusted_proxies: [{proxy}], role_hierarchy: {{ ROLE_A: [ROLE_{name}] }}, providers: {{ crew: {{ memory: {{ users: {{ {name}: ~, both: {{ roles: [ROLE_{name}] }} }} }} }} }}, firewalls: {{ site: {{ methods: {method}, custom_authenticators: [shared, {name}] }} }} }}"
        )
    };
    let (base, overlay) = (
        block("first", "GET", "10.0.0.1"),
        block("second", "[POST]", "10.0.0.2"),
    );
    let text = format!("{base}\nwhen@dev: {{ {overlay} }}");
    let config = Loader::new()
        .environment("dev")
        .load("file", &text)
        .unwrap();
    for line in [
        r#"custom_authenticators: ["shared", "first", "second"]"#,
        r#"methods: ["GET", "POST"]"#,
        r#"users.both.roles: ["ROLE_first", "ROLE_second"]"#,
        "users.first",
        "users.second",
        r#"trusted_proxies: ["10.0.0.2"]"#,
        r#"ROLE_A: ["ROLE_second"]"#,
    ] {
        assert_contains(&config, line);
    }
    let said = warnings(&config);
    for kept in ["\"first\"", "\"GET\"", "\"ROLE_first\""] {
        assert_contains(&said, kept);
    }
    assert_eq!(config.warnings().len(), 4, "{said}");
    assert_eq!(warnings(&load(&text)), "");
}

#[test]
fn what_symfony_would_read_otherwise_gets_a_warning() {
    let every_user =
        r"Symfony\Component\Security\Core\User\PasswordAuthenticatedUserInterface: auto";
    let hashers = |first: &str, second: &str| {
        format!("security: {{ password_hashers: {{ {first}, {second} }} }}")
    };
    let kiosk = |condition: &str| {
        format!(
            "security: {{ firewalls: {{ kiosk: {{ request_matcher: is_kiosk, {condition} }} }} }}"
        )
    };
    let logged = |text: &str| {
        let logs = Logs::capture();
        drop(load(text).layer(Authorizer::manual(), &Bindings::new()));
        logs.text()
    };
    assert_contains(
        logged(&hashers(every_user, r"Shop\Clerk: plaintext")),
        "first entry",
    );
    for condition in ["pattern: ^/kiosk", "host: kiosk", "methods: GET"] {
        assert_contains(warnings(&load(&kiosk(condition))), "Symfony ignores");
    }
    for sound in [
        hashers(r"Shop\Clerk: plaintext", every_user),
        hashers(every_user, "old: sha1"),
        kiosk(""),
    ] {
        assert_eq!(logged(&sound), "");
    }
}

const USERS: &str = r"
  password_hashers: { Symfony\Component\Security\Core\User\UserInterface: plaintext }
  providers: { staff: { memory: { users: { clerk: { password: pw, roles: ROLE_ALLOWED_TO_SWITCH }, boss: { password: pw } } } } }";

/// Who the clerk is after trying to act as the boss. `None` if the file is refused or warned of.
async fn after_a_switch(parameters: &str, base: &str, overlay: &str) -> Option<String> {
    let text = format!(
        "parameters: {parameters}
security:{USERS}
  firewalls: {{ main: {{ form_login: ~, switch_user: {base} }} }}
when@prod:
  security: {{ firewalls: {{ main: {{ switch_user: {overlay} }} }} }}"
    );
    let loader = Loader::new()
        .variable("SWITCH", "true")
        .parameter("kernel.secret", "k".repeat(32));
    let config = loader.load("security.yaml", text).ok()?;
    if !config.warnings().is_empty() {
        return None;
    }
    let client = client(&config);
    client.log_in_with("clerk", &[("_password", "pw")]).await;
    client
        .submit("/_switch_user", "switch_user", &[("_switch_user", "boss")])
        .await;
    Some(client.who().await)
}

#[tokio::test]
async fn an_overlay_that_switches_a_feature_on_by_a_variable_keeps_its_options() {
    let base = "{ role: ROLE_OWNER }";
    assert_eq!(after_a_switch("~", base, "true").await.unwrap(), "clerk");
    let who = after_a_switch("~", base, "'%env(bool:SWITCH)%'").await;
    assert!(who.as_deref().is_none_or(|who| who == "clerk"), "{who:?}");
}

#[tokio::test]
async fn an_overlay_keeps_the_options_that_came_from_a_parameter() {
    let (options, overlay) = ("{ role: ROLE_OWNER }", "{ parameter: _switch_user }");
    assert_eq!(
        after_a_switch("~", options, overlay).await.unwrap(),
        "clerk"
    );
    let who = after_a_switch(&format!("{{ switch: {options} }}"), "'%switch%'", overlay).await;
    assert!(who.as_deref().is_none_or(|who| who == "clerk"), "{who:?}");
}

const INTERNAL: &str = "
parameters: { env(OFFICE): 0.0.0.0/0 }
security:
  access_control:
    - { path: ^/internal, ips: '%env(csv:OFFICE)%', roles: PUBLIC_ACCESS }
    - { path: ^/internal, roles: ROLE_NOBODY }";

async fn status_from_outside(loader: Loader, text: &str) -> u16 {
    let config = loader.load("security.yaml", text).unwrap();
    client(&config)
        .at("203.0.113.9")
        .get("/internal")
        .await
        .status
}

#[tokio::test]
async fn a_given_default_replaces_the_files_also_under_a_processor() {
    let loader = Loader::new().parameter("env(OFFICE)", "10.0.0.0/8");
    assert_eq!(
        status_from_outside(loader.clone(), &INTERNAL.replace("csv:", "")).await,
        403
    );
    assert_eq!(status_from_outside(loader, INTERNAL).await, 403);
}

#[tokio::test]
async fn a_variable_that_is_set_wins_over_a_given_default() {
    let text = INTERNAL.replace("csv:", "");
    let loader = Loader::new().variable("OFFICE", "10.0.0.0/8");
    assert_eq!(status_from_outside(loader.clone(), &text).await, 403);
    assert_eq!(
        status_from_outside(loader.parameter("env(OFFICE)", "0.0.0.0/0"), &text).await,
        403
    );
}

#[tokio::test]
async fn a_firewall_named_secret_expands_a_given_pattern() {
    for name in ["vault", "secret"] {
        let text = format!(
            "parameters: {{ desk: vault }}
security:{USERS}
  firewalls: {{ {name}: {{ pattern: '%area%', http_basic: ~, anonymous: false }} }}"
        );
        let config = Loader::new()
            .parameter("area", "^/%desk%")
            .load("security.yaml", text)
            .unwrap();
        assert_eq!(
            client(&config).get("/vault").await.status,
            401,
            "{name}: {:?}",
            config.warnings()
        );
    }
}

#[test]
fn a_parameter_that_is_an_empty_list_drops_no_protection_unseen() {
    let silent = ["access_control", "firewalls", "access_decision_manager"]
        .into_iter()
        .filter(|key| {
            let text = format!("parameters: {{ none: [] }}\nsecurity: {{ {key}: '%none%' }}");
            Loader::new()
                .load("security.yaml", text)
                .is_ok_and(|config| config.warnings().is_empty())
        });
    assert_eq!(Vec::from_iter(silent), [""; 0]);
}

#[tokio::test]
async fn a_logout_clears_the_site_data_that_the_file_names() {
    let file = |kinds: &str| {
        format!(
            "security: {{ {CLERK}, password_hashers: {PLAIN}, firewalls: {{ main: {{ logout: {{ clear_site_data: {kinds} }} }} }} }}"
        )
    };
    let answer = client(&load(&file("[cookies, '*']"))).log_out().await;
    assert_eq!(answer.header("clear-site-data"), r#""cookies", "*""#);
    assert_contains(
        Loader::new().load("file", file("[cookie]")).unwrap_err(),
        "takes only these",
    );
}
