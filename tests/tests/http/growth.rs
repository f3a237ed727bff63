//! What a guest sends, and what the rules hold, cost work in proportion to their size.

use assize::Authorizer;
use assize::http::SecurityLayer;
use assize_tests::client::Client;
use assize_tests::logs::Logs;
use assize_tests::site::{World, main_firewall, routes, rule};
use assize_tests::{assert_contains, now};

fn layer(patterns: impl IntoIterator<Item = String>) -> SecurityLayer {
    let builder = World::default().bare(Authorizer::manual().build().unwrap());
    let rules = patterns
        .into_iter()
        .map(|pattern| rule(&pattern, "ROLE_ADMIN"));
    rules
        .fold(builder, |builder, rule| builder.access_control(rule))
        .build()
        .unwrap()
}

fn first_match(layer: &SecurityLayer, path: &str) -> Option<usize> {
    let guest = layer.authorizer().security(assize::Token::anonymous());
    let request = axum::http::Request::get(path).body(()).unwrap();
    now(layer.access(&guest, &request)).unwrap().rule()
}

#[tokio::test]
async fn a_pattern_with_look_around_is_not_tried_on_a_long_path() {
    let site = |pattern: &str| Client::new(&routes().layer(layer([pattern.to_owned()])));
    let path = |length: usize| "/a".repeat(1024) + &"a".repeat(length - 2048);
    let client = site(r"/(?!.*\.css$)admin");
    assert_eq!(client.get(&path(2048)).await.status, 200);
    let refused = client.get(&path(2049)).await;
    assert_eq!(refused.status, 400);
    assert_contains(refused.text, "2048 bytes");

    let client = site("^/admin/(?!login)");
    assert_eq!(client.get(&path(60_000)).await.status, 200);
    assert_eq!(
        client.get(&format!("/admin{}", path(2048))).await.status,
        400
    );
}

#[test]
fn a_path_that_names_many_rules_meets_no_cliff() {
    let [few, many] = [100, 500].map(|count| {
        let layer = layer((0..count).map(|n| format!(r"/s{n}/.*\.pdf$")));
        let path = String::from_iter((0..2000).map(|n| format!("/s{}", n * 7 % count)));
        assert_eq!(first_match(&layer, "/s7/a.pdf"), Some(7));
        allocation_counter::measure(|| assert_eq!(first_match(&layer, &path), None)).bytes_total
    });
    assert!(many < few * 6 && many < 4 << 20, "{few} and {many} bytes");
}

#[test]
fn rules_take_memory_in_proportion_to_their_number() {
    let [few, many] = [500, 3000].map(|count| {
        let patterns = (0..count).flat_map(|n| [format!("^/s{n}/"), format!("^/(en|fr)/s{n}/")]);
        let build = || assert_eq!(first_match(&layer(patterns), "/fr/s7/"), Some(15));
        allocation_counter::measure(build).bytes_max
    });
    assert!(many < few * 7, "{few} and {many} bytes");
}

#[test]
fn a_pattern_that_takes_megabytes_is_warned_of() {
    for (pattern, is_warned_of) in [
        (r"^/u/\w{1,64}$", true),
        ("^/u/[A-Za-z0-9_]{1,64}$", false),
        (r"^/u/\w+/\d+$", false),
    ] {
        let logs = Logs::capture();
        assert_eq!(
            first_match(&layer([pattern.to_owned()]), "/u/a").is_some(),
            pattern.contains("64")
        );
        assert_eq!(
            logs.text().contains("takes much memory"),
            is_warned_of,
            "{pattern}"
        );
    }
}

#[tokio::test]
async fn a_refused_path_is_cut_in_the_log() {
    let client = World::default().client(main_firewall());
    let logs = Logs::capture();
    client.get(&format!("/admin/{}", "a".repeat(60_000))).await;
    assert_contains(logs.text(), "/admin/aaa");
    assert!(logs.text().len() < 2000);
}
