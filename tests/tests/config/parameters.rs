//! What loading a file reports: errors, warnings and the effective options.

use assize::config::Loader;
use assize_tests::assert_contains;

#[test]
fn a_variable_in_allow_if_is_reported_before_it_is_set() {
    let yaml = "security: { access_control: [{ allow_if: \"request.client_ip == '%env(UNSET_OFFICE)%'\" }] }";
    assert_contains(
        Loader::new().load("security.yaml", yaml).unwrap_err(),
        "part of the expression's code",
    );
}

#[test]
fn a_given_parameter_may_be_a_map_or_a_list_where_text_does_not_fit() {
    let yaml = "security:
        firewalls: { main: { form_login: '%login%', pattern: '%pattern%' } }
        access_control: '%rules%'";
    let loader = Loader::new()
        .parameter("pattern", "[a-z/]")
        .parameter("rules", "[{ path: ^/admin, roles: ROLE_ADMIN }]");
    for login in ["{ login_path: /enter }", r#"{"login_path":"/enter"}"#] {
        let shown = loader
            .clone()
            .parameter("login", login)
            .load("security.yaml", yaml)
            .unwrap()
            .to_string();
        for line in [
            "form_login.login_path: \"/enter\"",
            "pattern: \"[a-z/]\"",
            "access_control.1.path: \"^/admin\"",
        ] {
            assert_contains(&shown, line);
        }
    }
    let misspelt = loader
        .parameter("login", "{ login_pth: /enter }")
        .load("security.yaml", yaml);
    assert_contains(misspelt.unwrap_err(), "did you mean `login_path`");
}

#[test]
fn a_firewall_that_admits_no_guest_is_shown() {
    for (option, is_shown) in [
        ("", true),
        (", anonymous: false", true),
        (", anonymous: ~", false),
    ] {
        let yaml = format!(
            "security: {{ encoders: {{}}, firewalls: {{ main: {{ http_basic: ~{option} }} }} }}"
        );
        let shown = Loader::new()
            .load("security.yaml", yaml)
            .unwrap()
            .to_string();
        assert_eq!(
            shown.contains("firewalls.main.anonymous: false (admits no guest)"),
            is_shown,
            "{shown}"
        );
    }
}

#[test]
fn public_access_beside_something_else_is_warned_of() {
    for (rule, warning) in [
        (
            "roles: PUBLIC_ACCESS, allow_if: 'request.secure'",
            "only the expression counts",
        ),
        ("roles: [PUBLIC_ACCESS, ROLE_ADMIN]", "lets everyone in"),
    ] {
        let config = Loader::new()
            .load(
                "security.yaml",
                format!("security: {{ access_control: [{{ {rule} }}] }}"),
            )
            .unwrap();
        assert_contains(&config.warnings()[0], warning);
    }
}
