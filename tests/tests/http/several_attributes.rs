//! A rule with several attributes never grants more than one of them would alone.

use std::any::Any;

use assize::http::{AccessRule, Firewall, HttpBasic, SecurityLayer};
use assize::{
    Authorizer, BoxError, Context, CountVotes, Strategy, Support, Tally, Token, Vote, Voter,
};
use assize_tests::client::Client;
use assize_tests::logs::Logs;
use assize_tests::scripted::{Answer, Calls};
use assize_tests::site::{World, serve};
use assize_tests::users::PASSWORD;
use assize_tests::{STRATEGIES, login, now, seeded};
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::strategy::Strategy as _;

const ATTRIBUTES: [&str; 4] = ["ROLE_ADMIN", "ROLE_AUDITOR", "READ", "WRITE"];

#[derive(Clone, Debug)]
struct ByAttribute {
    /// In the order of `ATTRIBUTES`.
    answers: [Answer; 4],
    prefix: &'static str,
    is_veto: bool,
    priority: i32,
}

impl Voter for ByAttribute {
    fn supports(&self) -> Support {
        let support = match self.prefix {
            "" => Support::attributes(ATTRIBUTES),
            prefix => Support::prefix(prefix),
        };
        let support = support.priority(self.priority);
        if self.is_veto {
            support.veto()
        } else {
            support
        }
    }

    fn vote(&self, attribute: &str, _: &dyn Any, _: &Context<'_>) -> Result<Vote, BoxError> {
        match self.answers[ATTRIBUTES
            .iter()
            .position(|name| *name == attribute)
            .unwrap()]
        {
            Answer::Grant => Ok(Vote::grant()),
            Answer::Deny => Ok(Vote::deny()),
            Answer::Abstain => Ok(Vote::abstain()),
            Answer::Fail => Err("scripted failure".into()),
        }
    }
}

struct TwoGrants;

impl CountVotes for TwoGrants {
    fn grants(&self, tally: &Tally) -> bool {
        tally.granted() >= 2
    }
}

fn grants(authorizer: &Authorizer, token: &Token, rule: AccessRule) -> bool {
    let layer = SecurityLayer::builder(authorizer.clone()).access_control(rule);
    let (security, request) = (authorizer.security(token.clone()), Default::default());
    now(layer.build().unwrap().access(&security, &request))
        .unwrap()
        .is_granted()
}

fn needing(attributes: &[&str]) -> AccessRule {
    AccessRule::new().roles(attributes)
}

#[test]
fn two_refused_roles_do_not_add_up_to_a_grant() {
    let suspension = ByAttribute {
        answers: [
            Answer::Deny,
            Answer::Grant,
            Answer::Abstain,
            Answer::Abstain,
        ],
        prefix: "ROLE_",
        is_veto: false,
        priority: 0,
    };
    let builder = Authorizer::manual().strategy(Strategy::Unanimous);
    let authorizer = builder.voter(suspension).build().unwrap();
    let admin = login("admin", &["ROLE_ADMIN"]);
    assert!(!grants(&authorizer, &admin, needing(&ATTRIBUTES[..2])));
    let auditor = login("auditor", &["ROLE_AUDITOR"]);
    assert!(grants(&authorizer, &auditor, needing(&ATTRIBUTES[..2])));
}

fn voter() -> impl proptest::strategy::Strategy<Value = ByAttribute> {
    let answer = prop_oneof![
        6 => Just(Answer::Grant),
        6 => Just(Answer::Deny),
        4 => Just(Answer::Abstain),
        1 => Just(Answer::Fail),
    ];
    let prefix = select(&["", "", "ROLE_", "R"][..]);
    (
        prop::array::uniform4(answer),
        prefix,
        prop::bool::weighted(0.1),
        -1..2,
    )
        .prop_map(|(answers, prefix, is_veto, priority)| ByAttribute {
            answers,
            prefix,
            is_veto,
            priority,
        })
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn a_rule_never_grants_unless_one_of_its_attributes_is_granted_alone(
        voters in prop::collection::vec(voter(), 0..5),
        strategy in 0..=STRATEGIES.len(),
        (grants_ties, grants_abstentions) in any::<(bool, bool)>(),
        roles in subsequence(ATTRIBUTES[..2].to_vec(), 0..=2),
        attributes in subsequence(ATTRIBUTES.to_vec(), 1..=4).prop_shuffle(),
        allow_if in select(&[None, None, Some("true"), Some("false")][..]),
    ) {
        let builder = match STRATEGIES.get(strategy) {
            Some(&strategy) => Authorizer::manual().strategy(strategy),
            None => Authorizer::manual().strategy(TwoGrants),
        };
        let authorizer = voters.into_iter().fold(builder, |builder, voter| builder.voter(voter))
            .allow_if_equal_granted_denied(grants_ties)
            .allow_if_all_abstain(grants_abstentions)
            .build()
            .unwrap();
        let token = login("user", &roles);
        let whole = allow_if.into_iter().fold(needing(&attributes), AccessRule::allow_if);
        let mut alone = attributes.iter().map(|attribute| needing(&[attribute]))
            .chain(allow_if.map(|text| AccessRule::new().allow_if(text)));
        if grants(&authorizer, &token, whole) {
            prop_assert!(alone.any(|rule| grants(&authorizer, &token, rule)));
        }
    }
}

#[tokio::test]
async fn public_access_does_not_outvote_an_expression() {
    for public in ["PUBLIC_ACCESS", "IS_AUTHENTICATED_ANONYMOUSLY"] {
        let logs = Logs::capture();
        let rule = AccessRule::new()
            .roles([public])
            .allow_if("request.getClientIp() == '192.0.2.9'");
        let layer = World::default().bare(Authorizer::manual().build().unwrap());
        let client = Client::new(&assize_tests::site::serve(layer.access_control(rule)));
        assize_tests::assert_contains(logs.text(), "only the expression counts");
        assert_eq!(client.get("/").await.status, 403);
        assert_eq!(client.at("192.0.2.9").get("/").await.status, 200);
    }
}

#[tokio::test]
async fn a_voter_for_any_attribute_stands_in_for_no_expression_about_the_login() {
    for (text, status) in [
        ("is_granted('IS_AUTHENTICATED_2FA')", 403),
        ("is_remember_me()", 403),
        ("request.port == 1", 200),
    ] {
        let generous = Calls::default().voter("generous", Support::any(), Answer::Grant);
        let layer = World::default()
            .bare(Authorizer::manual().voter(generous).build().unwrap())
            .firewall(Firewall::new("main").http_basic(HttpBasic::new()))
            .access_control(AccessRule::new().path("^/vault").allow_if(text));
        let answer = Client::new(&serve(layer))
            .get("/vault")
            .basic("admin", PASSWORD)
            .await;
        assert_eq!(answer.status, status, "{text}");
    }
}

#[tokio::test]
async fn the_object_of_a_rule_has_the_headers_that_are_no_credentials() {
    for (name, status) in [("x-team", 200), ("cookie", 500)] {
        let rule = AccessRule::new()
            .path("^/team")
            .allow_if(format!("object.headers['{name}'] == 'a'"));
        let layer = World::default()
            .layer(assize_tests::site::main_firewall())
            .access_control(rule);
        let answer = Client::new(&serve(layer))
            .get("/team")
            .header(name, "a")
            .await;
        assert_eq!(answer.status, status, "{name}");
    }
}
