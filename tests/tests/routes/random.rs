//! The report against real requests, for random routes, rules, hierarchies and guards.

use assize::Authorizer;
use assize::http::*;
use assize::integration::axum::Require;
use assize::integration::axum::routing::{
    Admission, AuditMode, MethodRoutes, Routes, any, get, post,
};
use assize_tests::STRATEGIES;
use assize_tests::client::Client;
use assize_tests::site::World;
use assize_tests::users::{CountingHasher, Member, PASSWORD};
use axum::Router;
use fastrand::Rng;

use crate::handlers::{Pages, both, edit, either, open, own};

const ROLES: [&str; 4] = ["ROLE_A", "ROLE_B", "ROLE_C", "ROLE_USER"];
const LEVELS: [&str; 4] = [
    "PUBLIC_ACCESS",
    "IS_AUTHENTICATED",
    "IS_AUTHENTICATED_FULLY",
    "IS_REMEMBERED",
];
const PATHS: [&str; 10] = [
    "/",
    "/x",
    "/{id}",
    "/{id}/edit",
    "/y/z{id}",
    "/files/{*rest}",
    "/%40me/{id}",
    "/café/{id}",
    "/[x]/{id}/{part}",
    "/x%2Fedit",
];
const VALUES: [&str; 13] = [
    "7",
    "new",
    "%C3%A9",
    "edit",
    "%D9%A3",
    "%6Eew",
    "7%2Fedit",
    "%2F",
    "%2F7",
    "7%2f",
    "..%2F..%2Fb%2Fx",
    "[",
    "%0A",
];
const PATTERNS: [&str; 21] = [
    "^/a",
    "^/a/",
    "^/a$",
    "^/b/x",
    "/edit$",
    r"^/a/\d+",
    "^/[ab]/[^/]+/edit",
    "^/b/(?!new)",
    "^/(a|c)/files/",
    "é",
    "^/",
    "^/c/y/z",
    r"^/b/[0-9]+$",
    "(?i)^/C/",
    "^/a/[^/]+$",
    "/@me/[^/]+$",
    "/%40me/",
    "/café/[^/]+$",
    r"/\[x\]/",
    "^/[abc]/edit$",
    "^/[abc]/$",
];

fn attribute(random: &mut Rng) -> &'static str {
    random.choice([ROLES, ROLES, LEVELS].concat()).unwrap()
}

fn handler(random: &mut Rng) -> (&'static str, MethodRoutes) {
    let method = random.choice(["GET", "POST", "ANY"]).unwrap();
    macro_rules! one_of {
        ($($handler:expr),*) => {
            vec![$(match method { "GET" => get($handler), "POST" => post($handler), _ => any($handler) }),*]
        };
    }
    let mut all = one_of![
        open,
        open,
        Pages::edit,
        Pages::open,
        edit,
        either,
        both::<1>,
        own
    ];
    let chosen = all.swap_remove(random.usize(..all.len()));
    (
        method,
        if random.u8(..5) == 0 {
            chosen.route_layer(Require::new(attribute(random)))
        } else {
            chosen
        },
    )
}

fn rule(random: &mut Rng) -> AccessRule {
    let rule = AccessRule::new()
        .path(random.choice(PATTERNS).unwrap())
        .roles([attribute(random)]);
    match random.u8(..12) {
        0..3 => rule.roles([attribute(random)]),
        3 | 4 => rule.methods([random.choice(["GET", "POST", "HEAD"]).unwrap()]),
        5 => rule.requires([attribute(random)]),
        6 => rule.ips([random.choice(["192.0.2.0/24", "10.0.0.1"]).unwrap()]),
        7 => rule.allow_if("request.method == 'POST'"),
        _ => rule,
    }
}

fn layer(random: &mut Rng) -> SecurityLayer {
    let world = World::default();
    for role in ROLES {
        world.members.add(Member {
            roles: vec![role],
            ..Member::new(role, &CountingHasher::stored(PASSWORD))
        });
    }
    let edges = Vec::from_iter((0..random.u8(..4)).map(|_| {
        (
            random.choice(ROLES).unwrap(),
            [random.choice(ROLES).unwrap()],
        )
    }));
    let authorizer = Authorizer::builder()
        .role_hierarchy(edges)
        .known_roles(ROLES)
        .strategy(random.choice(STRATEGIES).unwrap());
    let basic = |name| Firewall::new(name).http_basic(HttpBasic::new());
    let special = match random.bool() {
        true => Firewall::new("special").security(false),
        false => basic("special").stateless(true),
    };
    let main = basic("main")
        .pattern("^/(a|b|c/x|enter)")
        .json_login(JsonLogin::new().check_path("/enter"));
    let layer = world
        .bare(authorizer.build().unwrap())
        .deny_unmatched(random.u8(..4) == 0)
        .allow_ambiguous_paths(random.u8(..5) == 0);
    let layer =
        layer.firewall(special.pattern(random.choice(["^/b/files", r"^/c/\d", "^/c/y"]).unwrap()));
    let layer = layer.firewall(main.remember_me(RememberMe::new().always_remember_me(true)));
    (0..random.u8(..6))
        .fold(layer, |layer, _| layer.access_control(rule(random)))
        .build()
        .unwrap()
}

/// Audited routes, and a plain router of the same shape whose handlers say which they are.
#[derive(Default)]
struct Site {
    routes: Routes,
    twin: Router,
    /// Each handler's number, method and path. A fallback has no method.
    handlers: Vec<(u64, Option<&'static str>, String)>,
}

impl Site {
    fn random(random: &mut Rng, depth: u8) -> Self {
        let mut site = Self::default();
        let count = random.usize(1..4);
        for path in random.choose_multiple(PATHS, count) {
            let ((method, handler), number) = (handler(random), random.u64(..));
            let says = move || async move { [("handler", number)] };
            let twin = match method {
                "GET" => axum::routing::get(says),
                "POST" => axum::routing::post(says),
                _ => axum::routing::any(says),
            };
            (site.routes, site.twin) = (
                site.routes.route(path, handler),
                site.twin.route(path, twin),
            );
            site.handlers.push((number, Some(method), path.to_owned()));
        }
        for prefix in ["/a", "/b", "/c"]
            .into_iter()
            .take(3 - usize::from(depth))
            .filter(|_| depth < 2)
        {
            let inner = Self::random(random, depth + 1);
            site.routes = site.routes.merge(Routes::new().nest(prefix, inner.routes));
            site.twin = site.twin.merge(Router::new().nest(prefix, inner.twin));
            let below = |(number, method, path): (_, _, String)| {
                (
                    number,
                    method,
                    format!("{prefix}{}", path.trim_end_matches('/')),
                )
            };
            site.handlers.extend(inner.handlers.into_iter().map(below));
        }
        if random.u8(..3) == 0 {
            let number = random.u64(..);
            site.routes = if random.bool() {
                site.routes.fallback(edit)
            } else {
                site.routes.public_fallback(open)
            };
            site.twin = site
                .twin
                .fallback(move || async move { [("handler", number)] });
            site.handlers.push((number, None, String::new()));
        }
        site.routes = match random.u8(..12) {
            0 => site.routes.route_layer(Require::new(attribute(random))),
            1 => site.routes.layer(Require::new(attribute(random))),
            _ => site.routes,
        };
        site
    }
}

fn name_in_the_audit(method: Option<&str>, path: &str) -> String {
    method.map_or_else(
        || format!("ANY {path}/* (fallback)"),
        |method| format!("{method} {path}"),
    )
}

#[tokio::test]
async fn what_is_called_shut_is_shut_and_what_is_called_open_is_open() {
    let (mut checked, mut with_escapes) = ([0; 2], 0);
    for seed in 0..std::env::var("ASSIZE_MODEL_SEEDS").map_or(30, |count| count.parse().unwrap()) {
        let random = &mut Rng::with_seed(seed);
        let (site, layer) = (Site::random(random, 0), layer(random));
        let audit = site.routes.audit(&layer);
        let (audited, twin) = (audit.routes(), Client::new(&site.twin));
        let client = Client::new(&site.routes.into_router(layer, AuditMode::Warn).unwrap());
        let remembered = client.copy();
        remembered
            .post_json(
                "/enter",
                serde_json::json!({ "username": "ROLE_USER", "password": PASSWORD }),
            )
            .await;
        remembered.drop_session();

        for (number, method, path) in &site.handlers {
            let name = name_in_the_audit(*method, path);
            let route = audited.iter().find(|route| route.to_string() == name);
            let mut is_reached = false;
            for turn in 0..8 {
                let mut value = || random.choice(VALUES).unwrap();
                let url = match (method, turn) {
                    (None, 0) => format!("{path}/no/such/page/here"),
                    (None, _) => format!("{path}/{}/{}/{}", value(), value(), value()),
                    _ => path
                        .replace("{id}", value())
                        .replace("{part}", value())
                        .replace("{*rest}", &format!("{}/{}", value(), value())),
                };
                let sent = match *method {
                    Some("GET") => random.choice(["GET", "HEAD"]).unwrap(),
                    Some("POST") => "POST",
                    _ => random.choice(["GET", "POST", "PUT"]).unwrap(),
                };
                if twin.request(sent, &url).await.header("handler") != number.to_string() {
                    continue;
                }
                is_reached = true;
                let route = route.unwrap_or_else(|| panic!("seed {seed}: the audit lacks {name}"));
                for (visitor, admission) in route.users().chain([("guest", route.guest())]) {
                    let is_open = *admission == Admission::Open;
                    if let Admission::Depends(on) = admission {
                        with_escapes += usize::from(on == &["escapes in the path"]);
                        continue;
                    }
                    let answer = match visitor {
                        "guest" => client.request(sent, &url).await,
                        "remembered" => remembered.request(sent, &url).await,
                        role => client.request(sent, &url).basic(role, PASSWORD).await,
                    };
                    // The layer could not read the path.
                    if answer.status == 400 && url.contains(['%', '[', 'é']) {
                        continue;
                    }
                    let expected: &[u16] = if is_open { &[200] } else { &[401, 403] };
                    assert!(
                        expected.contains(&answer.status),
                        "seed {seed}: {visitor} {sent} {url} gave {}: {route:#?}",
                        answer.status
                    );
                    checked[usize::from(is_open)] += 1;
                }
            }
            assert!(
                is_reached || method.is_some() || route.is_none(),
                "seed {seed}: {name} never runs"
            );
        }
    }
    println!("shut and open: {checked:?}, and {with_escapes} that depend on escapes");
    assert!(
        checked.iter().all(|&count| count > 1000) && with_escapes > 100,
        "{checked:?} {with_escapes}"
    );
}
