use std::sync::{Arc, Barrier};

use assize::password::{Algorithm, HashError, Hasher, Hashers, PasswordHasher};
use assize::{BoxError, User};
use assize_tests::users::{CountingHasher, Member, PASSWORD};
use assize_tests::{Account, assert_contains};

use crate::authentication::{cheap, only};

async fn verifies(hashers: &Hashers, hash: &str, password: &str) -> bool {
    hashers
        .verify(&Member::new("user", hash), password)
        .await
        .unwrap()
}

#[tokio::test]
async fn the_default_is_argon2id_above_owasps_cost() {
    let hashers = Hashers::builder().build().unwrap();
    let hash = hashers.hash::<Member>(PASSWORD).await.unwrap();
    assert!(
        hash.starts_with("$argon2id$v=19$m=65536,t=4,p=1$"),
        "{hash}"
    );
    assert!(verifies(&hashers, &hash, PASSWORD).await);
    assert_ne!(hash, hashers.hash::<Member>(PASSWORD).await.unwrap());
}

#[tokio::test]
async fn every_algorithm_reads_the_whole_password() {
    use Algorithm::*;
    for algorithm in [
        Argon2id, Argon2i, Sodium, Bcrypt, Native, Auto, Pbkdf2, Md5, Sha1, Sha256, Sha384, Sha512,
        Plaintext,
    ] {
        let hashers = only(cheap(algorithm).iterations(2));
        for start in [
            "x".repeat(71),
            "x".repeat(72),
            "x".repeat(4095),
            "x\0".to_owned(),
        ] {
            let hash = hashers.hash::<Member>(&format!("{start}a")).await.unwrap();
            assert!(
                verifies(&hashers, &hash, &format!("{start}a")).await,
                "{algorithm:?}"
            );
            assert!(
                !verifies(&hashers, &hash, &format!("{start}b")).await,
                "{algorithm:?}"
            );
            assert!(!hashers.needs_rehash(&Member::new("user", &hash)));
        }
        assert!(matches!(
            hashers.hash::<Member>(&"x".repeat(4097)).await,
            Err(HashError::TooLong)
        ));
        assert!(matches!(
            hashers.hash::<Member>("").await,
            Err(HashError::Empty)
        ));
    }
}

#[tokio::test]
async fn a_stored_hash_is_not_its_own_password() {
    let plaintext = || Hasher::new(Algorithm::Plaintext);
    let chain = only(
        cheap(Algorithm::Argon2id)
            .migrate_from(plaintext())
            .migrate_from(cheap(Algorithm::Bcrypt)),
    );
    assert!(verifies(&chain, "$money", "$money").await);
    for algorithm in [Algorithm::Bcrypt, Algorithm::Argon2i] {
        let hash = only(cheap(algorithm))
            .hash::<Member>(PASSWORD)
            .await
            .unwrap();
        assert!(verifies(&chain, &hash, PASSWORD).await);
        assert!(!verifies(&chain, &hash, &hash).await);
        assert!(!verifies(&chain, &hash[..30], &hash[..30]).await);
    }
    for other in [
        Hasher::new(Algorithm::Sha512),
        Hasher::new(Algorithm::Pbkdf2),
        Hasher::custom(CountingHasher::default()),
    ] {
        let nested = cheap(Algorithm::Bcrypt).migrate_from(other);
        let hasher = Hasher::default()
            .migrate_from(plaintext())
            .migrate_from(nested);
        assert_contains(
            Hashers::builder().default(hasher).build().unwrap_err(),
            "`plaintext` cannot share a chain",
        );
    }
}

/// If the hashes with absurd costs were computed, the test would not end.
#[tokio::test]
async fn absurd_and_damaged_hashes_fail() {
    let hashers = only(cheap(Algorithm::Argon2id));
    let argon2 = hashers.hash::<Member>(PASSWORD).await.unwrap();
    let bcrypt = only(cheap(Algorithm::Bcrypt))
        .hash::<Member>(PASSWORD)
        .await
        .unwrap();
    let mut hashes = vec![
        argon2.replace("m=16", "m=4294967295"),
        argon2.replace("t=3", "t=4294967295"),
        argon2.replace("p=1", "p=4294967295"),
        argon2.replace("p=1", "p=0"),
        bcrypt.replace("$04$", "$31$"),
        bcrypt.replace("$04$", "$é$"),
    ];
    for whole in [&argon2, &bcrypt] {
        hashes.extend((0..whole.len()).map(|end| whole[..end].to_owned()));
    }
    for hash in hashes {
        assert!(!verifies(&hashers, &hash, PASSWORD).await, "{hash}");
    }
}

#[test]
fn every_wrong_option_is_listed() {
    let error = Hashers::builder()
        .default(Hasher::new(Algorithm::Bcrypt).cost(3))
        .for_user::<Member>(Hasher::default().memory_cost(u32::MAX))
        .named("a", Hasher::new(Algorithm::Pbkdf2).key_length(0))
        .named(
            "b",
            Hasher::new(Algorithm::Sha1).migrate_from(Hasher::new(Algorithm::Md5)),
        )
        .build()
        .unwrap_err();
    for part in [
        "`cost` must be",
        "Member: `memory_cost`",
        "\"a\": `key_length`",
        "would never be tried",
    ] {
        assert_contains(&error, part);
    }
}

#[tokio::test]
async fn a_name_wins_over_the_type_and_the_type_over_the_default() {
    #[derive(User)]
    #[user(hasher = Self::hasher)]
    struct Staff {
        #[user(identifier)]
        id: u64,
    }

    impl Staff {
        fn hasher(&self) -> Option<&str> {
            (self.id == 1).then_some("costly")
        }
    }

    let hashers = Hashers::builder()
        .default(cheap(Algorithm::Argon2i))
        .for_user::<Staff>(cheap(Algorithm::Bcrypt))
        .named("costly", cheap(Algorithm::Bcrypt).cost(5))
        .build()
        .unwrap();
    assert!(
        hashers
            .hash::<Account>(PASSWORD)
            .await
            .unwrap()
            .starts_with("$argon2i$")
    );
    assert!(
        hashers
            .hash_for(&Staff { id: 2 }, PASSWORD)
            .await
            .unwrap()
            .starts_with("$2y$04$")
    );
    assert!(
        hashers
            .hash_for(&Staff { id: 1 }, PASSWORD)
            .await
            .unwrap()
            .starts_with("$2y$05$")
    );
    let lost = Member {
        hasher: Some("cheap"),
        ..Member::new("user", "")
    };
    assert_contains(
        hashers.verify(&lost, PASSWORD).await.unwrap_err(),
        "\"cheap\", which is not set up",
    );
}

#[tokio::test]
async fn past_the_bound_the_answer_is_busy_even_if_callers_hang_up() {
    struct Stuck(Arc<Barrier>);

    impl PasswordHasher for Stuck {
        fn hash(&self, _: &str, _: Option<&str>) -> Result<String, BoxError> {
            self.0.wait();
            Ok("done".to_owned())
        }

        fn verify(&self, _: &str, _: &str, _: Option<&str>) -> Result<bool, BoxError> {
            Ok(false)
        }
    }

    let gate = Arc::new(Barrier::new(2));
    let hashers = Hashers::builder()
        .default(Hasher::custom(Stuck(gate.clone())))
        .concurrency(1, 1)
        .build()
        .unwrap();
    let start = || {
        let hashers = hashers.clone();
        tokio::spawn(async move { hashers.hash::<Member>(PASSWORD).await })
    };
    let (running, waiting) = (start(), start());
    tokio::task::yield_now().await;
    running.abort();
    assert!(running.await.is_err());
    assert!(matches!(start().await.unwrap(), Err(HashError::Busy)));

    tokio::task::spawn_blocking(move || (gate.wait(), gate.wait()));
    assert_eq!(waiting.await.unwrap().unwrap(), "done");
}

#[tokio::test]
async fn a_stored_hash_that_can_never_match_is_logged_as_a_fault() {
    let hashers = Hashers::builder()
        .default(Hasher::new(Algorithm::Bcrypt).cost(4))
        .build()
        .unwrap();
    let sound = hashers
        .hash_for(&assize_tests::users::Member::new("user", ""), "secret")
        .await
        .unwrap();
    for (hash, fault) in [
        (sound.replace("$04$", "$17$"), Some("over the limits")),
        (
            "$argon2id$v=19$m=1048577,t=1,p=1$c29tZXNhbHQ$RdescudvJCsgt3ub+b+dWRWJTmaaJObG"
                .to_owned(),
            Some("over the limits"),
        ),
        (sound[..50].to_owned(), Some("damaged")),
        ("!".to_owned(), None),
        (sound.clone(), None),
    ] {
        let (logs, user) = (
            assize_tests::logs::Logs::capture(),
            assize_tests::users::Member::new("user", &hash),
        );
        assert_eq!(
            hashers.verify(&user, "secret").await.unwrap(),
            hash == sound
        );
        let logged = logs.text();
        assert!(
            fault.map_or(logged.is_empty(), |fault| logged.contains(fault)
                && logged.contains("ERROR")),
            "{logged}"
        );
        assert!(!logged.contains(&hash[1..]) || fault.is_none());
    }
}
