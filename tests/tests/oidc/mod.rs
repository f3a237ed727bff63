//! Tokens and logins that another server vouches for.

mod login;
mod overlaps;
mod policy;
mod presets;
mod quirks;
mod real_provider;
mod refresh;
mod several;
mod symfony;
mod tokens;
mod two_makers;

use assize::Authorizer;
use assize::config::{Bindings, Loader};
use assize_tests::client::Client;
use assize_tests::site::{SECRET, World, serve};

/// A stateless firewall with this `token_handler`, whose users come from the claims alone.
fn api(world: &World, token_handler: &str, bindings: Bindings) -> Client {
    let yaml = format!(
        "security:
            providers: {{ claims: {{ oidc: ~ }} }}
            firewalls:
                api: {{ stateless: true, access_token: {{ token_handler: {token_handler} }} }}
            access_control: [{{ path: ^/admin, roles: ROLE_ADMIN }}]"
    );
    from_yaml(world, &yaml, bindings)
}

fn from_yaml(world: &World, yaml: &str, bindings: Bindings) -> Client {
    let loader = Loader::new().parameter("kernel.secret", SECRET);
    let client = assize::http::OidcClient::new().clock(world.time.clock());
    let bindings = bindings.http_client("http_client", client);
    let config = loader.load("security.yaml", yaml).unwrap();
    let layer = config.layer(Authorizer::manual(), &bindings).unwrap();
    Client::new(&serve(
        layer
            .hashers(world.hasher.hashers())
            .clock(world.time.clock()),
    ))
}

/// The user's name, or the status.
async fn bearer_of(client: &Client, token: &str) -> String {
    let answer = client.get("/who").bearer(token).await;
    match answer.status {
        200 => answer.text,
        status => status.to_string(),
    }
}
