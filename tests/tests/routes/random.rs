//! The report against real requests, for random routes, rules, hierarchies and guards.

use assize::Authorizer;
use assize::http::*;
use assize::integration::axum::Require;
use assize::integration::axum::routing::{AuditMode, MethodRoutes, Routes, any, get, post};
use assize_tests::STRATEGIES;
use assize_tests::client::Client;
use assize_tests::site::World;
use assize_tests::users::{CountingHasher, Member, PASSWORD};
use fastrand::Rng;

use crate::handlers::{Pages, both, edit, either, open, own};
use crate::verdict;

const ROLES: [&str; 4] = ["ROLE_A", "ROLE_B", "ROLE_C", "ROLE_USER"];
const LEVELS: [&str; 4] = [
    "PUBLIC_ACCESS",
    "IS_AUTHENTICATED",
    "IS_AUTHENTICATED_FULLY",
    "IS_REMEMBERED",
];
const PATHS: [&str; 6] = [
    "/",
    "/x",
    "/{id}",
    "/{id}/edit",
    "/y/z{id}",
    "/files/{*rest}",
];
const VALUES: [&str; 5] = ["7", "new", "%C3%A9", "edit", "%D9%A3"];
const PATTERNS: [&str; 14] = [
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
        .deny_unmatched(random.u8(..4) == 0);
    let layer =
        layer.firewall(special.pattern(random.choice(["^/b/files", r"^/c/\d", "^/c/y"]).unwrap()));
    let layer = layer.firewall(main.remember_me(RememberMe::new().always_remember_me(true)));
    (0..random.u8(..6))
        .fold(layer, |layer, _| layer.access_control(rule(random)))
        .build()
        .unwrap()
}

#[tokio::test]
async fn what_is_called_shut_is_shut_and_what_is_called_open_is_open() {
    let mut checked = [0; 2];
    for seed in 0..std::env::var("ASSIZE_MODEL_SEEDS").map_or(60, |count| count.parse().unwrap()) {
        let (random, mut routes, mut declared) =
            (&mut Rng::with_seed(seed), Routes::new(), Vec::new());
        for prefix in ["/a", "/b", "/c"] {
            let mut inner = Routes::new();
            for path in random.choose_multiple(PATHS, 3) {
                let (method, handler) = handler(random);
                inner = inner.route(path, handler);
                declared.push((method, format!("{prefix}{}", path.trim_end_matches('/'))));
            }
            if random.u8(..5) == 0 {
                inner = inner.route_layer(Require::new(attribute(random)));
            }
            routes = routes.merge(Routes::new().nest(prefix, inner));
        }
        let layer = layer(random);
        let report = routes.audit(&layer).report();
        let client = Client::new(&routes.into_router(layer, AuditMode::Warn).unwrap());
        let remembered = client.copy();
        remembered
            .post_json(
                "/enter",
                serde_json::json!({ "username": "ROLE_USER", "password": PASSWORD }),
            )
            .await;
        remembered.drop_session();

        for (method, path) in &declared {
            for visitor in ROLES.into_iter().chain(["guest", "remembered"]) {
                let is_open = match verdict(&report, &format!("{method} {path}"), visitor).unwrap()
                {
                    "open" => true,
                    "shut" => false,
                    _ => continue,
                };
                for value in VALUES {
                    let url = path
                        .replace("{id}", value)
                        .replace("{*rest}", &format!("{value}/{value}"));
                    let sent = match *method {
                        "GET" => random.choice(["GET", "HEAD"]).unwrap(),
                        "ANY" => random.choice(["GET", "POST", "PUT"]).unwrap(),
                        method => method,
                    };
                    let answer = match visitor {
                        "guest" => client.request(sent, &url).await,
                        "remembered" => remembered.request(sent, &url).await,
                        role => client.request(sent, &url).basic(role, PASSWORD).await,
                    };
                    let expected: &[u16] = if is_open { &[200] } else { &[401, 403] };
                    assert!(
                        expected.contains(&answer.status),
                        "seed {seed}: {visitor} {sent} {url} gave {}\n{report}",
                        answer.status
                    );
                    checked[usize::from(is_open)] += 1;
                }
            }
        }
    }
    println!("shut and open: {checked:?}");
    assert!(checked.iter().all(|&count| count > 1000), "{checked:?}");
}
