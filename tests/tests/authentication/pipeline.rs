use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};

use assize::authentication::{
    ChainProvider, Credentials, LoginAttempt, LoginFailure, LoginListener, LoginPipeline,
    MemoryProvider, MemoryUser, UserChecker, UserProvider,
};
use assize::password::Algorithm;
use assize::{BoxError, Token, User, async_trait};
use assize_tests::assert_contains;
use assize_tests::logs::Logs;
use assize_tests::users::{CountingHasher, Member, MemberChecker, Members, PASSWORD};

use crate::authentication::{INVALID, attempt, cheap, log_in, only};

fn standard() -> (LoginPipeline, Members, CountingHasher) {
    let (members, hasher) = (Members::standard(), CountingHasher::default());
    (
        LoginPipeline::new(members.clone(), hasher.hashers()).user_checker(MemberChecker),
        members,
        hasher,
    )
}

/// A pipeline that hashes with Argon2id, and one user whose stored hash is still bcrypt.
async fn outdated() -> (LoginPipeline, Members) {
    let hash = only(cheap(Algorithm::Bcrypt))
        .hash::<Member>(PASSWORD)
        .await
        .unwrap();
    let members = Members::of([Member::new("user", &hash)]);
    (
        LoginPipeline::new(members.clone(), only(cheap(Algorithm::Argon2id))),
        members,
    )
}

#[tokio::test]
async fn refusals_answer_alike_and_cost_one_hash() {
    let (pipeline, members, hasher) = standard();
    members.change("other", |member| member.hash = None);
    for (name, password) in [
        ("nobody", PASSWORD),
        ("user", "wrong"),
        ("locked", PASSWORD),
        ("locked", "wrong"),
        ("disabled", PASSWORD),
        ("other", PASSWORD),
        ("stale", "wrong"),
    ] {
        let failure = pipeline
            .login(Credentials::password(name, password))
            .await
            .unwrap_err();
        assert!(
            matches!(failure, LoginFailure::BadCredentials),
            "{name}: {failure:?}"
        );
        assert_eq!(hasher.calls(), 1, "{name}");
    }
    assert_eq!(attempt(&pipeline, "user", PASSWORD).await, "user");
    assert_eq!(
        attempt(&pipeline, "stale", PASSWORD).await,
        "The password has expired."
    );

    let open = pipeline.hide_user_not_found(false);
    assert_eq!(
        attempt(&open, "nobody", PASSWORD).await,
        "There is no such user."
    );
    assert_eq!(
        attempt(&open, "locked", PASSWORD).await,
        "This account is locked."
    );
}

#[tokio::test]
async fn overlong_and_empty_credentials_reach_nothing() {
    let (pipeline, members, hasher) = standard();
    let long = "x".repeat(4097);
    for (name, password) in [(&*long, PASSWORD), ("user", &*long)] {
        assert_contains(attempt(&pipeline, name, password).await, "too long");
    }
    members.change("user", |member| {
        member.hash = Some(CountingHasher::stored(""))
    });
    assert_eq!(attempt(&pipeline, "user", "").await, INVALID);
    assert_eq!((members.loads.load(SeqCst), hasher.calls()), (0, 0));
}

#[tokio::test]
async fn proven_credentials_pass_the_checkers() {
    let (pipeline, members, _) = standard();
    for name in ["user", "locked", "disabled", "stale"] {
        let user = members.load(name).await.unwrap().unwrap();
        for credentials in [
            Credentials::proven_name(name),
            Credentials::proven_identifier(name),
            Credentials::proven_user(user),
        ] {
            assert_eq!(pipeline.login(credentials).await.is_ok(), name == "user");
        }
    }
}

#[tokio::test]
async fn an_outage_is_no_verdict_and_no_fall_through() {
    let members = Members::standard();
    let spare = MemoryUser::new("spare").with_password_hash(CountingHasher::stored(PASSWORD));
    let chain = ChainProvider::new()
        .then(members.clone())
        .then(MemoryProvider::new([spare]).unwrap());
    let pipeline = LoginPipeline::new(chain, CountingHasher::default().hashers());
    assert_eq!(attempt(&pipeline, "spare", PASSWORD).await, "spare");
    assert_eq!(attempt(&pipeline, "user", PASSWORD).await, "user");

    members.is_down.store(true, SeqCst);
    let failure = pipeline
        .login(Credentials::password("spare", PASSWORD))
        .await
        .unwrap_err();
    assert!(failure.is_outage());
    assert_contains(
        std::error::Error::source(&failure).unwrap(),
        "table is down",
    );
}

#[tokio::test]
async fn a_chain_refuses_an_identifier_that_an_earlier_provider_has() {
    struct ByAddress;

    #[async_trait]
    impl UserProvider for ByAddress {
        type User = MemoryUser;

        async fn load(&self, address: &str) -> Result<Option<MemoryUser>, BoxError> {
            Ok(address.strip_suffix("@example.com").map(MemoryUser::new))
        }
    }

    let chain = ChainProvider::new()
        .then(Members::standard())
        .then(ByAddress);
    assert!(chain.load("guest@example.com").await.unwrap().is_some());
    assert_contains(
        chain.load("admin@example.com").await.err().unwrap(),
        "two providers",
    );
    assert_contains(
        MemoryProvider::new([MemoryUser::new("a"), MemoryUser::new("a")]).unwrap_err(),
        "listed twice",
    );
}

#[tokio::test]
async fn a_login_upgrades_the_hash_and_its_token_has_the_new_one() {
    let (_, members) = outdated().await;
    let chain = ChainProvider::new()
        .then(Members::default())
        .then(members.clone());
    let pipeline = LoginPipeline::new(chain, only(cheap(Algorithm::Argon2id)));
    assert_eq!(attempt(&pipeline, "user", "wrong").await, INVALID);
    assert!(members.hash_of("user").starts_with("$2y$"));

    let login = || pipeline.login(Credentials::password("user", PASSWORD));
    let tokens = tokio::join!(login(), login());
    assert!(members.hash_of("user").starts_with("$argon2id$"));
    for token in [tokens.0, tokens.1] {
        assert_eq!(
            token.unwrap().any_user().unwrap().password_hash().unwrap(),
            members.hash_of("user")
        );
    }
}

#[tokio::test]
async fn a_password_changed_during_the_login_stands() {
    struct Meanwhile(Members, String);

    #[async_trait]
    impl UserChecker for Meanwhile {
        async fn check_post_auth(&self, _: &dyn User) -> Result<(), LoginFailure> {
            self.0
                .change("user", |member| member.hash = Some(self.1.clone()));
            Ok(())
        }
    }

    let (pipeline, members) = outdated().await;
    let changed = only(cheap(Algorithm::Argon2id))
        .hash::<Member>("changed")
        .await
        .unwrap();
    let pipeline = pipeline.user_checker(Meanwhile(members.clone(), changed.clone()));
    assert_eq!(attempt(&pipeline, "user", PASSWORD).await, INVALID);
    assert_eq!(members.hash_of("user"), changed);
}

#[tokio::test]
async fn a_failed_upgrade_is_logged_without_secrets_and_the_login_stands() {
    let logs = Logs::capture();
    let (pipeline, members) = outdated().await;
    members.is_read_only.store(true, SeqCst);
    let credentials = Credentials::password("user", PASSWORD);
    let mut seen = format!(
        "{credentials:?} {pipeline:?} {:?}",
        MemoryUser::new("a").with_password_hash("$2y$")
    );
    seen += &format!("{:?}", pipeline.login(credentials).await.unwrap());
    attempt(&pipeline, PASSWORD, "user").await;
    attempt(&pipeline, PASSWORD, "").await;
    attempt(&pipeline, "user", &format!("{PASSWORD}!")).await;

    assert_contains(logs.text(), "read-only");
    seen += &logs.text();
    for secret in [PASSWORD, "$2y$", "$argon2"] {
        assert!(!seen.contains(secret), "{secret} in {seen}");
    }
}

#[tokio::test]
async fn listeners_hear_the_real_reason() {
    #[derive(Clone, Default)]
    struct Heard(Arc<Mutex<Vec<String>>>);

    #[async_trait]
    impl LoginListener for Heard {
        async fn on_success(&self, attempt: &LoginAttempt, _: &Token) {
            self.0
                .lock()
                .unwrap()
                .push(format!("{} by {}", attempt.name(), attempt.method()));
        }

        async fn on_failure(&self, attempt: &LoginAttempt, failure: &LoginFailure) {
            self.0
                .lock()
                .unwrap()
                .push(format!("{}: {failure:?}", attempt.name()));
        }
    }

    let heard = Heard::default();
    let pipeline = standard().0.listener(heard.clone());
    for name in ["user", "locked", "nobody"] {
        drop(
            log_in(
                &pipeline,
                Credentials::password(name, PASSWORD).method("test"),
            )
            .await,
        );
    }
    assert_eq!(
        *heard.0.lock().unwrap(),
        ["user by test", "locked: Locked", "nobody: UnknownUser"]
    );
}
