//! Rules that are deep, or wide.

use std::sync::Arc;

use assize::prelude::*;
use assize::{Cause, Rule};
use assize_tests::{assert_contains, on_a_small_stack};
use sea_query::{Query, SqliteQueryBuilder};
use uuid::Uuid;

#[derive(Subject)]
#[subject(table = "nodes")]
struct Node {
    number: i64,
    id: Uuid,
    parent_id: Option<Uuid>,
}

fn node(number: i64) -> Node {
    Node {
        number,
        id: Uuid::nil(),
        parent_id: Some(Uuid::nil()),
    }
}

#[voter(attrs = ["VIEW"], subject = Node, manual)]
struct Given(Arc<dyn Fn() -> Rule<Node> + Send + Sync>);

impl Given {
    fn can_view(&self, _: Option<&dyn User>) -> Rule<Node> {
        self.0()
    }
}

fn guest(rule: impl Fn() -> Rule<Node> + Send + Sync + 'static) -> Security {
    let builder = Authorizer::manual().voter(Given(Arc::new(rule)));
    builder.build().unwrap().security(Token::anonymous())
}

fn sql(security: &Security) -> Result<String, AccessDenied> {
    let condition = security.condition::<Node>("VIEW")?;
    let select = Query::select()
        .column("id")
        .from("nodes")
        .cond_where(condition)
        .take();
    Ok(select.clone().build(SqliteQueryBuilder).0)
}

/// Allows the even numbers below `entries`, and denies the odd ones.
fn allow_and_deny(entries: i64) -> Rule<Node> {
    (0..entries)
        .rev()
        .fold(Rule::when(false), |rest, n| match n % 2 {
            0 => Node::NUMBER.eq(n) | rest,
            _ => Node::NUMBER.ne(n) & rest,
        })
}

/// Each node is its own parent.
fn parent(rule: Rule<Node>) -> Rule<Node> {
    Rule::parent(Node::PARENT_ID, Node::ID, |node| Some(node), rule)
}

#[test]
fn a_rule_within_the_limit_of_depth_is_answered() {
    on_a_small_stack(|| {
        let security = guest(|| allow_and_deny(257));
        assert!(
            security.is_granted("VIEW", &node(256)) && !security.is_granted("VIEW", &node(255))
        );
        assert_eq!(sql(&security).unwrap().matches('?').count(), 257);

        // A rule with a parent has the deepest SQL, because that must also find missing parents.
        let security = guest(|| {
            (0..249).fold(parent(Node::NUMBER.eq(0)), |rest, n| match n % 2 {
                0 => rest | Node::NUMBER.eq(n),
                _ => !rest & Node::NUMBER.ne(n),
            })
        });
        assert!(security.is_granted("VIEW", &node(248)) && sql(&security).is_ok());

        let security = guest(|| (0..64).fold(Node::NUMBER.eq(1), |rule, _| !parent(rule)));
        assert!(security.is_granted("VIEW", &node(1)) && sql(&security).is_ok());
    });
}

#[test]
fn a_deeper_rule_fails_in_every_way_of_asking() {
    let rules: [fn() -> Rule<Node>; 5] = [
        || allow_and_deny(259),
        || allow_and_deny(200_000),
        || !allow_and_deny(200_000) | Node::NUMBER.eq(0),
        || (0..65).fold(Node::NUMBER.eq(0), |rule, _| parent(rule)),
        || (0..200_000).fold(Node::NUMBER.eq(0), |rule, _| parent(rule)),
    ];
    on_a_small_stack(|| {
        for security in rules.map(guest) {
            assert_contains(sql(&security).unwrap_err(), "more than 256 deep");
            assert_eq!(
                security.decide("VIEW", &node(0)).cause(),
                Some(Cause::Failed)
            );
            assert!(security.try_filter("VIEW", [node(0)]).is_err());
        }
    });
}

#[test]
fn sql_grows_in_proportion_to_nested_negated_parents() {
    let [short, long] = [6, 12].map(|levels| {
        let rule = move || (0..levels).fold(Node::NUMBER.eq(1), |rule, _| !parent(rule));
        sql(&guest(rule)).unwrap().len()
    });
    assert!(long < short * 5 / 2, "{short} and {long} bytes");
}

#[test]
fn a_long_chain_is_built_in_linear_work_from_either_end() {
    type Join = fn(Rule<Node>, i64) -> Rule<Node>;
    let joins: [Join; 2] = [
        |all, n| all | Node::NUMBER.eq(n),
        |all, n| Node::NUMBER.eq(n) | all,
    ];
    for join in joins {
        let [few, many] = [500, 2000].map(|count| {
            let build = || assert!((0..count).fold(Rule::when(false), join).holds(&node(7)));
            allocation_counter::measure(build).bytes_total
        });
        assert!(many < few * 5, "{few} and {many} bytes");
    }
}

#[test]
fn a_list_before_a_parent_is_bound_once() {
    let security =
        guest(|| Node::NUMBER.is_in(0..100_i64) | parent(Node::NUMBER.eq(1)) | Node::NUMBER.lt(0));
    assert!(sql(&security).unwrap().matches('?').count() < 110);
}
