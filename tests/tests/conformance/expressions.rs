use assize::expression::Expression;
use assize::{Authorizer, Foreign, Support, Token, User};
use assize_tests::scripted::{Answer, Calls};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::conformance::vectors::{Kind, Outcome, expect};

#[derive(User, Serialize)]
struct Person {
    #[user(identifier)]
    #[serde(skip)]
    name: &'static str,
    #[user(roles)]
    #[serde(skip)]
    roles: Vec<String>,
    #[serde(flatten)]
    fields: Value,
}

#[derive(Deserialize)]
struct Asker {
    kind: Kind,
    roles: Vec<String>,
}

#[derive(Deserialize)]
pub(crate) struct Case {
    expression: String,
    token: Asker,
    user: Value,
    object: Value,
    result: Value,
}

pub(crate) fn expression(case: Case) -> Outcome {
    let user = Person {
        name: "user",
        roles: case.token.roles,
        fields: case.user,
    };
    let token: Token = case.token.kind.token_of(user);
    // Symfony takes an attribute that no voter knows as denied. For us it is an error.
    let unknown = Calls::default().voter("unknown", Support::attributes(["UNKNOWN"]), Answer::Deny);
    let security = Authorizer::manual()
        .voter(unknown)
        .build()
        .unwrap()
        .security(token);
    let result = match Expression::parse(&case.expression) {
        Ok(expression) => expression
            .evaluate(&security, &Foreign(&case.object))
            .map_err(|error| error.to_string())?
            .into(),
        Err(_) => Value::from("syntax_error"),
    };
    expect("result", result, case.result)
}
