use std::time::Duration;

use assize::authentication::{
    ChainProvider, Credentials, LoginFailure, LoginThrottling, MemoryProvider, MemoryUser, Secrets,
};
use assize::backend::ldap::LdapServer;
use assize::config::{Bindings, Loader};
use assize::http::*;
use assize::password::{Algorithm, Hasher, Hashers};
use assize::{Authorizer, async_trait};
use assize_tests::assert_contains;
use assize_tests::client::Client;
use assize_tests::site::{SECRET, World, rule, serve};
use assize_tests::users::{Member, MemberChecker, PASSWORD};

const MODERN: &str = include_str!("../../fixtures/config/modern.yaml");

fn loader() -> Loader {
    Loader::new()
        .parameter("kernel.secret", SECRET)
        .variable("HIDE", "off")
}

fn bindings(world: &World) -> Bindings {
    let members = world.members.clone();
    Bindings::new()
        .route("app_login", "/login")
        .route("app_sorry", "/sorry")
        .password_hasher("app.hasher", world.hasher.clone())
        .user_checker(r"App\Security\MemberChecker", MemberChecker)
        .provider("app.members", members.clone())
        .entity(r"App\Entity\Member", move |property| {
            assert_eq!(property, Some("name"));
            members.clone()
        })
}

fn in_code(world: &World) -> SecurityLayerBuilder {
    let authorizer = Authorizer::builder().role_hierarchy([
        ("ROLE_ADMIN", vec!["ROLE_EDITOR"]),
        ("ROLE_ROBOT", vec!["ROLE_USER", "ROLE_EDITOR"]),
    ]);
    let hashers = Hashers::builder()
        .for_user::<MemoryUser>(Hasher::new(Algorithm::Plaintext))
        .for_user::<Member>(Hasher::custom(world.hasher.clone()));
    let robots = [
        MemoryUser::new("robot")
            .with_password_hash("1.50")
            .with_roles(["ROLE_ROBOT"]),
        MemoryUser::new("retired")
            .with_password_hash("100%")
            .with_enabled(false),
    ];
    let everyone = ChainProvider::new()
        .then(MemoryProvider::new(robots).unwrap())
        .then(world.members.clone());
    let basic = || HttpBasic::new().realm("100% private");
    let main = assize_tests::site::main_firewall()
        .lazy(true)
        .provider(world.members.clone())
        .http_basic(basic())
        .entry_point("form_login")
        .switch_user(SwitchUser::new())
        .remember_me(
            RememberMe::new()
                .secret(Secrets::new(SECRET).unwrap())
                .lifetime(Duration::from_secs(604_800)),
        )
        .login_throttling(
            LoginThrottling::new()
                .max_attempts(2)
                .interval(Duration::from_secs(900)),
        );
    SecurityLayer::builder(authorizer.build().unwrap())
        .hashers(hashers.build().unwrap())
        .hide_user_not_found(false)
        .access_denied_url("/sorry")
        .firewall(
            Firewall::new("assets")
                .pattern("^/(css|js)/")
                .security(false),
        )
        .firewall(
            Firewall::new("api")
                .pattern("^/api(?=/|$)")
                .stateless(true)
                .provider(everyone)
                .http_basic(basic()),
        )
        .firewall(main)
        .access_control(rule("^/back", "ROLE_ADMIN"))
        .access_control(rule("^/office", "PUBLIC_ACCESS").ips(["10.0.0.0/8", "::1"]))
        .access_control(rule("^/office", "ROLE_USER").ips(["192.0.2.7", "192.0.2.8"]))
        .access_control(rule("^/office", "ROLE_NOBODY"))
        .access_control(
            rule("^/files/[^/]++/edit$", "ROLE_EDITOR")
                .roles(["ROLE_OWNER"])
                .methods(["GET", "POST"]),
        )
        .access_control(
            AccessRule::new()
                .path("^/pay")
                .requires_channel(Channel::Https),
        )
        .access_control(
            rule("^/api", "IS_AUTHENTICATED")
                .host(r"^example\.com$")
                .port(80),
        )
        .access_control(
            rule("^/hook", "ROLE_ADMIN")
                .allow_if("request.client_ip == '10.0.0.1' or request.headers['x-hook'] != null"),
        )
}

/// Everything that a range of clients can observe.
async fn transcript(world: &World, layer: SecurityLayerBuilder) -> Vec<String> {
    let (app, mut lines) = (serve(layer.clock(world.time.clock())), Vec::new());
    for name in ["user", "admin", "locked", "nobody"] {
        let client = Client::new(&app);
        let login = client.log_in_with(name, &[("_remember_me", "on")]).await;
        lines.push(format!(
            "{name}: {} {}",
            client.get("/login").await.text,
            login.header("set-cookie").contains("Max-Age=604800")
        ));
        for path in [
            "/admin",
            "/back",
            "/css/a",
            "/api",
            "/apiary",
            "/office",
            "/files/a/edit",
            "/pay",
            "/hook",
        ] {
            for (method, address) in [
                ("GET", "192.0.2.1"),
                ("PUT", "192.0.2.8"),
                ("POST", "10.0.0.1"),
                ("GET", "::1"),
            ] {
                let answer = client.clone().at(address).request(method, path).await;
                lines.push(format!(
                    "{name} {method} {path} from {address}: {} {}",
                    answer.brief(),
                    answer.header("www-authenticate")
                ));
            }
        }
        lines.push(
            client
                .submit("/?_switch_user=other", "switch_user", &[])
                .await
                .brief()
                + &client.who().await,
        );
        lines.push(client.log_out().await.brief());
    }
    for (name, password, path) in [
        ("robot", "1.50", "/api"),
        ("robot", "1.5", "/api"),
        ("retired", "100%", "/api"),
        ("robot", "1.50", "/"),
        ("robot", "x", "/"),
        ("robot", "x", "/"),
    ] {
        let answer = Client::new(&app).get(path).basic(name, password).await;
        lines.push(format!(
            "{name} {password} {path}: {} {}",
            answer.brief(),
            answer.header("retry-after")
        ));
    }
    lines
}

#[tokio::test]
async fn a_file_behaves_as_the_same_set_up_in_code() {
    let (world, config) = (
        World::default(),
        loader()
            .environment("test")
            .load("modern.yaml", MODERN)
            .unwrap(),
    );
    assert!(config.warnings().is_empty());
    let from_file = transcript(
        &world,
        config
            .layer(Authorizer::builder(), &bindings(&world))
            .unwrap(),
    )
    .await;
    assert_eq!(from_file, transcript(&world, in_code(&world)).await);
    for line in [
        "user GET /back from ::1: 302 /sorry ",
        "user POST /hook from 10.0.0.1: 200 user ",
        "admin GET /hook from ::1: 200 admin ",
        "nobody GET /hook from ::1: 302 /login ",
        "nobody GET /office from ::1: 200 guest ",
        "locked: locked|This account is locked. false",
        "robot 1.50 /api: 200 robot ",
        "robot x /: 429 900",
    ] {
        assert!(
            from_file.iter().any(|seen| seen == line),
            "{line} in {from_file:#?}"
        );
    }
}

#[test]
fn however_it_is_saved_it_reads_the_same_and_shows_no_secret() {
    let shown = |bytes: Vec<u8>| format!("{}", loader().load("modern.yaml", bytes).unwrap());
    let plain = shown(MODERN.into());
    assert_contains(&plain, "access_control.1.path: \"^/admin\"\n");
    assert_contains(&plain, "firewalls.main.login_throttling.max_attempts: 5\n");
    assert!(
        !plain.contains(SECRET) && !plain.contains("1.50"),
        "{plain}"
    );
    for text in [
        MODERN.to_owned(),
        format!("\u{feff}{MODERN}"),
        MODERN.replace('\n', "  \r\n"),
        MODERN.replace('\n', "\r"),
        format!("---\n{}", MODERN.trim_end()),
    ] {
        assert_eq!(
            shown(text.encode_utf16().flat_map(u16::to_le_bytes).collect()),
            plain
        );
        assert_eq!(
            shown(text.encode_utf16().flat_map(u16::to_be_bytes).collect()),
            plain
        );
        assert_eq!(shown(text.into()), plain);
    }
}

#[test]
fn all_that_is_unbound_comes_in_one_error() {
    let config = loader().load("modern.yaml", MODERN).unwrap();
    let names = [
        r"entity App\Entity\Member",
        "password_hasher app.hasher",
        "route app_login",
        "route app_sorry",
        r"user_checker App\Security\MemberChecker",
        r"user_class App\Entity\Member",
    ];
    assert_eq!(Vec::from_iter(config.names_to_bind()), names);
    let error = config
        .layer(
            Authorizer::builder(),
            &Bindings::new().route("app_sorry", "/"),
        )
        .unwrap_err();
    assert_eq!(error.findings().len(), 5);
    assert_contains(error, "nothing is bound to the route app_login");
}

#[tokio::test]
async fn an_older_file_loads_too() {
    struct ByHeader;

    #[async_trait]
    impl Authenticator for ByHeader {
        fn name(&self) -> &'static str {
            "header"
        }

        fn supports(&self, request: &RequestInfo) -> bool {
            request.headers().contains_key("x-trusted")
        }

        async fn authenticate(&self, _: &Visit) -> Result<Credentials, LoginFailure> {
            Ok(Credentials::proven_name("other"))
        }
    }

    let world = World::default();
    let bindings = bindings(&world)
        .authenticator(r"App\Security\HeaderAuthenticator", ByHeader)
        .entry_point_handler("app.entry_point", async |_| "please log in")
        .success_handler("app.welcome", async |_, _| "welcome");
    let config = Loader::new()
        .load(
            "legacy.yaml",
            include_str!("../../fixtures/config/legacy.yaml"),
        )
        .unwrap();
    let client = Client::new(&serve(
        config.layer(Authorizer::builder(), &bindings).unwrap(),
    ));
    assert_eq!(client.get("/account").await.text, "please log in");
    assert_eq!(
        client.get("/account").header("x-trusted", "").await.text,
        "other"
    );
    assert_eq!(client.log_in("user").await.text, "welcome");
    assert!(world.members.hash_of("user").starts_with("$2y$04$"));
    assert_eq!(client.log_out().await.brief(), "302 /login");

    for key in ["custom_authenticator", "custom_authenticators"] {
        let yaml = format!(
            r"security: {{ providers: {{ a: {{ id: app.members }} }}, firewalls: {{ main: {{ {key}: App\Security\HeaderAuthenticator }} }} }}"
        );
        let config = Loader::new().load("newer.yaml", yaml).unwrap();
        let client = Client::new(&serve(
            config.layer(Authorizer::builder(), &bindings).unwrap(),
        ));
        assert_eq!(
            client.get("/who").header("x-trusted", "").await.text,
            "other"
        );
    }
}

#[tokio::test]
#[ignore = "needs slapd: run tests/services.sh"]
async fn ldap_providers_and_logins_load() {
    let yaml = r"
security:
    providers:
        directory:
            ldap:
                service: Symfony\Component\Ldap\Ldap
                base_dn: ou=people,dc=example,dc=com
                search_dn: cn=search,dc=example,dc=com
                search_password: search-password
                default_roles: ROLE_USER
                uid_key: uid
                group_roles: { 'cn=admins,dc=example,dc=com': ROLE_ADMIN }
    firewalls:
        main:
            entry_point: form_login_ldap
            form_login_ldap: { service: &ldap Symfony\Component\Ldap\Ldap, dn_string: 'uid={username},ou=people,dc=example,dc=com' }
            json_login_ldap: { service: *ldap }
            http_basic_ldap: { service: *ldap, dn_string: 'dc=example,dc=com', query_string: '(uid={username})' }
    access_control:
        - { path: ^/admin, roles: ROLE_ADMIN }
";
    let server = LdapServer::builder(assize_tests::services::variable("ASSIZE_LDAP"))
        .build()
        .unwrap();
    let bindings = Bindings::new().ldap_server(r"Symfony\Component\Ldap\Ldap", server);
    let client = Client::new(&serve(
        Loader::new()
            .load("ldap.yaml", yaml)
            .unwrap()
            .layer(Authorizer::builder(), &bindings)
            .unwrap(),
    ));
    assert_eq!(
        (
            client.get("/admin").basic("admin", PASSWORD).await.status,
            client.get("/admin").basic("admin", "x").await.status
        ),
        (200, 401)
    );
    client.log_in("user").await;
    assert_eq!(client.get("/admin").await.status, 403);
    client
        .post_json(
            "/login_check",
            serde_json::json!({ "username": "admin", "password": PASSWORD }),
        )
        .await;
    assert_eq!(client.get("/admin").await.brief(), "200 admin");
}
