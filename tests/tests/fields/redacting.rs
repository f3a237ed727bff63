use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use assize::expression::Expression;
use assize::integration::minijinja::subject;
use assize::prelude::*;
use assize::{BatchLoader, BoxError, Cause, Redacted, async_trait};
use assize_tests::{Account, login};
use serde::{Serialize, Serializer};
use serde_json::json;

use super::{Profile, ProfileVoter, profile, user};

fn secrets_in(value: &impl Serialize) -> Vec<String> {
    let text = serde_json::to_string(value).unwrap();
    let found = text.split('"').filter(|part| part.contains("secret"));
    found.map(str::to_owned).collect()
}

#[tokio::test]
async fn only_what_the_user_may_not_read_is_blank() {
    let own = user("author", &[]).redact(profile("author")).await.unwrap();
    assert_eq!(*own.as_shown(), profile("author"));
    let other = user("reader", &[]).redact(profile("author")).await.unwrap();
    let expected = json!({"id": 1, "owner": "author", "motto": "Hello", "email": null, "phone": "", "rank": "Member"});
    assert_eq!(json!(other), expected);
    assert!(!format!("{other:?}").contains("secret"));
}

#[derive(Subject, Serialize)]
struct Disguised {
    #[subject(read = "ROLE_ADMIN")]
    #[serde(rename = "name")]
    renamed: String,
    #[subject(read = "ROLE_ADMIN")]
    #[serde(flatten)]
    flattened: BTreeMap<String, String>,
    #[subject(read = "ROLE_ADMIN")]
    #[serde(serialize_with = "in_brackets")]
    converted: Option<String>,
    #[serde(flatten)]
    inner: Profile,
    by_hand: ByHand,
}

fn in_brackets<S: Serializer>(value: &Option<String>, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&format_args!("[{}]", value.as_deref().unwrap_or_default()))
}

#[derive(Subject)]
struct ByHand {
    #[subject(read = "ROLE_ADMIN")]
    text: String,
}

impl Serialize for ByHand {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.text)
    }
}

#[tokio::test]
async fn no_way_of_serializing_shows_a_hidden_field() {
    let disguised = || Disguised {
        renamed: "secret".into(),
        flattened: [("secret-key".into(), "secret".into())].into(),
        converted: Some("secret".into()),
        inner: profile("author"),
        by_hand: ByHand {
            text: "secret".into(),
        },
    };
    for (security, count) in [
        (user("author", &["ROLE_ADMIN"]), 7),
        (user("reader", &[]), 0),
    ] {
        assert_eq!(
            secrets_in(&security.redact(disguised()).await.unwrap()).len(),
            count
        );
    }
}

#[derive(Subject, Serialize)]
struct Card {
    profile: Redacted<Profile>,
}

#[tokio::test]
async fn neither_does_a_template_or_an_expression() {
    for (name, may_read) in [("author", true), ("reader", false)] {
        let security = user(name, &[]);
        let shown = security.redact(profile("author")).await.unwrap();
        let card = Card { profile: shown };
        let guess =
            Expression::parse("object.profile.email == 'secret-author@example.com'").unwrap();
        assert_eq!(guess.evaluate(&security, &card).unwrap(), may_read);

        let values = minijinja::context! { card => subject(card) };
        let template = "{{ card.profile.email }} {{ card.profile['phone'] }} {{ card }} {{ card.profile|pprint }}";
        let page = minijinja::Environment::new()
            .render_str(template, values)
            .unwrap();
        assert_eq!(page.contains("secret"), may_read, "{page}");
    }
}

#[derive(Subject, Serialize)]
#[subject(guarded)]
struct Thread {
    author: Profile,
    editor: Option<Box<Profile>>,
    readers: Vec<(i64, Profile)>,
    by_name: HashMap<String, [Profile; 1]>,
    replies: Vec<Thread>,
}

#[tokio::test]
async fn guarded_values_inside_others_are_each_redacted_by_their_own_voters() {
    let thread = |replies| Thread {
        author: profile("author"),
        editor: Some(profile("editor").into()),
        readers: vec![(1, profile("reader")), (2, profile("author"))],
        by_name: ["reader", "editor"]
            .map(|name| (name.to_owned(), [profile(name)]))
            .into(),
        replies,
    };
    let shown = user("reader", &[])
        .redact(thread(vec![thread(vec![])]))
        .await
        .unwrap();
    assert_eq!(
        secrets_in(&shown),
        ["secret-reader@example.com", "secret-phone-reader"].repeat(4)
    );
}

#[derive(Subject)]
struct Order {
    id: i64,
    #[subject(read = "SEE_PRICE")]
    price: Option<i64>,
    #[subject(read = "SEE_PRICE")]
    tax: Option<i64>,
    buyer: Profile,
}

/// Finds the even ids, and counts its calls. It fails on a negative one.
struct Bought(Arc<AtomicUsize>);

#[async_trait]
impl BatchLoader for Bought {
    type Key = i64;
    type Value = ();

    async fn load(&self, ids: &[i64]) -> Result<HashMap<i64, ()>, BoxError> {
        self.0.fetch_add(1, Relaxed);
        if ids.iter().any(|id| *id < 0) {
            return Err("the database is down".into());
        }
        Ok(ids
            .iter()
            .filter(|id| *id % 2 == 0)
            .map(|&id| (id, ()))
            .collect())
    }
}

#[voter(attrs = ["SEE_PRICE"], subject = Order, unregistered)]
struct OrderVoter(Bought);

impl OrderVoter {
    async fn can_see_price(
        &self,
        _: &Account,
        order: &Order,
        cx: &Context<'_>,
    ) -> Result<bool, BoxError> {
        Ok(cx.load(&self.0, order.id).await?.is_some())
    }
}

#[tokio::test]
async fn the_loads_of_a_list_are_merged_and_a_failure_is_no_blank() {
    let loads = Arc::new(AtomicUsize::new(0));
    let builder = Authorizer::manual()
        .voter(ProfileVoter)
        .voter(OrderVoter(Bought(loads.clone())));
    let security = builder.build().unwrap().security(login("reader", &[]));
    let order = |id| Order {
        id,
        price: Some(10),
        tax: Some(1),
        buyer: profile("author"),
    };

    let in_a_task = security.clone();
    let shown =
        tokio::spawn(async move { in_a_task.redact(Vec::from_iter((0..100).map(order))).await });
    for order in shown.await.unwrap().unwrap().as_shown() {
        let expected = (order.id % 2 == 0).then_some((10, 1)).unzip();
        assert_eq!(
            ((order.price, order.tax), &order.buyer.email),
            (expected, &None)
        );
    }
    assert_eq!(loads.load(Relaxed), 1);

    let cause_for =
        async |security: Security, id| security.redact(order(id)).await.err().map(|it| it.cause());
    assert_eq!(cause_for(security, -1).await, Some(Cause::Failed));
    assert_eq!(
        cause_for(user("reader", &[]), 0).await,
        Some(Cause::NoVoter)
    );
}
