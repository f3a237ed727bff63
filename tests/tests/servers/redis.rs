use assize::authentication::{Counter, CounterStore};
use assize::backend::redis::RedisStore;
use assize_tests::assert_contains;
use assize_tests::relay::Relay;
use assize_tests::services::{file, variable};
use tokio::task::JoinSet;

#[tokio::test]
#[ignore = "needs Redis: run tests/services.sh"]
async fn a_connection_that_was_dropped_in_silence_is_replaced_once() {
    let relay = Relay::before(&variable("ASSIZE_REDIS")).await;
    let store = RedisStore::connect(relay.url()).await.unwrap();
    store.reset("idle").await.unwrap();
    relay.forget_connections();
    let hits = (0..100).map(|_| {
        let store = store.clone();
        async move {
            store
                .hit(&Counter::new("idle", 5, 0, 60))
                .await
                .unwrap()
                .count
        }
    });
    let mut counts = JoinSet::from_iter(hits).join_all().await;
    counts.sort_unstable();
    assert_eq!((counts, relay.accepted()), (Vec::from_iter(1..=100), 2));
}

#[tokio::test]
#[ignore = "needs Redis: run tests/services.sh"]
async fn a_certificate_of_an_unknown_authority_is_refused() {
    let refused = RedisStore::connect(&variable("ASSIZE_REDISS")).await;
    assert_contains(refused.unwrap_err(), "UnknownIssuer");
}

#[tokio::test]
#[ignore = "needs Redis: run tests/services.sh"]
async fn tls_works_with_a_private_authority_and_a_client_certificate() {
    let trusting = |url, ca| RedisStore::builder(variable(url)).ca_certificates(file(ca));
    let plain = trusting("ASSIZE_REDISS", "ca.pem");
    let known = trusting("ASSIZE_REDISS", "ca.pem")
        .client_certificate(file("client.pem"), file("client.key"));
    for builder in [plain, known] {
        builder.connect().await.unwrap().reset("key").await.unwrap();
    }
    assert!(
        trusting("ASSIZE_REDISS", "other-ca.pem")
            .connect()
            .await
            .is_err()
    );
    assert_contains(
        trusting("ASSIZE_REDIS", "ca.pem")
            .connect()
            .await
            .unwrap_err(),
        "rediss://",
    );
}

#[tokio::test]
#[ignore = "needs Redis: run tests/services.sh"]
async fn a_command_waits_while_the_server_is_busy_with_a_script() {
    let store = RedisStore::connect(&variable("ASSIZE_REDIS"))
        .await
        .unwrap();
    let client = redis::Client::open(variable("ASSIZE_REDIS")).unwrap();
    let mut other = client.get_connection().unwrap();
    let mut patience = |milliseconds: u32| {
        let set = redis::cmd("CONFIG")
            .arg(&["SET", "lua-time-limit"])
            .arg(milliseconds)
            .exec(&mut other);
        set.unwrap();
    };
    patience(1);
    let busy = std::thread::spawn(move || {
        let script =
            "local function now() local t = redis.call('TIME') return t[1] + t[2] / 1e6 end
            local start = now() while now() < start + 0.5 do end";
        redis::cmd("EVAL")
            .arg(script)
            .arg(0)
            .exec(&mut client.get_connection().unwrap())
    });
    while !busy.is_finished() {
        store.reset("key").await.unwrap();
    }
    patience(5000);
    busy.join().unwrap().unwrap();
}

/// The URL of a proxy whose first connection acts as a Redis 6 that has become a replica. The next
/// reaches the real server.
async fn after_a_fail_over() -> String {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    use tokio::net::{TcpListener, TcpStream};

    const ANSWER: &str = "-ERR Error running script (call to f_0): @user_script:3: @user_script: 3: -READONLY You can't write against a read only replica.\r\n";
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let (url, primary) = (
        format!("redis://{}", listener.local_addr().unwrap()),
        ("127.0.0.1", assize_tests::services::port("redis")),
    );
    tokio::spawn(async move {
        let (mut replica, mut buffer) = (listener.accept().await.unwrap().0, [0; 8192]);
        tokio::spawn(async move {
            while let Ok(length @ 1..) = replica.read(&mut buffer).await {
                let sent = String::from_utf8_lossy(&buffer[..length]);
                let commands = sent
                    .split("\r\n")
                    .filter(|line| line.starts_with('*'))
                    .count();
                let answer = if sent.contains("EVAL") {
                    ANSWER.to_owned()
                } else {
                    "+OK\r\n".repeat(commands)
                };
                replica.write_all(answer.as_bytes()).await.unwrap();
            }
        });
        let (mut client, mut server) = (
            listener.accept().await.unwrap().0,
            TcpStream::connect(primary).await.unwrap(),
        );
        tokio::io::copy_bidirectional(&mut client, &mut server).await
    });
    url
}

#[tokio::test]
#[ignore = "needs Redis: run tests/services.sh"]
async fn a_replica_that_refuses_a_script_is_left_for_the_new_primary() {
    let store = RedisStore::connect(&after_a_fail_over().await)
        .await
        .unwrap();
    let hit = store.hit(&Counter::new("fail-over", 5, 0, 60)).await;
    assert_eq!(hit.unwrap().count, 1);
}

#[tokio::test]
#[ignore = "needs Redis: run tests/services.sh"]
async fn start_up_warns_of_settings_that_bring_ended_logins_back() {
    let url = assize_tests::services::variable("ASSIZE_REDIS");
    let mut connection = redis::Client::open(&*url)
        .unwrap()
        .get_connection()
        .unwrap();
    let mut warnings_with = async |settings: [(&str, &str); 3]| {
        for (name, value) in settings {
            redis::cmd("CONFIG")
                .arg(&["SET", name, value])
                .exec(&mut connection)
                .unwrap();
        }
        let logs = assize_tests::logs::Logs::capture();
        drop(RedisStore::connect(&url).await.unwrap());
        ["appendonly yes", "noeviction"].map(|advice| logs.text().contains(advice))
    };
    let unsafe_settings = warnings_with([
        ("appendonly", "no"),
        ("maxmemory", "1gb"),
        ("maxmemory-policy", "volatile-lru"),
    ])
    .await;
    let safe_settings = warnings_with([
        ("appendonly", "yes"),
        ("maxmemory", "0"),
        ("maxmemory-policy", "noeviction"),
    ])
    .await;
    assert_eq!([unsafe_settings, safe_settings], [[true; 2], [false; 2]]);
    // Redis refuses to stop while it writes its first file.
    while redis::cmd("INFO")
        .query::<redis::InfoDict>(&mut connection)
        .unwrap()
        .get("aof_rewrite_in_progress")
        != Some(0)
    {
        tokio::time::sleep(std::time::Duration::from_millis(20)).await;
    }
}
