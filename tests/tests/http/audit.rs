//! What fails the build of a layer.

use assize::Authorizer;
use assize::authentication::Secrets;
use assize::http::*;
use assize_tests::assert_contains;
use assize_tests::site::{World, main_firewall, rule};
use assize_tests::users::Members;

#[test]
fn each_mistake_is_named() {
    let authorizer = || {
        Authorizer::builder()
            .known_roles(["ROLE_USER", "ROLE_ADMIN"])
            .build()
            .unwrap()
    };
    let layer = || SecurityLayer::builder(authorizer()).provider(Members::standard());
    let with = |firewall| layer().firewall(firewall);
    let secret = || RememberMe::new().secret(Secrets::new([1; 32]).unwrap());
    for (builder, problem) in [
        (
            layer().access_control(rule("^/", "PUBLIC_ACESS")),
            "did you mean \"PUBLIC_ACCESS\"?",
        ),
        (
            layer().access_control(rule("^/", "ROLE_ADMN")),
            "not a known role",
        ),
        (
            layer().access_control(rule("^/(", "ROLE_USER")),
            "access rule 1, path ^/(: ROLE_USER: the pattern",
        ),
        (
            layer().access_control(rule("^/{_locale}/a", "ROLE_USER")),
            "as in `(en|fr)`",
        ),
        (
            layer().access_control(AccessRule::new().ips(["10.0.0.0/33"])),
            "neither an address nor a range",
        ),
        (
            layer().access_control(AccessRule::new().ips([""; 0])),
            "`ips` is empty",
        ),
        (
            layer().access_control(AccessRule::new().roles([""; 0])),
            "`roles` is empty",
        ),
        (with(main_firewall().methods([""; 0])), "`methods` is empty"),
        (
            layer().sessions(Sessions::new().name("a b")),
            "cannot be a cookie's name",
        ),
        (
            with(main_firewall()).access_control(rule("^/", "ROLE_USER")),
            "guests are sent to \"/login\"",
        ),
        (
            with(main_firewall()).deny_unmatched(true),
            "`deny_unmatched` closes",
        ),
        (
            with(main_firewall().http_basic(HttpBasic::new())),
            "any of `form_login`, `http_basic`; name one",
        ),
        (
            with(main_firewall().entry_point("http_basic")),
            "can be one are: `form_login`",
        ),
        (
            with(main_firewall().pattern("^/admin")),
            "a POST to \"/login_check\" would not reach",
        ),
        (
            with(Firewall::new("all")).firewall(main_firewall()),
            "a POST to \"/logout\" would not reach",
        ),
        (
            with(main_firewall().stateless(true)),
            "`form_login` needs a session",
        ),
        (with(main_firewall().security(false)), "would never run"),
        (
            with(Firewall::new("a").form_login(FormLogin::new().check_path("app_login"))),
            "not a plain path",
        ),
        (
            with(Firewall::new("a")).firewall(Firewall::new("a")),
            "another firewall has this name",
        ),
        (
            with(Firewall::new("a").remote_user(RemoteUser::new("x-user"))),
            "needs `trusted_proxies`",
        ),
        (
            with(Firewall::new("a").login_link(LoginLink::new("/link"))),
            "needs `secrets`",
        ),
        (
            with(Firewall::new("a").remember_me(RememberMe::new())),
            "needs a `secret`",
        ),
        (
            with(Firewall::new("a").remember_me(secret()))
                .firewall(Firewall::new("b").remember_me(secret())),
            "\"REMEMBERME\" is taken",
        ),
        (
            with(Firewall::new("a").switch_user(SwitchUser::new().role("CAN_SWITCH"))),
            "no voter handles \"CAN_SWITCH\"",
        ),
        (
            SecurityLayer::builder(authorizer()).firewall(main_firewall()),
            "`form_login` needs users",
        ),
    ] {
        assert_contains(builder.build().unwrap_err(), problem);
    }
    assert_contains(Secrets::new("short").unwrap_err(), "at least 32 bytes");

    let sound = World::default()
        .bare(authorizer())
        .firewall(main_firewall());
    assert!(
        sound
            .access_control(rule("^/login$", "PUBLIC_ACCESS"))
            .access_control(rule("^/", "ROLE_USER"))
            .build()
            .is_ok()
    );
}
