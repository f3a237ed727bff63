//! Whatever the application does to the session, an id from before a login is not logged in after it.

use assize::authentication::{Credentials, LoginFailure};
use assize::http::{SessionFixation, SwitchUser, Visit};
use assize_tests::client::Client;
use assize_tests::seeded;
use assize_tests::site::{World, main_firewall, routes};
use axum::extract::Path;
use axum::routing::get;
use proptest::prelude::*;
use proptest::sample::select;
use tower_sessions::Session;

use crate::http::impersonation::switch;

const NEVER_ISSUED: &str = "v1.AAAAAAAAAAAAAAAAAAAAAA";
const CALLS: [&str; 8] = [
    "flush", "cycle_id", "clear", "insert", "save", "delete", "login", "logout",
];

#[derive(Clone, Debug)]
enum Step {
    /// One request, whose handler makes these calls in order.
    Handler(Vec<&'static str>),
    FormLogin,
    Logout,
    Switch(&'static str),
    PlantAnId,
}

async fn run_calls(
    visit: Visit,
    session: Session,
    Path(calls): Path<String>,
) -> Result<(), LoginFailure> {
    for call in calls.split('-') {
        match call {
            "flush" => session.flush().await.unwrap(),
            "cycle_id" => session.cycle_id().await.unwrap(),
            "clear" => session.clear().await,
            "insert" => session.insert("note", fastrand::u64(..)).await.unwrap(),
            "save" => session.save().await.unwrap(),
            "delete" => session.delete().await.unwrap(),
            "login" => drop(visit.login(Credentials::proven_name("admin")).await?),
            _ => visit.logout().await.unwrap(),
        }
    }
    Ok(())
}

fn step() -> impl Strategy<Value = Step> {
    prop_oneof![
        6 => prop::collection::vec(select(&CALLS[..]), 1..5).prop_map(Step::Handler),
        1 => Just(Step::FormLogin),
        1 => Just(Step::Logout),
        2 => select(&["user", "_exit"][..]).prop_map(Step::Switch),
        1 => Just(Step::PlantAnId),
    ]
}

async fn follow(steps: &[Step], is_lazy: bool, fixation: SessionFixation) {
    let firewall = main_firewall().lazy(is_lazy).switch_user(SwitchUser::new());
    let layer = World::default()
        .layer(firewall)
        .session_fixation_strategy(fixation);
    let app = routes()
        .route("/run/{calls}", get(run_calls))
        .layer(layer.build().unwrap());
    let (browser, mut held) = (Client::new(&app), Vec::new());
    // The ids in `held[..outdated]` date from before a login or a switch of user.
    let mut outdated = 0;
    for step in steps {
        held.extend(browser.cookie("assize_session"));
        let changes_user = match step {
            Step::Handler(calls) => {
                let is_impersonating = browser.who().await.contains("really");
                let answer = browser.get(&format!("/run/{}", calls.join("-"))).await;
                let first_change = calls.iter().find(|call| ["login", "logout"].contains(call));
                if is_impersonating && first_change == Some(&"login") {
                    assert_eq!(answer.status, 403);
                    continue;
                }
                assert_eq!(answer.status, 200);
                if calls.last() == Some(&"login") {
                    assert_eq!(browser.who().await, "admin");
                }
                calls.contains(&"login")
            }
            Step::FormLogin => browser.log_in("admin").await.brief() == "302 /",
            Step::Switch(name) => switch(&browser, name).await.brief() == "302 /",
            Step::Logout => {
                browser.log_out().await;
                false
            }
            Step::PlantAnId => {
                browser.set_cookie("assize_session", NEVER_ISSUED);
                // The browser has dropped its current session, so a later login need not end that
                // one.
                held.truncate(outdated);
                false
            }
        };
        if changes_user {
            outdated = held.len();
        }
        for id in &held[..outdated] {
            let other = Client::new(&app);
            other.set_cookie("assize_session", id);
            assert_eq!(other.who().await, "guest", "after {step:?}");
        }
    }
}

#[tokio::test]
async fn a_login_after_a_flush_gets_a_new_id() {
    for is_lazy in [false, true] {
        for first in [Step::Handler(vec!["insert"]), Step::PlantAnId] {
            let steps = [first, Step::Handler(vec!["flush", "login"])];
            follow(&steps, is_lazy, SessionFixation::Migrate).await;
        }
    }
}

#[tokio::test]
async fn an_id_that_was_never_issued_holds_no_data() {
    for calls in ["flush-insert", "clear-insert"] {
        let layer = World::default()
            .layer(main_firewall().lazy(true))
            .build()
            .unwrap();
        let client = Client::new(&routes().route("/run/{calls}", get(run_calls)).layer(layer));
        client.set_cookie("assize_session", NEVER_ISSUED);
        let planter = client.copy();
        client.get(&format!("/run/{calls}")).await;
        let read = planter.get("/note").await;
        assert_eq!(read.brief(), "200 ", "{calls}");
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn no_id_from_before_a_login_is_logged_in_after_it(
        steps in prop::collection::vec(step(), 1..8),
        is_lazy: bool,
        fixation in select(&[SessionFixation::Migrate, SessionFixation::Invalidate][..]),
    ) {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap();
        runtime.block_on(follow(&steps, is_lazy, fixation));
    }
}
