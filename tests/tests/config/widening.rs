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
