//! Against slapd, with the entries of `fixtures/directory.ldif`.

use std::sync::Arc;
use std::time::Duration;

use assize::User;
use assize::authentication::{
    Credentials, LoginPipeline, MemoryProvider, MemoryUser, PasswordCheck, UserProvider,
};
use assize::backend::ldap::{LdapBind, LdapProvider, LdapProviderBuilder, LdapServer};
use assize::password::Hashers;
use assize_tests::assert_contains;
use assize_tests::services::{Outage, folder, variable};
use assize_tests::users::PASSWORD;

use crate::authentication::{INVALID, log_in};

const PEOPLE: &str = "ou=people,dc=example,dc=com";
const SEARCH: (&str, &str) = ("cn=search,dc=example,dc=com", "search-password");
const ADMINS: &str = "CN=admins,dc=example,dc=com";
const NAMES: [&str; 3] = ["user", "a*(b), c", "éditeur"];

fn server() -> LdapServer {
    LdapServer::builder(variable("ASSIZE_LDAP"))
        .build()
        .unwrap()
}

fn people(server: LdapServer) -> LdapProviderBuilder {
    LdapProvider::builder(server, PEOPLE)
        .uid_key("uid")
        .search_as(SEARCH.0, SEARCH.1)
}

fn binds(server: &LdapServer) -> [LdapBind; 3] {
    [
        LdapBind::dn_string(server.clone(), &format!("uid={{username}},{PEOPLE}")).unwrap(),
        LdapBind::query_string(
            server.clone(),
            PEOPLE,
            "uid={user_identifier}",
            Some(SEARCH),
        )
        .unwrap(),
        LdapBind::query_string(server.clone(), PEOPLE, "(uid={username})", None).unwrap(),
    ]
}

fn pipeline(provider: impl UserProvider) -> LoginPipeline {
    LoginPipeline::new(provider, Hashers::builder().build().unwrap())
}

async fn attempt(pipeline: &LoginPipeline, bind: &LdapBind, name: &str, password: &str) -> String {
    let credentials = Credentials::password(name, password).checked_by(Arc::new(bind.clone()));
    log_in(pipeline, credentials)
        .await
        .unwrap_or_else(|failure| failure.to_string())
}

#[tokio::test]
#[ignore = "needs slapd: run tests/services.sh"]
async fn every_way_to_bind_treats_names_as_text() {
    let intruders = [
        "*",
        "use*",
        "user)(uid=*",
        "user,ou=people",
        "\\75ser",
        "user\0",
        "twin",
        "nobody",
    ];
    let local = NAMES.into_iter().chain(intruders).map(MemoryUser::new);
    let (local, directory) = (
        pipeline(MemoryProvider::new(local).unwrap()),
        pipeline(people(server()).build().unwrap()),
    );
    let binds = binds(&server());
    let found_entry = LdapBind::found_entry(server());
    let ways = binds
        .iter()
        .flat_map(|bind| [(&local, bind), (&directory, bind)])
        .chain([(&directory, &found_entry)]);
    for (pipeline, bind) in ways {
        for name in NAMES {
            assert_eq!(attempt(pipeline, bind, name, PASSWORD).await, name);
            assert_eq!(attempt(pipeline, bind, name, "wrong").await, INVALID);
            assert_eq!(attempt(pipeline, bind, name, "").await, INVALID);
            assert!(!bind.check(name, None, "").await.unwrap());
        }
        for name in intruders {
            assert_eq!(
                attempt(pipeline, bind, name, PASSWORD).await,
                INVALID,
                "{name:?}"
            );
        }
    }
    assert_eq!(
        attempt(&local, &found_entry, "user", PASSWORD).await,
        INVALID
    );
}

#[tokio::test]
#[ignore = "needs slapd: run tests/services.sh"]
async fn a_search_must_find_one_entry_and_the_users_own() {
    let elsewhere = LdapBind::dn_string(server(), "cn={username},dc=example,dc=com").unwrap();
    let user = people(server())
        .build()
        .unwrap()
        .load("user")
        .await
        .unwrap()
        .unwrap();
    assert!(elsewhere.check("search", None, SEARCH.1).await.unwrap());
    assert!(
        !elsewhere
            .check("search", Some(&user), SEARCH.1)
            .await
            .unwrap()
    );

    let directory = pipeline(people(server()).build().unwrap());
    for filter in [
        "(|(uid={username})(objectClass=person))",
        "(&(uid=admin)(!(uid={username})))",
    ] {
        let bind = LdapBind::query_string(server(), PEOPLE, filter, None).unwrap();
        assert_eq!(attempt(&directory, &bind, "user", PASSWORD).await, INVALID);
    }
}

#[tokio::test]
#[ignore = "needs slapd: run tests/services.sh"]
async fn reads_fields_and_groups() {
    let options = || {
        people(server())
            .default_roles(["ROLE_USER"])
            .group_role(ADMINS, "ROLE_ADMIN")
    };
    let provider = options()
        .extra_fields(["MAIL", "telephoneNumber"])
        .build()
        .unwrap();
    let user = provider.load("USER").await.unwrap().unwrap();
    assert_eq!(
        (user.identifier(), user.roles()),
        ("user".into(), vec!["ROLE_USER".into()])
    );
    assert_eq!(user.extra_field("mail"), ["user@example.com"]);
    assert!(user.extra_field("telephoneNumber").is_empty());
    assert_eq!(
        provider.load("admin").await.unwrap().unwrap().roles(),
        ["ROLE_USER", "ROLE_ADMIN"]
    );

    // Sessions rely on these two to notice a disabled account or a changed password.
    assert_eq!(
        (user.is_enabled(), user.password_stamp()),
        (true, Some("20260101000000Z"))
    );
    assert!(
        !provider
            .refresh("disabled")
            .await
            .unwrap()
            .unwrap()
            .is_enabled()
    );

    let searching = options()
        .group_search("dc=example,dc=com", "(member={dn})")
        .build()
        .unwrap();
    for (name, roles) in [("admin", 2), ("a*(b), c", 2), ("user", 1)] {
        assert_eq!(
            searching.load(name).await.unwrap().unwrap().roles().len(),
            roles,
            "{name}"
        );
    }

    let anonymous = LdapProvider::builder(server(), PEOPLE)
        .uid_key("uid")
        .extra_fields(["mail"])
        .build()
        .unwrap();
    assert!(
        anonymous
            .load("user")
            .await
            .unwrap()
            .unwrap()
            .extra_field("mail")
            .is_empty()
    );

    let staff = options()
        .filter("(&(mail={username})(employeeType=staff))")
        .build()
        .unwrap();
    assert_eq!(
        staff
            .load("user@example.com")
            .await
            .unwrap()
            .unwrap()
            .identifier(),
        "user"
    );
    assert!(staff.refresh("user").await.unwrap().is_some());
    assert!(staff.refresh("admin").await.unwrap().is_none());
}

#[tokio::test]
#[ignore = "needs slapd: run tests/services.sh"]
async fn tls_verifies_the_certificate() {
    let pem = |name| std::fs::read_to_string(folder().join(name)).unwrap();
    for (url, start_tls) in [
        (variable("ASSIZE_LDAPS"), false),
        (variable("ASSIZE_LDAP"), true),
    ] {
        let to = |url: &str| LdapServer::builder(url).start_tls(start_tls);
        let trusted = to(&url).ca_certificates(pem("ca.pem")).build().unwrap();
        assert!(
            binds(&trusted)[1]
                .check("user", None, PASSWORD)
                .await
                .unwrap()
        );

        let wrong_name = to(&url.replace("127.0.0.1", "localhost")).ca_certificates(pem("ca.pem"));
        for untrusted in [
            to(&url),
            to(&url).ca_certificates(pem("other-ca.pem")),
            wrong_name,
        ] {
            let error = binds(&untrusted.build().unwrap())[0]
                .check("user", None, PASSWORD)
                .await
                .unwrap_err();
            assert_contains(error, "certificate");
        }
    }
}

#[tokio::test]
#[ignore = "needs slapd: run tests/services.sh"]
async fn an_outage_is_an_error_and_a_restart_is_survived() {
    let (directory, [_, bind, _]) = (
        pipeline(people(server()).build().unwrap()),
        binds(&server()),
    );
    assert_eq!(attempt(&directory, &bind, "user", PASSWORD).await, "user");
    drop(Outage::of("ldap"));
    assert_eq!(attempt(&directory, &bind, "user", PASSWORD).await, "user");

    let outage = Outage::of("ldap");
    assert_contains(
        attempt(&directory, &bind, "user", PASSWORD).await,
        "fault on the server",
    );
    drop(outage);
    assert_eq!(attempt(&directory, &bind, "user", PASSWORD).await, "user");

    let locked_out = people(server())
        .search_as(SEARCH.0, "wrong")
        .build()
        .unwrap();
    assert_contains(
        locked_out.load("user").await.unwrap_err(),
        "search account was refused",
    );
}

#[tokio::test]
async fn a_silent_server_times_out() {
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let server = LdapServer::builder(format!("ldap://{}", silent.local_addr().unwrap()));
    let provider = people(server.timeout(Duration::from_millis(50)).build().unwrap())
        .build()
        .unwrap();
    assert_contains(provider.load("user").await.unwrap_err(), "did not answer");
    assert!(!format!("{provider:?}").contains(SEARCH.1));
}

#[test]
fn mistakes_fail_the_build() {
    let server = || LdapServer::builder("ldap://127.0.0.1:1");
    let built = || server().build().unwrap();
    assert_contains(
        LdapServer::builder("ldap:///").build().unwrap_err(),
        "write the URL as",
    );
    assert_contains(
        server().ca_certificates("x").build().unwrap_err(),
        "TLS is off",
    );
    assert_contains(
        server()
            .start_tls(true)
            .ca_certificates("x")
            .build()
            .unwrap_err(),
        "no certificate authority",
    );
    assert_contains(
        LdapBind::dn_string(built(), "cn=admin").unwrap_err(),
        "must contain `{username}`",
    );
    assert_contains(
        people(built())
            .filter("(uid={username}")
            .build()
            .unwrap_err(),
        "not an LDAP filter",
    );
    assert_contains(
        people(built()).search_as(SEARCH.0, "").build().unwrap_err(),
        "`search_password` is empty",
    );
}

#[tokio::test]
#[ignore = "needs slapd: run tests/services.sh"]
async fn a_name_that_only_the_directory_takes_for_another_finds_nobody() {
    for filter in ["(uid={username})", "(|(mail={username})(uid={username}))"] {
        let users = people(server()).filter(filter).build().unwrap();
        for twin in ["ａdmin", "admin ", " admin"] {
            assert!(users.load(twin).await.unwrap().is_none(), "{twin:?}");
        }
        for name in ["ADMIN", "ÉDITEUR", "a*(b), c"] {
            assert!(users.load(name).await.unwrap().is_some(), "{name:?}");
        }
    }
}
