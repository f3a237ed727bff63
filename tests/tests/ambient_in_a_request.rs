//! The fast path remembers who is ambient, and must forget it when a request changes its user.

use assize::authentication::Credentials;
use assize::http::Visit;
use assize::prelude::*;
use assize_tests::client::Client;
use assize_tests::site::{World, main_firewall};
use axum::routing::get;

#[is_granted("ROLE_ADMIN")]
fn as_an_admin() -> Result<(), AccessDenied> {
    Ok(())
}

#[voter(attrs = ["MANAGE"], subject = ())]
struct ByGuard;

impl ByGuard {
    fn can_manage(&self, _: &dyn User) -> bool {
        as_an_admin().is_ok()
    }
}

async fn handler(visit: Visit) -> String {
    let may_manage =
        |security: &Security| [(); 2].map(|()| security.is_granted(ByGuard::MANAGE, &()));
    let user = visit.login(Credentials::proven_name("user")).await.unwrap();
    let before = may_manage(&user);
    let admin = visit
        .login(Credentials::proven_name("admin"))
        .await
        .unwrap();
    format!(
        "{before:?} {:?} {:?}",
        may_manage(&user),
        may_manage(&admin)
    )
}

#[tokio::test]
async fn an_earlier_user_is_not_voted_on_as_the_one_who_logged_in_since() {
    let layer = World::default()
        .bare(Authorizer::builder().build().unwrap())
        .firewall(main_firewall())
        .build()
        .unwrap();
    let client = Client::new(&axum::Router::new().route("/", get(handler)).layer(layer));
    // The second request comes with a login, and its ambient user follows each change.
    for _ in 0..2 {
        assert_eq!(
            client.get("/").await.text,
            "[false, false] [false, false] [true, true]"
        );
    }
}
