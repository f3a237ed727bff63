//! A file loads up to each limit that SECURITY.md states, and is refused past it.

use assize::Authorizer;
use assize::config::{Bindings, Config, ConfigError, Loader};
use assize_tests::site::SECRET;
use assize_tests::{assert_contains, on_a_small_stack};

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

fn load(yaml: &str) -> Result<Config, ConfigError> {
    Loader::new()
        .parameter("kernel.secret", SECRET)
        .load("security.yaml", yaml)
}

fn in_lists(depth: usize, value: &str) -> String {
    format!("{}{value}{}", "[".repeat(depth), "]".repeat(depth))
}

/// `%p1%` reaches `value` through that many parameters.
fn parameters(count: usize, value: &str) -> String {
    let links = String::from_iter((1..count).map(|n| format!("p{n}: '%p{}%', ", n + 1)));
    format!("{links}p{count}: {value}")
}

fn firewalls(count: usize) -> String {
    let all = (0..count).map(|n| format!("f{n}: {{ pattern: ^/f{n}/, stateless: true }},"));
    format!("firewalls: {{ {} }}", String::from_iter(all))
}

/// Chains within chains, around one provider.
fn providers(count: usize) -> String {
    let chains = (1..count).map(|n| format!("u{n}: {{ chain: {{ providers: [u{}] }} }},", n + 1));
    format!(
        "providers: {{ {} u{count}: {{ memory: ~ }} }}",
        String::from_iter(chains)
    )
}

/// `count` hashers, each of which migrates from the next.
fn hashers(count: usize) -> String {
    let older =
        (1..count).map(|n| format!("h{n}: {{ algorithm: bcrypt, migrate_from: [h{}] }},", n + 1));
    format!(
        "password_hashers: {{ {} h{count}: bcrypt }}",
        String::from_iter(older)
    )
}

fn filled_to(length: usize, yaml: &str) -> String {
    format!("{yaml}\n#{}", "x".repeat(length - yaml.len() - 2))
}

#[test]
fn a_file_has_1_mib() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let load = |length| {
        std::fs::write(&file, filled_to(length, "security: {}")).unwrap();
        Loader::new().load_file(&file)
    };
    load(1 << 20).unwrap();
    assert_contains(load((1 << 20) + 1).unwrap_err(), "over 1 MiB");
}

#[test]
fn a_file_is_64_deep() {
    // The file and `parameters` are the first two levels.
    let yaml = |depth: usize| {
        format!(
            "parameters: {{ a: {} }}\nsecurity: {{}}",
            in_lists(depth - 2, "x")
        )
    };
    on_a_small_stack(|| {
        load(&yaml(64)).unwrap();
        assert_contains(load(&yaml(65)).unwrap_err(), "epth");
    });
}

#[test]
fn parameters_nest_64_deep() {
    let yaml = |count| {
        format!(
            "parameters: {{ {} }}\nsecurity: {{ access_denied_url: '%p1%' }}",
            parameters(count, "/denied")
        )
    };
    on_a_small_stack(|| {
        load(&yaml(64)).unwrap();
        assert_contains(load(&yaml(65)).unwrap_err(), "more than 64 deep");
    });
}

#[test]
fn a_file_has_256_firewalls() {
    let load = |count| load(&format!("security: {{ {} }}", firewalls(count)));
    load(256).unwrap();
    assert_contains(load(257).unwrap_err(), "at most 256 firewalls");
}

#[test]
fn a_chain_has_16_providers_or_hashers_with_itself() {
    let side_by_side = |count: usize| {
        let names = String::from_iter((1..count).map(|n| format!("u{n},")));
        let each = String::from_iter((1..count).map(|n| format!("u{n}: {{ memory: ~ }},")));
        format!("providers: {{ {each} all: {{ chain: {{ providers: [{names}] }} }} }}")
    };
    for section in [providers, side_by_side, hashers] {
        let load = |count| load(&format!("security: {{ {} }}", section(count)));
        load(16).unwrap();
        assert_contains(load(17).unwrap_err(), "more than 16");
    }
}

/// A file that uses a text of 64 KiB that many times.
fn expanding(times: usize, reference: &str) -> Result<Config, ConfigError> {
    let users = (0..times).map(|n| format!("u{n}: {{ password: {reference} }},"));
    load(&format!(
        "parameters: {{ a: &a {} }}\nsecurity: {{ providers: {{ all: {{ memory: {{ users: {{ {} }} }} }} }} }}",
        "x".repeat(64 << 10),
        String::from_iter(users)
    ))
}

/// The rest of the file counts too, so 256 times is just over.
#[test]
fn parameters_expand_to_16_mib() {
    expanding(255, "'%a%'").unwrap();
    assert_contains(expanding(256, "'%a%'").unwrap_err(), "more than 16 MiB");
}

#[test]
fn aliases_expand_to_16_mib() {
    assert!(expanding(256, "*a ").is_err());
    expanding(254, "*a ").unwrap();
}

#[test]
fn an_expression_has_4096_bytes_and_32_levels() {
    let load = |expression: &str| {
        load(&format!(
            "security: {{ access_control: [{{ allow_if: \"{expression}\" }}] }}"
        ))
    };
    // The whole expression is the first level.
    let expression = |depth: usize, length: usize| {
        let text = "x".repeat(length - 2 * (depth - 1) - "'' == ''".len());
        format!(
            "{}'{text}' == ''{}",
            "(".repeat(depth - 1),
            ")".repeat(depth - 1)
        )
    };
    let nested = |depth: usize, open: &str, close: &str| {
        format!("{}true{}", open.repeat(depth - 1), close.repeat(depth - 1))
    };
    on_a_small_stack(|| {
        // The comparison is one more.
        load(&expression(31, 4096)).unwrap();
        assert_contains(
            load(&expression(31, 4097)).unwrap_err(),
            "at most 4096 bytes",
        );
        for (open, close) in [("(", ")"), ("not ", "")] {
            load(&nested(32, open, close)).unwrap();
            assert_contains(
                load(&nested(33, open, close)).unwrap_err(),
                "at most 32 deep",
            );
        }
    });
}

#[test]
fn a_file_at_many_limits_at_once_makes_a_layer_on_a_small_stack() {
    let expression = format!("'{}true{}'", "(".repeat(31), ")".repeat(31));
    let yaml = format!(
        "parameters: {{ deep: {}, {} }}\nsecurity: {{ {}, {}, {}, access_control: [{{ allow_if: '%p1%' }}] }}",
        in_lists(62, "'%p2%'"),
        parameters(64, &expression),
        providers(16),
        hashers(16),
        firewalls(256).replace("stateless", "provider: u1, stateless"),
    );
    on_a_small_stack(|| {
        let config = load(&filled_to(1 << 20, &yaml)).unwrap();
        let layer = config.layer(Authorizer::manual(), &Bindings::new());
        layer.unwrap().build().unwrap();
    });
}

/// No option accepts such a value, so each file must give an error and not overflow the stack.
#[test]
fn the_deepest_parameters_in_the_deepest_file_are_refused_on_a_small_stack() {
    let each_deep = (1..64).map(|n| format!("p{n}: {},", in_lists(62, &format!("'%p{}%'", n + 1))));
    let steps = format!("'%env({}resolve:AGAIN)%'", "trim:".repeat(7));
    for parameters in [
        parameters(64, "x"),
        parameters(64, &in_lists(62, "x")),
        parameters(64, &steps),
        String::from_iter(each_deep) + "p64: x",
    ] {
        for depth in [1, 62] {
            let yaml = format!(
                "parameters: {{ {parameters} }}\nsecurity: {{ access_denied_url: {} }}",
                in_lists(depth, "'%p1%'")
            );
            let loader = Loader::new().variable("AGAIN", steps.trim_matches('\''));
            on_a_small_stack(|| assert!(loader.load("security.yaml", &yaml).is_err()));
        }
    }
}
