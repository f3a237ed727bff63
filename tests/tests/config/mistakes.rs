use assize::config::{Bindings, ConfigError, Loader};
use assize_tests::assert_contains;

fn error(text: impl AsRef<[u8]>) -> ConfigError {
    Loader::new()
        .variable("EMPTY", "")
        .variable("WORD", "hunter2")
        .load("security.yaml", text)
        .unwrap_err()
}

#[test]
fn several_mistakes_come_at_once_each_with_its_place() {
    let text = "security:\n    firewals: ~\n    access_control:\n        - { path: '^/(', rols: ROLE_A }\n    hide_user_not_found: '%env(NO_SUCH_VARIABLE)%'\n";
    let error = error(text);
    assert_eq!(
        Vec::from_iter(
            error
                .findings()
                .iter()
                .map(|finding| finding.line().unwrap())
        ),
        [2, 4, 4, 5]
    );
    let first = "security.yaml:2:5: unknown key \"firewals\"; did you mean `firewalls`?\n    |     firewals: ~\n    |     ^";
    assert_eq!(error.findings()[0].to_string(), first);
    assert_contains(&error, "security.yaml:4:19: the pattern");
    assert_contains(&error, "security.yaml:4:26: unknown key \"rols\"");
}

#[test]
fn each_kind_of_mistake_has_its_message() {
    let rule = |rule: &str| format!("security: {{ access_control: [{rule}] }}");
    let firewall =
        |options: &str| format!("security: {{ firewalls: {{ main: {{ {options} }} }} }}");
    let top = |options: &str| format!("security: {{ {options} }}");
    for (text, message) in [
        (rule("{}"), "this rule is empty"),
        (rule("~"), "this rule is empty"),
        (rule("ROLE_A"), "must hold options"),
        (rule("{ path: ^/a, roles: ~ }"), "none of them empty"),
        (
            rule("{ ips: '%env(EMPTY)%', roles: PUBLIC_ACCESS }"),
            "none of them empty",
        ),
        (
            rule("{ path: '%env(EMPTY)%', roles: PUBLIC_ACCESS }"),
            "would match every request",
        ),
        (rule("{ role: A, roles: B }"), "the same option as \"role\""),
        (rule("{ path: ^/a, path: ^/b }"), "duplicate"),
        (rule("{ path: ^/{_locale}/a, roles: A }"), "as in `(en|fr)`"),
        (rule("{ path: '^/post/{id}' }"), "for `{id}` write `[^/]+`"),
        (rule("{ path: '^/admin ' }"), "ends with a space"),
        (rule("{ methods: PSOT }"), "did you mean POST?"),
        (
            rule("{ methods: DELETE|OPTIONS|TRACE }"),
            "not an HTTP method",
        ),
        (
            rule("{ allow_if: \"request.headers['a'] == '%env(WORD)%'\" }"),
            "part of the expression's code",
        ),
        (
            rule("{ ips: '%none%' }") + "\nparameters: { none: [] }",
            "an empty list",
        ),
        (
            rule("{ request_matcher: '%none%', roles: PUBLIC_ACCESS }")
                + "\nparameters: { none: ~ }",
            "must be a single value",
        ),
        (
            rule("{ host: '%none%' }") + "\nparameters: { none: ~ }",
            "must be a single value",
        ),
        (
            top(
                "providers: { a: { memory: { users: { b: { password: $argon2id$m=9,p=1$hunter2 } } } } }",
            ),
            "put it in single quotes",
        ),
        (rule("{ ip: 10.0.0.256 }"), "neither an address"),
        (rule("{ port: 99999 }"), "a whole number"),
        (rule("{ route: app_home }"), "match by `path`"),
        (rule("{ requires_channel: htps }"), "did you mean `https`?"),
        (
            rule("{ allow_if: 'usr.id == 1' }"),
            "at character 1, \"usr.id == 1\": unknown name; did you mean `user`?",
        ),
        (
            firewall("form_login: { use_forward: true }"),
            "a forward would skip the access rules",
        ),
        (
            firewall("http_digest: ~"),
            "password equivalents in storage; use `http_basic`",
        ),
        (firewall("oauth: ~"), "unknown key \"oauth\""),
        (firewall("stateless: yes please"), "true or false"),
        (
            firewall("remote_user: { user: REMOTE_USER }"),
            "no server variables",
        ),
        (firewall("x509: ~"), "must name the header"),
        (
            firewall("remember_me: { secret: hunter2 }"),
            "at least 32 bytes",
        ),
        (
            firewall("remember_me: { secret: '%kernel.secret%' }"),
            "no parameter \"kernel.secret\"",
        ),
        (
            firewall("login_throttling: { interval: soon }"),
            "such as '15 minutes'",
        ),
        (
            firewall("provider: users"),
            "there is no provider \"users\"",
        ),
        (
            firewall("form_login: ~, http_basic: ~"),
            "security.yaml:1:26: firewall \"main\": guests could be sent to any of",
        ),
        (
            top(
                "firewalls: { main: { form_login: ~ } }, access_control: [{ path: ^/, roles: ROLE_USER }]",
            ),
            "closes to them",
        ),
        (
            top("providers: { a: { chain: { providers: a } } }"),
            "goes in a circle",
        ),
        (
            top("providers: { a: { memory: { users: { b: { password: hunter2, rols: A } } } } }"),
            "did you mean `roles`?",
        ),
        (
            top("providers: { a: { memory: ~, id: b } }"),
            "exactly one of",
        ),
        (
            top("password_hashers: { a: { algorithm: bcrypt, cost: 2 } }"),
            "`cost` must be",
        ),
        (
            top("password_hashers: { a: { algorithm: auto, migrate_from: a } }"),
            "goes in a circle",
        ),
        (
            top("password_hashers: { a: { algorithm: auto, migrate_from: [plaintext, sha1] } }"),
            "cannot share a chain",
        ),
        (
            top("deny_unmatched: '%env(bool:WORD)%'"),
            "does not hold a value of type `bool`",
        ),
        (
            top("deny_unmatched: '%env(const:WORD)%'"),
            "is not supported",
        ),
        (top("access_denied_url: !php/const App::URL"), "tag"),
        (
            "parameters: { a: '%b%', b: 'x%a%' }\nsecurity: { access_denied_url: '%a%' }"
                .to_owned(),
            "refers to itself",
        ),
        (
            "parameters: { a: [1] }\nsecurity: { access_denied_url: '/%a%' }".to_owned(),
            "is not text",
        ),
        (
            rule("{ roles: A }") + "\nwhen@prod: { security: { access_control: [] } }",
            "an overlay cannot replace",
        ),
        (
            firewall("") + "\nwhen@prod: { security: { firewalls: { other: ~ } } }",
            "an overlay cannot add a firewall",
        ),
        ("securty: {}".to_owned(), "did you mean `security`?"),
        (
            "imports: []\nsecurity: {}".to_owned(),
            "`imports` is not supported",
        ),
        ("security:\n\tfirewalls: ~".to_owned(), "security.yaml:2:"),
        (String::new(), "no `security` block"),
    ] {
        let error = error(&text);
        assert_contains(&error, message);
        assert_eq!(error.findings().len(), 1, "{error}");
        assert!(!error.to_string().contains("hunter2"), "{error}");
    }
    assert_contains(error(b"security:\n# caf\xe9\n"), "not UTF-8 at line 2");
    assert_contains(
        Loader::new().load_file("no/such.yaml").unwrap_err(),
        "no/such.yaml cannot be read",
    );
}

#[test]
fn the_audit_names_the_line_of_a_rule() {
    let config = Loader::new()
        .load(
            "security.yaml",
            "security:\n  access_control:\n    - allow_if: is_granted('EDTI')",
        )
        .unwrap();
    let error = config
        .layer(assize::Authorizer::builder(), &Bindings::new())
        .unwrap()
        .build()
        .unwrap_err();
    assert_contains(error, "(security.yaml:3): no voter handles \"EDTI\"");
}

#[test]
fn what_is_plainly_shadowed_gets_a_warning() {
    for (first, second, is_shadowed) in [
        ("path: ^/admin", "path: ^/admin/users$", true),
        ("path: ^/", "path: edit, methods: GET", true),
        ("host: ~", "path: ^/a", true),
        ("path: ^/a$, ips: '::1'", "path: ^/a$, ips: '::1'", true),
        ("path: ^/admin/users", "path: ^/admin", false),
        ("path: ^/admin, methods: GET", "path: ^/admin", false),
        ("path: ^/admin$", "path: ^/admin/a", false),
        ("path: ^/ab", "path: ^/ab?", false),
        ("path: ^/a", "path: ^/a/b|^/c", false),
    ] {
        let config = Loader::new()
            .load(
                "a",
                format!("security:\n access_control:\n - {{ {first}, roles: A }}\n - {{ {second}, roles: A }}"),
            )
            .unwrap();
        assert_eq!(
            config.warnings().len(),
            usize::from(is_shadowed),
            "{first} before {second}"
        );
    }
    let config = Loader::new()
        .load(
            "a",
            "security:\n firewalls:\n  main: ~\n  api: { pattern: ^/api }",
        )
        .unwrap();
    assert_contains(
        &config.warnings()[0],
        "a:4:3: this firewall can never match: the one at line 3",
    );
}

/// Expanded, these would not fit in memory.
#[test]
fn what_is_too_large_or_too_deep_is_refused() {
    let doubling = |line: fn(usize) -> String| (1..40).map(line).collect::<String>();
    for (text, message) in [
        ("#".repeat((1 << 20) + 1), "over 1 MiB"),
        (
            format!("security: {}{}", "[".repeat(65), "]".repeat(65)),
            "epth",
        ),
        (
            format!(
                "parameters:\n p0: &a0 [x]\n{}security: {{}}",
                doubling(|n| format!(" p{n}: &a{n} [*a{0}, *a{0}]\n", n - 1))
            ),
            "cannot be read as YAML",
        ),
        (
            format!(
                "parameters:\n a: &a {}\n b: [{}]\nsecurity: {{}}",
                "x".repeat(500_000),
                "*a,".repeat(49_000)
            ),
            "cannot be read as YAML",
        ),
        (
            format!(
                "parameters:\n p0: x\n{}security: {{ access_denied_url: '%p39%' }}",
                doubling(|n| format!(" p{n}: '%p{0}%%p{0}%'\n", n - 1))
            ),
            "more than 16 MiB",
        ),
        (
            format!(
                "parameters:\n p0: ''\n{}security: {{ trusted_proxies: '%p39%' }}",
                doubling(|n| format!(" p{n}: ['%p{0}%', '%p{0}%']\n", n - 1))
            ),
            "more than 16 MiB",
        ),
    ] {
        assert_contains(error(text), message);
    }
}

#[test]
fn aliases_cannot_add_up_to_more_than_the_depth() {
    let nested = |n: usize| {
        format!(
            " p{n}: &a{n} {}*a{}{}\n",
            "[".repeat(50),
            n - 1,
            "]".repeat(50)
        )
    };
    let text = format!(
        "parameters:\n p0: &a0 x\n{}security: {{}}",
        (1..40).map(nested).collect::<String>()
    );
    assert_contains(error(text), "epth");
}

#[test]
fn an_overlay_that_switches_a_feature_on_keeps_its_options() {
    let with =
        |options| format!("security: {{ firewalls: {{ main: {{ switch_user: {options} }} }} }}");
    let config = Loader::new().load(
        "a",
        format!(
            "{}\nwhen@prod: {{ {} }}",
            with("{ role: ROLE_ROOT }"),
            with("true")
        ),
    );
    assert_contains(config.unwrap(), "switch_user.role: \"ROLE_ROOT\"");
}
