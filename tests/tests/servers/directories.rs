//! Against slapd. Each test adds its own entries under `ou=staff`.

use std::collections::HashSet;
use std::sync::Arc;

use assize::User;
use assize::authentication::{Credentials, LoginPipeline, PasswordCheck, UserProvider};
use assize::backend::ldap::{LdapBind, LdapProvider, LdapProviderBuilder, LdapServer};
use assize::password::{Algorithm, Hasher, Hashers};
use assize_tests::relay::{Fault, Relay};
use assize_tests::services::variable;
use assize_tests::users::PASSWORD;
use tokio::task::JoinSet;

const STAFF: &str = "ou=staff,dc=example,dc=com";

struct Directory(ldap3::Ldap);

impl Directory {
    async fn open() -> Self {
        let (connection, mut ldap) = ldap3::LdapConnAsync::new(&variable("ASSIZE_LDAP"))
            .await
            .unwrap();
        ldap3::drive!(connection);
        let bound = ldap
            .simple_bind("cn=root,dc=example,dc=com", "root-password")
            .await;
        bound.unwrap().success().unwrap();
        let mut directory = Self(ldap);
        directory
            .add(STAFF, &[("objectClass", "organizationalUnit")])
            .await;
        directory
    }

    async fn add(&mut self, dn: &str, values: &[(&str, &str)]) {
        const EXISTS: u32 = 68;
        let attributes = values.chunk_by(|a, b| a.0 == b.0).map(|same| {
            (
                same[0].0,
                HashSet::from_iter(same.iter().map(|(_, value)| *value)),
            )
        });
        // The control lets the root write attributes that the server keeps for itself.
        let ldap = self.0.with_controls(ldap3::controls::RelaxRules);
        let result = ldap.add(dn, attributes.collect()).await.unwrap();
        assert!([0, EXISTS].contains(&result.rc), "{result}");
    }

    async fn user(&mut self, name: &str, values: &[(&str, &str)]) -> String {
        let classes = ["account", "extensibleObject"].map(|class| ("objectClass", class));
        let dn = format!("uid={name},{STAFF}");
        self.add(&dn, &[&classes, values].concat()).await;
        dn
    }

    async fn group(&mut self, name: &str, members: &[&str]) -> String {
        let members = members.iter().map(|member| ("member", *member));
        let values = Vec::from_iter([("objectClass", "groupOfNames")].into_iter().chain(members));
        self.add(&group(name), &values).await;
        group(name)
    }
}

fn group(name: &str) -> String {
    format!("cn={name},{STAFF}")
}

fn server(url: &str) -> LdapServer {
    LdapServer::builder(url).build().unwrap()
}

fn everyone(server: LdapServer) -> LdapProviderBuilder {
    LdapProvider::builder(server, "dc=example,dc=com")
        .uid_key("uid")
        .search_as("cn=search,dc=example,dc=com", "search-password")
}

fn direct() -> LdapProviderBuilder {
    everyone(server(&variable("ASSIZE_LDAP")))
}

#[tokio::test]
#[ignore = "needs slapd: run tests/services.sh"]
async fn a_burst_takes_few_connections_also_after_they_were_dropped_in_silence() {
    let relay = Relay::before(&variable("ASSIZE_LDAP")).await;
    let users = Arc::new(everyone(server(relay.url())).build().unwrap());
    for connections in [1, 2] {
        let reloads = (0..400).map(|_| {
            let users = Arc::clone(&users);
            async move { users.refresh("user").await.unwrap().unwrap() }
        });
        JoinSet::from_iter(reloads).join_all().await;
        assert_eq!(relay.accepted(), connections);
        relay.forget_connections();
    }

    let bind = LdapBind::dn_string(
        server(relay.url()),
        "uid={username},ou=people,dc=example,dc=com",
    )
    .unwrap();
    let binds = (0..200).map(|_| {
        let bind = bind.clone();
        async move { assert!(bind.check("user", None, PASSWORD).await.unwrap()) }
    });
    JoinSet::from_iter(binds).join_all().await;
    // Sixteen at a time, and some that are still closing.
    assert!(relay.most_open() < 50, "{}", relay.most_open());
}

#[tokio::test]
#[ignore = "needs slapd: run tests/services.sh"]
async fn a_lost_reply_lets_nobody_in_and_loses_no_user() {
    let relay = Relay::before(&variable("ASSIZE_LDAP")).await;
    let server = LdapServer::builder(relay.url()).timeout(std::time::Duration::from_secs(1));
    let server = server.build().unwrap();
    let bind = LdapBind::found_entry(server.clone());
    for (fault, passing) in Fault::ALL
        .into_iter()
        .flat_map(|fault| (0..3).map(move |n| (fault, n)))
    {
        let users = everyone(server.clone()).build().unwrap();
        relay.plan(fault, passing);
        if let Ok(found) = users.load("user").await {
            let checked = bind.check("user", Some(&found.unwrap()), "a guess").await;
            assert!(!checked.unwrap_or(false));
        }
        assert!(relay.has_struck());
        let user = users.load("user").await.unwrap().unwrap();
        assert!(bind.check("user", Some(&user), PASSWORD).await.unwrap());
    }
}

/// `accountExpires` is as Microsoft documents it, and `krbPrincipalExpiration` as FreeIPA does.
#[tokio::test]
#[ignore = "needs slapd: run tests/services.sh"]
async fn an_account_outside_its_dates_is_disabled() {
    let (mut directory, users) = (Directory::open().await, direct().build().unwrap());
    let cases = [
        ("accountExpires", "132223104000000000", false),
        ("accountExpires", "157469184000000000", true),
        ("accountExpires", "0", true),
        ("accountExpires", "9223372036854775807", true),
        ("pwdEndTime", "20200101000000Z", false),
        ("pwdEndTime", "21000101000000.5+0100", true),
        ("pwdStartTime", "2020010100Z", true),
        ("pwdStartTime", "21000101000000Z", false),
        ("krbPrincipalExpiration", "20200101000000Z", false),
        ("shadowExpire", "18262", false),
        ("shadowExpire", "99999", true),
        ("shadowExpire", "-1", true),
    ];
    for (number, (attribute, value, is_enabled)) in cases.into_iter().enumerate() {
        let name = format!("dated{number}");
        directory.user(&name, &[(attribute, value)]).await;
        let user = users.refresh(&name).await.unwrap().unwrap();
        assert_eq!(user.is_enabled(), is_enabled, "{attribute}: {value}");
    }
}

#[tokio::test]
#[ignore = "needs slapd: run tests/services.sh"]
async fn a_hash_verifies_behind_the_name_of_its_scheme() {
    let mut directory = Directory::open().await;
    let hashers = |algorithm| {
        let hasher = Hasher::new(algorithm).cost(4).time_cost(3).memory_cost(16);
        Hashers::builder().default(hasher).build().unwrap()
    };
    let users = direct().password_attribute("userPassword").build().unwrap();
    let pipeline = LoginPipeline::new(users, hashers(Algorithm::Auto));
    for (scheme, algorithm) in [
        ("CRYPT", Algorithm::Bcrypt),
        ("bcrypt", Algorithm::Bcrypt),
        ("ARGON2", Algorithm::Argon2id),
    ] {
        let hash = hashers(algorithm)
            .hash::<crate::servers::Named>(PASSWORD)
            .await
            .unwrap();
        directory
            .user(scheme, &[("userPassword", &format!("{{{scheme}}}{hash}"))])
            .await;
        assert!(
            pipeline
                .login(Credentials::password(scheme, PASSWORD))
                .await
                .is_ok(),
            "{scheme}"
        );
        assert!(
            pipeline
                .login(Credentials::password(scheme, &*hash))
                .await
                .is_err()
        );
    }
}

#[tokio::test]
#[ignore = "needs slapd: run tests/services.sh"]
async fn more_groups_than_one_reply_may_hold_all_count() {
    let mut directory = Directory::open().await;
    let user = directory.user("joiner", &[]).await;
    for number in 0..600 {
        directory.group(&format!("club{number}"), &[&user]).await;
    }
    let users = direct().group_search(STAFF, "(member={dn})");
    let users = users
        .group_role(group("club0"), "ROLE_FIRST")
        .group_role(group("club599"), "ROLE_LAST");
    let user = users
        .build()
        .unwrap()
        .load("joiner")
        .await
        .unwrap()
        .unwrap();
    assert_eq!(user.roles(), ["ROLE_FIRST", "ROLE_LAST"]);
}

#[tokio::test]
#[ignore = "needs slapd: run tests/services.sh"]
async fn nested_groups_count_up_to_the_depth_and_a_cycle_ends() {
    let mut directory = Directory::open().await;
    let user = directory.user("nested", &[]).await;
    let team = directory.group("team", &[&user]).await;
    let unit = directory.group("unit (north)", &[&team]).await;
    let company = directory.group("company", &[&unit]).await;
    directory.group("strangers", &[STAFF]).await;
    let cycle = ldap3::Mod::Add("member", HashSet::from([&*company]));
    directory.0.modify(&team, vec![cycle]).await.unwrap();
    let names = ["team", "unit (north)", "company", "strangers"];
    for (depth, count) in [(0, 1), (1, 2), (2, 3), (255, 3)] {
        for builder in [direct(), direct().group_search(STAFF, "(member={dn})")] {
            let builder = names.iter().fold(builder, |builder, name| {
                builder.group_role(group(name), *name)
            });
            let users = builder.nested_groups(depth).build().unwrap();
            assert_eq!(
                users.load("nested").await.unwrap().unwrap().roles(),
                names[..count]
            );
        }
    }
}

#[tokio::test]
#[ignore = "needs slapd: run tests/services.sh"]
async fn other_spellings_of_a_lock_a_group_and_an_attribute_mean_the_same() {
    let mut directory = Directory::open().await;
    let lock = [("pwdAccountLockedTime", "00000101000000Z")];
    let dn = directory.user("spelt", &lock).await;
    directory.group("Ärzte", &[&dn]).await;
    let users = direct().group_role(group("ärzte"), "ROLE_DOCTOR");
    let user = users
        .build()
        .unwrap()
        .refresh("spelt")
        .await
        .unwrap()
        .unwrap();
    assert!(!user.is_enabled());
    assert_eq!(user.roles(), ["ROLE_DOCTOR"]);
    for filter in [
        "(userid={username})",
        "(0.9.2342.19200300.100.1.1={username})",
    ] {
        let users = direct().filter(filter).build().unwrap();
        assert!(users.load("user").await.unwrap().is_some());
        assert!(users.load("ｕser").await.unwrap().is_none(), "{filter}");
    }
}
