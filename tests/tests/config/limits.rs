//! A file loads up to each limit that SECURITY.md states, and is refused past it.

use assize::config::Loader;
use assize_tests::assert_contains;

#[test]
fn an_environment_variable_passes_through_eight_steps() {
    let load = |keys: usize| {
        let json = format!("{}\"ROLE_A\"{}", "{\"k\":".repeat(keys), "}".repeat(keys));
        let yaml = format!(
            "security: {{ access_control: [{{ roles: '%env({}json:ROLES)%' }}] }}",
            "key:k:".repeat(keys)
        );
        Loader::new()
            .variable("ROLES", json)
            .load("security.yaml", yaml)
    };
    assert_contains(load(7).unwrap(), "ROLE_A");
    assert_contains(load(8).unwrap_err(), "more than 8 processors");
}

#[test]
fn aliases_repeat_100_000_values() {
    let load = |count| {
        let yaml = format!(
            "parameters: {{ a: &a x, b: [{}] }}\nsecurity: {{}}",
            "*a,".repeat(count)
        );
        Loader::new().load("security.yaml", yaml)
    };
    load(100_000).unwrap();
    assert!(load(100_001).is_err());
}

#[test]
fn the_parser_has_no_lower_limits_of_its_own() {
    let merges = "{<<: *a},".repeat(11_000);
    let anchors = String::from_iter((0..51_000).map(|n| format!("&a{n} x,")));
    for items in [merges, anchors, "x,".repeat(260_000)] {
        let yaml = format!("parameters: {{ a: &a {{ k: v }}, b: [{items}] }}\nsecurity: {{}}");
        Loader::new().load("security.yaml", yaml).unwrap();
    }
}
