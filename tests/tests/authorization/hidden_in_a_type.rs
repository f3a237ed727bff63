//! A `Security` or a subject inside another type.

use std::any::Any;
use std::borrow::Borrow;
use std::sync::Arc;

use assize::http::{Firewall, HttpBasic};
use assize::integration::axum::CurrentUser;
use assize::prelude::*;
use assize::{Foreign, Support};
use assize_tests::client::Client;
use assize_tests::scripted::{Answer, Calls};
use assize_tests::site::World;
use assize_tests::users::PASSWORD;
use assize_tests::{Account, account, login, now};
use axum::extract::State;
use axum::routing::get;

type Outcome = Result<(), AccessDenied>;
type Auth = Security;

fn admin_and_guest() -> (Security, Security) {
    let authorizer = Authorizer::manual().build().unwrap();
    (
        authorizer.security(login("admin", &["ROLE_ADMIN"])),
        authorizer.security(Token::anonymous()),
    )
}

#[derive(Clone)]
struct App {
    /// For the application's own background jobs.
    jobs: Security,
}

fn app() -> App {
    let authorizer = Authorizer::manual().build().unwrap();
    let jobs = authorizer.security(Token::offline(account("cron", &["ROLE_ADMIN"])));
    App { jobs }
}

fn site(router: axum::Router<App>) -> Client {
    let layer = World::default().layer(Firewall::new("main").http_basic(HttpBasic::new()));
    Client::new(&router.with_state(app()).layer(layer.build().unwrap()))
}

#[tokio::test]
async fn destructuring_the_state_does_not_make_its_security_the_callers() {
    #[is_granted("ROLE_ADMIN")]
    async fn whole(State(app): State<App>) -> Outcome {
        drop(app.jobs);
        Ok(())
    }

    #[is_granted("ROLE_ADMIN")]
    async fn apart(State(App { jobs }): State<App>) -> Outcome {
        drop(jobs);
        Ok(())
    }

    let client = site(
        axum::Router::new()
            .route("/whole", get(whole))
            .route("/apart", get(apart)),
    );
    assert_eq!(client.get("/whole").await.status, 401);
    assert_eq!(client.get("/apart").await.status, 401);
}

#[tokio::test]
async fn destructuring_the_state_beside_a_security_parameter_still_admits_an_admin() {
    #[is_granted("ROLE_ADMIN")]
    async fn apart(_security: Security, State(App { jobs }): State<App>) -> Outcome {
        drop(jobs);
        Ok(())
    }

    let client = site(axum::Router::new().route("/apart", get(apart)));
    assert_eq!(
        client.get("/apart").basic("admin", PASSWORD).await.status,
        200
    );
}

#[test]
fn an_aliased_security_behind_a_bound_is_not_passed_over() {
    #[is_granted("ROLE_ADMIN")]
    fn opaque(_who: impl Borrow<Auth>) -> Outcome {
        Ok(())
    }

    #[is_granted("ROLE_ADMIN")]
    fn generic<W: std::ops::Deref<Target = Auth>>(_who: W) -> Outcome {
        Ok(())
    }

    let (admin, guest) = admin_and_guest();
    let granted = admin.sync_scope(|| [opaque(&guest).is_ok(), generic(&guest).is_ok()]);
    assert_eq!(granted, [false; 2]);
}

#[test]
fn an_aliased_security_in_a_wrapper_is_not_passed_over() {
    type Call<'a> = (&'a Security, u32);

    #[is_granted("ROLE_ADMIN")]
    fn tuple(_call: Call<'_>) -> Outcome {
        Ok(())
    }

    #[is_granted("ROLE_ADMIN")]
    fn result(_who: Result<Auth, AccessDenied>) -> Outcome {
        Ok(())
    }

    #[is_granted("ROLE_ADMIN")]
    fn locked(_who: &std::sync::RwLock<Auth>) -> Outcome {
        Ok(())
    }

    #[is_granted("ROLE_ADMIN")]
    fn actix(_who: actix_web::web::Data<Auth>) -> Outcome {
        Ok(())
    }

    let (admin, guest) = admin_and_guest();
    let granted = admin.sync_scope(|| {
        [
            tuple((&guest, 1)).is_ok(),
            result(Ok(guest.clone())).is_ok(),
            locked(&guest.clone().into()).is_ok(),
            actix(actix_web::web::Data::new(guest.clone())).is_ok(),
        ]
    });
    assert_eq!(granted, [false; 4]);
}

#[test]
fn an_aliased_security_whose_pattern_binds_nothing_is_not_passed_over() {
    #[is_granted("ROLE_ADMIN")]
    async fn purge(axum::Extension(_): axum::Extension<Auth>) -> Outcome {
        Ok(())
    }

    let (admin, guest) = admin_and_guest();
    assert!(
        admin
            .sync_scope(|| now(purge(axum::Extension(guest))))
            .is_err()
    );
}

#[test]
fn a_default_method_called_on_a_security_checks_that_security() {
    trait Purge {
        #[is_granted("ROLE_ADMIN")]
        fn purge(&self) -> Outcome {
            Ok(())
        }
    }
    impl Purge for Security {}

    let (admin, guest) = admin_and_guest();
    assert!(admin.sync_scope(|| guest.purge()).is_err());
}

struct Order;

fn with_a_veto_on<T: Any>(other: Option<Support>) -> Security {
    let calls = Calls::default();
    let mut builder = Authorizer::manual()
        .voter(calls.voter("veto", Support::any().veto().subject::<T>(), Answer::Deny))
        .voter(calls.voter("anyone", Support::attributes(["SHIP"]), Answer::Grant));
    if let Some(support) = other {
        builder = builder.voter(calls.voter("other", support, Answer::Deny));
    }
    builder.build().unwrap().security(Token::anonymous())
}

#[test]
fn current_user_inside_foreign_does_not_skip_the_veto_on_the_user() {
    let security = with_a_veto_on::<Account>(None);
    let user = CurrentUser(Arc::new(account("reader", &[])));
    assert!(!security.is_granted("SHIP", &*user));
    assert!(!security.is_granted("SHIP", &Foreign(&user)));
}

#[test]
fn a_wrapper_of_an_unlisted_crate_inside_foreign_does_not_skip_the_veto() {
    let security = with_a_veto_on::<Order>(None);
    assert!(!security.is_granted("SHIP", &Foreign(&tonic::Request::new(Order))));
    assert!(!security.is_granted("SHIP", &Foreign(&axum::http::Request::new(Order))));
}

#[test]
fn a_voter_on_the_wrapper_for_another_attribute_does_not_hide_the_veto() {
    let orders = vec![Order];
    assert!(!with_a_veto_on::<Order>(None).is_granted("SHIP", &Foreign(&orders)));
    let export = Support::attributes(["EXPORT"]).subject::<Vec<Order>>();
    assert!(!with_a_veto_on::<Order>(Some(export)).is_granted("SHIP", &Foreign(&orders)));
}
