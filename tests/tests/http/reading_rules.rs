//! An access rule's options can be read back.

use assize::Authorizer;
use assize::config::{Bindings, Loader};
use assize::http::{AccessRule, Channel, SecurityLayer};
use axum::http::Method;

fn only_rule(layer: SecurityLayer) -> AccessRule {
    assert_eq!(layer.rules().len(), 1);
    layer.rules().next().unwrap().clone()
}

fn from_yaml(rule: &str) -> AccessRule {
    let yaml = format!("security:\n  access_control:\n    - {rule}");
    let loader = Loader::new().parameter("area", "admin");
    let config = loader.load("security.yaml", yaml).unwrap();
    let bindings = Bindings::new().request_matcher("app.matcher", |_| true);
    let builder = config.layer(Authorizer::manual(), &bindings).unwrap();
    only_rule(builder.build().unwrap())
}

fn assert_has_every_option(rule: &AccessRule) {
    assert_eq!(rule.get_path(), Some("^/admin"));
    assert_eq!(rule.get_host(), Some("^intranet$"));
    assert_eq!(rule.get_port(), Some(8443));
    assert_eq!(rule.get_methods(), [Method::GET, Method::POST]);
    assert_eq!(Vec::from_iter(rule.get_ips()), ["192.0.2.0/24", "::1"]);
    assert!(rule.has_request_matcher());
    assert_eq!(
        Vec::from_iter(rule.attributes()),
        ["ROLE_ADMIN", "ROLE_EDITOR"]
    );
    assert_eq!(
        Vec::from_iter(rule.get_requires()),
        ["IS_AUTHENTICATED_FULLY"]
    );
    assert_eq!(rule.get_allow_if(), Some("request.secure"));
    assert_eq!(rule.get_requires_channel(), Some(Channel::Https));
}

#[test]
fn a_rule_from_code_gives_back_every_option() {
    let rule = AccessRule::new()
        .path("^/admin")
        .host("^intranet$")
        .port(8443)
        .methods(["get"])
        .methods([Method::POST])
        .ips(["192.0.2.0/24", "::1"])
        .request_matcher(|_| true)
        .roles(["ROLE_ADMIN", "ROLE_EDITOR"])
        .requires(["IS_AUTHENTICATED_FULLY"])
        .allow_if("request.secure")
        .requires_channel(Channel::Https);
    assert_has_every_option(&rule);

    let builder = SecurityLayer::builder(Authorizer::manual().build().unwrap());
    assert_has_every_option(&only_rule(builder.access_control(rule).build().unwrap()));
}

#[test]
fn a_rule_from_yaml_gives_back_every_option() {
    assert_has_every_option(&from_yaml(
        "path: ^/%area%
      host: ^intranet$
      port: 8443
      methods: get, POST
      ips: [192.0.2.0/24, '::1']
      request_matcher: app.matcher
      roles: [ROLE_ADMIN, ROLE_EDITOR]
      requires: IS_AUTHENTICATED_FULLY
      allow_if: request.secure
      requires_channel: https",
    ));
}

#[test]
fn options_that_were_not_given_are_empty() {
    for rule in [AccessRule::new(), from_yaml("{ roles: [], methods: [] }")] {
        assert_eq!(rule.get_path(), None);
        assert_eq!(rule.get_host(), None);
        assert_eq!(rule.get_port(), None);
        assert_eq!(rule.get_methods().len(), 0);
        assert_eq!(rule.get_ips().len(), 0);
        assert!(!rule.has_request_matcher());
        assert_eq!(rule.attributes().len(), 0);
        assert_eq!(rule.get_requires().len(), 0);
        assert_eq!(rule.get_allow_if(), None);
        assert_eq!(rule.get_requires_channel(), None);
    }
}

#[test]
fn several_patterns_in_a_file_read_as_one() {
    let rule = from_yaml("{ path: [^/admin, ^/staff], roles: ROLE_ADMIN }");
    assert_eq!(rule.get_path(), Some("(?:^/admin)|(?:^/staff)"));
}

#[test]
fn a_name_that_is_no_method_is_left_out_and_still_fails_the_build() {
    let rule = AccessRule::new().methods(["PUT", "GET|POST"]);
    assert_eq!(rule.get_methods(), [Method::PUT]);

    let builder = SecurityLayer::builder(Authorizer::manual().build().unwrap());
    let error = builder.access_control(rule).build().unwrap_err();
    assert!(error.to_string().contains("is not an HTTP method"));
}
