//! Each case is sent through the layer, and also put to `SecurityLayer::access`.

use std::net::SocketAddr;

use assize::Authorizer;
use assize::http::{AccessRule, Firewall, SecurityLayer};
use axum::extract::ConnectInfo;
use axum::http::Request;
use serde::Deserialize;
use tower::ServiceExt;

use crate::conformance::vectors::{Kind, Outcome, expect};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Rule {
    roles: Vec<String>,
    path: Option<String>,
    host: Option<String>,
    port: Option<u16>,
    #[serde(default)]
    methods: Vec<String>,
    #[serde(default)]
    ips: Vec<String>,
}

#[derive(Deserialize)]
struct Sent {
    method: String,
    uri: String,
    host: String,
    port: u16,
    ip: String,
}

#[derive(Deserialize)]
struct Asker {
    kind: Kind,
    roles: Vec<String>,
}

#[derive(Deserialize)]
struct Verdict {
    matched: Option<usize>,
    granted: bool,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Ours {
    Verdict(Verdict),
    Refusal(String),
}

#[derive(Deserialize)]
pub(crate) struct Case {
    rules: Vec<Rule>,
    request: Sent,
    token: Asker,
    #[serde(flatten)]
    symfony: Verdict,
    ours: Option<Ours>,
}

fn rule(given: Rule) -> AccessRule {
    // An empty list in a case is an option that is left out.
    let rule = given
        .roles
        .into_iter()
        .fold(AccessRule::new(), |rule, role| rule.roles([role]));
    let rule = given
        .methods
        .into_iter()
        .fold(rule, |rule, method| rule.methods([method]));
    let rule = given.ips.into_iter().fold(rule, |rule, ip| rule.ips([ip]));
    let rule = given.path.into_iter().fold(rule, AccessRule::path);
    let rule = given.host.into_iter().fold(rule, AccessRule::host);
    given.port.into_iter().fold(rule, AccessRule::port)
}

pub(crate) fn request(case: Case) -> Outcome {
    let authorizer = Authorizer::manual().build().unwrap();
    let (sent, token) = (case.request, case.token.kind.token(case.token.roles));
    let security = authorizer.security(token.clone());
    let builder = SecurityLayer::builder(authorizer)
        .firewall(Firewall::new("main"))
        .https(sent.port == 443)
        .facts(move |_, _| token.clone());
    let layer = case
        .rules
        .into_iter()
        .map(rule)
        .fold(builder, |builder, rule| builder.access_control(rule));
    let layer = layer.build().map_err(|error| error.to_string())?;

    let host = match sent.port {
        port if matches!(port, 80 | 443) || sent.host.ends_with(&format!(":{port}")) => sent.host,
        port => format!("{}:{port}", sent.host),
    };
    let peer = ConnectInfo(SocketAddr::new(sent.ip.parse().unwrap(), 1));
    let request = Request::builder()
        .method(&*sent.method)
        .uri(sent.uri)
        .header("host", host)
        .extension(peer)
        .body(());
    let request = request.map_err(|error| error.to_string())?;

    let runtime = tokio::runtime::Builder::new_current_thread()
        .build()
        .unwrap();
    let access = runtime.block_on(layer.access(&security, &request));
    let app = axum::Router::new().fallback(async || "in").layer(layer);
    let status = runtime
        .block_on(app.oneshot(request.map(|()| axum::body::Body::empty())))
        .unwrap()
        .status()
        .as_u16();

    match case.ours.unwrap_or(Ours::Verdict(case.symfony)) {
        Ours::Refusal(name) => expect(
            "the refusal",
            (&*name, status, access.is_err()),
            ("bad_request", 400, true),
        ),
        Ours::Verdict(expected) => {
            let access = access.map_err(|error| error.to_string())?;
            expect("matched", access.rule(), expected.matched)?;
            expect("granted", access.is_granted(), expected.granted)?;
            expect("reaching the handler", status == 200, expected.granted)
        }
    }
}
