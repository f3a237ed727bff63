use assize::Authorizer;
use assize::http::{AccessRule, Firewall, Visit};
use assize_tests::client::Client;
use assize_tests::site::{World, main_firewall, rule, serve};
use assize_tests::{assert_contains, seeded};
use axum::Router;
use axum::routing::get;
use proptest::prelude::*;

/// Each handler says whether it is meant to be open, and which firewall it is meant to be under.
fn site(allow_ambiguous: bool) -> Router {
    let says = |what: &'static str| {
        async move |visit: Visit| format!("{what} under {}", visit.firewall().unwrap())
    };
    let layer = World::default()
        .bare(Authorizer::manual().build().unwrap())
        .allow_ambiguous_paths(allow_ambiguous)
        .firewall(Firewall::new("assets").pattern("^/css/").security(false))
        .firewall(Firewall::new("api").pattern("^/api/").stateless(true))
        .firewall(Firewall::new("main"))
        .access_control(rule(
            "^/(login$|café$|api/ping$|files/[^/]+/public$)",
            "PUBLIC_ACCESS",
        ))
        .access_control(rule("^/", "ROLE_ADMIN"));
    let files = Router::new()
        .route("/files/{name}", get(says("closed")))
        .route("/files/{name}/public", get(says("open main")));
    Router::new()
        .route("/login", get(says("open main")))
        .route("/caf%C3%A9", get(says("open main")))
        .route("/css/", get(says("open assets")))
        .route("/css/{*file}", get(says("open assets")))
        .route("/{page}", get(says("closed")))
        .nest(
            "/admin",
            Router::new()
                .route("/", get(says("closed")))
                .route("/login", get(says("closed"))),
        )
        .nest(
            "/api",
            Router::new()
                .route("/ping", get(says("open api")))
                .route("/{*rest}", get(says("closed"))),
        )
        .merge(files)
        .fallback(says("closed"))
        .layer(layer.build().unwrap())
}

pub(crate) fn spelling() -> impl Strategy<Value = String> {
    let plain = [
        "/login",
        "/css/a",
        "/admin",
        "/admin/login",
        "/api/ping",
        "/api/x",
        "/files/a",
        "/files/a/public",
    ];
    let noise = [
        "/", "/.", "/..", "%2F", "%2e", "%25", "\\", ";", "%00", "%0A", "%FF", "%", "/css/..",
        "/login", "?", "/public",
    ];
    let edit = (
        any::<prop::sample::Index>(),
        0..4_u8,
        prop::sample::select(noise.to_vec()),
    );
    (
        prop::sample::select(plain.to_vec()),
        prop::collection::vec(edit, 0..4),
    )
        .prop_map(|(plain, edits)| {
            let mut path = plain.to_owned();
            for (index, kind, noise) in edits {
                let at = 1 + index.index(path.len() - 1);
                let byte = path.as_bytes()[at];
                match kind {
                    0 => path.replace_range(at..=at, &format!("%{byte:02X}")),
                    1 => path.replace_range(at..=at, &format!("%{byte:02x}")),
                    2 => path.insert_str(at, noise),
                    _ => path.push_str(noise),
                }
            }
            path
        })
}

#[test]
fn no_spelling_reaches_a_handler_under_a_weaker_rule_or_another_firewall() {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .build()
        .unwrap();
    let (clients, reached) = (
        [false, true].map(|allow| Client::new(&site(allow))),
        std::cell::Cell::new(0),
    );
    proptest!(seeded(4000), |(path in spelling())| {
        for client in &clients {
            let answer = runtime.block_on(client.get(&path).into_future());
            if answer.status == 200 {
                reached.set(reached.get() + 1);
                prop_assert!(["open main under main", "open api under api", "open assets under assets"].contains(&&*answer.text), "{}", answer.text);
            } else {
                prop_assert!([400, 401].contains(&answer.status));
            }
        }
    });
    assert!(reached.get() > 1000);
}

#[tokio::test]
async fn only_a_browsers_spelling_of_a_letter_reaches_its_route() {
    let client = Client::new(&site(false));
    assert_eq!(client.get("/caf%C3%A9").await.text, "open main under main");
    for path in ["/caf%c3%a9", "/caf%C3%a9", "/café"] {
        assert_eq!(client.get(path).await.status, 401, "{path}");
    }
}

#[tokio::test]
async fn a_bad_byte_does_not_hide_the_query_from_a_rule() {
    let exports = AccessRule::new().request_matcher(|request| request.query("export").is_some());
    let layer = World::default()
        .layer(main_firewall())
        .access_control(exports.roles(["ROLE_ADMIN"]));
    assert_eq!(
        Client::new(&serve(layer))
            .get("/list?export=1&x=%FF")
            .await
            .brief(),
        "302 /login"
    );
}

#[tokio::test]
async fn a_layer_inside_a_nested_router_sees_the_full_path() {
    let inner = serve(World::default().layer(main_firewall()));
    for app in [
        Router::new().nest("/admin", inner.clone()),
        Router::new().nest_service("/admin", inner),
    ] {
        assert_eq!(
            Client::new(&app).get("/admin/note").await.brief(),
            "302 /login"
        );
    }
}

#[tokio::test]
async fn ambiguous_paths_name_their_fault_and_are_judged_tidied_too_if_let_in() {
    let world = World::default();
    let strict = world.client(main_firewall());
    for (path, fault) in [
        ("//a", "two slashes"),
        ("/a/%2e%2e/b", "segment"),
        ("/a%5Cb", "backslash"),
        ("/%FF", "UTF-8"),
    ] {
        let answer = strict.get(path).await;
        assert_eq!(answer.status, 400);
        assert_contains(answer.text, fault);
    }
    assert_eq!(strict.get("/%2Fadmin").await.brief(), "302 /login");

    let lenient = Client::new(&serve(
        world.layer(main_firewall()).allow_ambiguous_paths(true),
    ));
    assert_eq!(lenient.get("/a//b").await.brief(), "200 guest");
    for path in ["//admin", "/x/../admin", "/admin/../x", "/%5Cadmin"] {
        assert_eq!(lenient.get(path).await.brief(), "302 /login", "{path}");
    }
}

#[tokio::test]
async fn a_character_that_clients_spell_either_way_opens_no_other_route() {
    use assize_tests::site::{World, main_firewall, rule};

    for (bare, escaped) in [("[", "%5B"), ("]", "%5D"), ("|", "%7C"), ("^", "%5E")] {
        for (route, other_spelling) in [(bare, escaped), (escaped, bare)] {
            let layer = World::default()
                .bare(assize::Authorizer::manual().build().unwrap())
                .firewall(main_firewall())
                .access_control(rule("^/(login|files/.*)$", "PUBLIC_ACCESS"))
                .access_control(rule(&format!("^/a\\{bare}$"), "PUBLIC_ACCESS"))
                .access_control(rule("^/", "ROLE_ADMIN"));
            let app = axum::Router::new()
                .route(&format!("/a{route}"), axum::routing::get("public"))
                .route("/files/{name}", axum::routing::get("file"))
                .fallback(async || "private")
                .layer(layer.build().unwrap());
            let guest = assize_tests::client::Client::new(&app);
            assert_eq!(
                guest.get(&format!("/a{other_spelling}")).await.brief(),
                "302 /login"
            );
            assert_eq!(
                guest.get(&format!("/files/{other_spelling}")).await.brief(),
                "200 file"
            );
        }
    }
}
