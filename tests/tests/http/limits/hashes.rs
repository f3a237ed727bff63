//! What one hash may cost, and how many may be under way.

use std::sync::{Arc, OnceLock};

use assize::BoxError;
use assize::password::{Algorithm, Hasher, Hashers, PasswordHasher};
use assize_tests::client::Client;
use assize_tests::logs::Logs;
use assize_tests::site::{World, main_firewall, serve};
use assize_tests::users::{Member, PASSWORD};
use futures_util::FutureExt;

/// A hash's costs are checked before the password's length, so an overlong password lets this test
/// check them without computing the hash.
#[tokio::test]
async fn a_stored_hash_is_a_fault_only_past_the_highest_costs() {
    let cheap = Hasher::new(Algorithm::Bcrypt).cost(4);
    let hashers = Hashers::builder().default(cheap).build().unwrap();
    let bcrypt = hashers.hash::<Member>(PASSWORD).await.unwrap();
    let argon2 =
        |costs| format!("$argon2id$v=19${costs}$c29tZXNhbHQ$RdescudvJCsgt3ub+b+dWRWJTmaaJObG");
    for (hash, is_over) in [
        (bcrypt.replace("$04$", "$16$"), false),
        (bcrypt.replace("$04$", "$17$"), true),
        (argon2("m=1048576,t=1,p=1"), false),
        (argon2("m=1048577,t=1,p=1"), true),
        (argon2("m=1024,t=1,p=64"), false),
        (argon2("m=1024,t=1,p=65"), true),
        (argon2("m=1048576,t=4,p=64"), false),
        // Memory times passes is 4 GiB and 1 KiB, just over the limit.
        (argon2("m=838861,t=5,p=1"), true),
    ] {
        let (logs, user) = (Logs::capture(), Member::new("user", &hash));
        assert!(!hashers.verify(&user, &"x".repeat(4097)).await.unwrap());
        let logged = logs.text();
        assert_eq!(
            (logged.contains("over the limits"), logged.is_empty()),
            (is_over, !is_over),
            "{hash}"
        );
    }
}

#[test]
fn a_hasher_may_have_the_costs_that_a_stored_hash_may() {
    let bcrypt = |cost| Hasher::new(Algorithm::Bcrypt).cost(cost);
    let argon2 = |memory, time| {
        Hasher::new(Algorithm::Argon2id)
            .memory_cost(memory)
            .time_cost(time)
    };
    for (highest, over) in [
        (bcrypt(16), bcrypt(17)),
        (argon2(1 << 20, 3), argon2((1 << 20) + 1, 3)),
        (argon2(1 << 20, 4), argon2(838_861, 5)),
    ] {
        assert!(Hashers::builder().default(highest).build().is_ok());
        assert!(Hashers::builder().default(over).build().is_err());
    }
}

#[tokio::test]
async fn half_the_cores_hash_and_64_more_wait() {
    struct Gated(Arc<OnceLock<()>>);

    impl PasswordHasher for Gated {
        fn hash(&self, _: &str, _: Option<&str>) -> Result<String, BoxError> {
            self.0.wait();
            Ok("done".to_owned())
        }

        fn verify(&self, _: &str, _: &str, _: Option<&str>) -> Result<bool, BoxError> {
            Ok(true)
        }
    }

    let gate = Arc::new(OnceLock::new());
    let hashers = Hashers::builder()
        .default(Hasher::custom(Gated(gate.clone())))
        .build()
        .unwrap();
    let firewall = main_firewall().http_basic(assize::http::HttpBasic::new());
    let layer = World::default().layer(firewall.entry_point("form_login"));
    let client = Client::new(&serve(layer.hashers(hashers.clone())));

    let room = std::thread::available_parallelism()
        .unwrap()
        .get()
        .div_ceil(2)
        + 64;
    let mut all = Vec::from_iter((0..room).map(|_| Box::pin(hashers.hash::<Member>(PASSWORD))));
    let refused = all
        .iter_mut()
        .filter_map(|hash| hash.now_or_never())
        .count();
    let one_more = client.get("/who").basic("user", PASSWORD).into_future();
    let one_more = tokio::task::unconstrained(one_more).now_or_never();
    gate.set(()).unwrap();
    assert_eq!(
        (refused, one_more.map(|answer| answer.status)),
        (0, Some(503))
    );
    futures_util::future::try_join_all(all).await.unwrap();
}
