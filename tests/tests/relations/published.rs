//! Runs relationship stores in the shape of OpenFGA's. `tests/vectors/README.md` has the format.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use assize::prelude::*;
use assize::{BoxError, Relation, Rule};
use serde::Deserialize;

use super::database::Database;

#[derive(Deserialize)]
struct Store {
    name: String,
    types: Types,
    objects: Vec<String>,
    tuples: Vec<Tuple>,
    may_refuse: bool,
    check: Vec<Check>,
    list_objects: Vec<ListObjects>,
    list_users: Vec<ListUsers>,
}

type Types = BTreeMap<String, BTreeMap<String, Definition>>;

#[derive(Deserialize, Clone)]
#[serde(tag = "op", rename_all = "lowercase")]
enum Definition {
    Direct {
        allow: Vec<Allowed>,
    },
    Computed {
        relation: String,
    },
    From {
        tupleset: String,
        relation: String,
    },
    Union {
        children: Vec<Self>,
    },
    Intersection {
        children: Vec<Self>,
    },
    Exclusion {
        base: Box<Self>,
        subtract: Box<Self>,
    },
}

#[derive(Deserialize, Clone)]
struct Allowed {
    r#type: String,
    relation: Option<String>,
    #[serde(default)]
    wildcard: bool,
}

#[derive(Deserialize)]
struct Check {
    user: String,
    relation: String,
    object: String,
    expect: bool,
}

#[derive(Deserialize)]
struct ListObjects {
    user: String,
    relation: String,
    r#type: String,
    expect: Vec<String>,
}

#[derive(Deserialize)]
struct ListUsers {
    relation: String,
    object: String,
    r#type: String,
    expect: Vec<String>,
}

#[derive(Deserialize)]
struct Tuple {
    object: String,
    relation: String,
    user: String,
}

#[derive(User, Subject, Clone, Debug)]
#[subject(table = "objects")]
struct Object {
    #[user(identifier)]
    #[subject(key)]
    name: String,
    kind: String,
}

#[derive(Subject)]
#[subject(table = "tuples")]
struct TupleRow {
    object: String,
    relation: String,
    holder: String,
    holder_relation: Option<String>,
}

#[voter(prefix = "store:", subject = Object, manual)]
struct StoreVoter {
    types: Arc<Types>,
}

fn attribute(kind: &str, relation: &str) -> String {
    format!("store:{kind}#{relation}")
}

fn any(parts: impl Iterator<Item = Relation<Object>>) -> Relation<Object> {
    parts.fold(Rule::when(false).into(), |all, part| all | part)
}

fn through(relation: &str, holder: Relation<TupleRow>) -> Relation<Object> {
    let tuple = holder & TupleRow::RELATION.eq(relation);
    Relation::via(Object::NAME, TupleRow::OBJECT, tuple)
}

fn held_on_the_holder(kind: &str, relation: &str) -> Relation<TupleRow> {
    let granted = Relation::granted(attribute(kind, relation));
    Relation::via(TupleRow::HOLDER, Object::NAME, granted)
}

impl StoreVoter {
    fn decide(&self, attribute: &str) -> Result<Relation<Object>, BoxError> {
        let (kind, name) = attribute["store:".len()..]
            .split_once('#')
            .ok_or("no `#`")?;
        let definition = self.types.get(kind).and_then(|it| it.get(name));
        let relation = self.relation(kind, name, definition.ok_or("no such relation")?);
        Ok(relation & Object::KIND.eq(kind))
    }

    fn relation(&self, kind: &str, name: &str, definition: &Definition) -> Relation<Object> {
        let part = |definition| self.relation(kind, name, definition);
        match definition {
            Definition::Direct { allow } => any(allow.iter().map(|it| through(name, it.holder()))),
            Definition::Computed { relation } => Relation::granted(attribute(kind, relation)),
            Definition::From { tupleset, relation } => {
                let Definition::Direct { allow } = &self.types[kind][tupleset] else {
                    panic!("{tupleset} is not direct");
                };
                let kinds = allow.iter().map(|it| &it.r#type);
                any(kinds
                    .filter(|kind| self.types[*kind].contains_key(relation))
                    .map(|kind| through(tupleset, held_on_the_holder(kind, relation))))
            }
            Definition::Union { children } => any(children.iter().map(part)),
            Definition::Intersection { children } => children
                .iter()
                .map(part)
                .reduce(|all, it| all & it)
                .unwrap(),
            Definition::Exclusion { base, subtract } => part(base) & !part(subtract),
        }
    }
}

impl Allowed {
    fn holder(&self) -> Relation<TupleRow> {
        let kind = self.r#type.as_str();
        match &self.relation {
            Some(relation) => {
                held_on_the_holder(kind, relation) & TupleRow::HOLDER_RELATION.eq(relation)
            }
            None if self.wildcard => {
                Relation::users(Object::KIND.eq(kind)) & TupleRow::HOLDER.eq(format!("{kind}:*"))
            }
            None => {
                Relation::user(TupleRow::HOLDER, Object::NAME) & TupleRow::HOLDER_RELATION.is_null()
            }
        }
    }
}

fn object(name: &str) -> Object {
    Object {
        name: name.to_owned(),
        kind: name.split(':').next().unwrap().to_owned(),
    }
}

impl Store {
    async fn load(&self, database: &Database) {
        database
            .run("DELETE FROM objects; DELETE FROM tuples")
            .await;
        let row =
            |(id, name): (i64, &String)| vec![id.into(), name.into(), object(name).kind.into()];
        let rows = (0..).zip(&self.objects).map(row);
        database
            .insert("objects", &["id", "name", "kind"], rows)
            .await;
        let rows = self.tuples.iter().map(|it| {
            let mut user = it.user.split('#').map(str::to_owned);
            let (object, relation) = (it.object.clone(), it.relation.clone());
            vec![
                object.into(),
                relation.into(),
                user.next().into(),
                user.next().into(),
            ]
        });
        let columns = ["object", "relation", "holder", "holder_relation"];
        database.insert("tuples", &columns, rows).await;
    }

    fn ids(&self, names: &[String]) -> Vec<i64> {
        let objects = (0..).zip(&self.objects);
        Vec::from_iter(
            objects
                .filter(|(_, it)| names.contains(it))
                .map(|(id, _)| id),
        )
    }

    /// For each question: what it was, and whether its answer was right.
    async fn ask(&self, database: &Database) -> Vec<(String, Result<bool, BoxError>)> {
        let types = Arc::new(self.types.clone());
        let authorizer = database
            .authorizer()
            .voter(StoreVoter { types })
            .build()
            .unwrap();
        let security = |user: &str| authorizer.security(Token::authenticated(object(user)));
        let mut answers = Vec::new();
        for Check {
            user,
            relation,
            object: name,
            expect,
        } in &self.check
        {
            let (subject, security) = (object(name), security(user));
            let answer =
                security.try_filter_async(attribute(&subject.kind, relation), vec![subject]);
            let is_right = answer.await.map(|granted| granted.is_empty() != *expect);
            answers.push((
                format!("check {user} {relation} {name}"),
                is_right.map_err(Into::into),
            ));
        }
        for ListObjects {
            user,
            relation,
            r#type,
            expect,
        } in &self.list_objects
        {
            let is_right = async {
                let rows = security(user)
                    .granted_rows::<Object>(attribute(r#type, relation))
                    .await?;
                Ok(database.ids("objects", &rows).await? == self.ids(expect))
            };
            answers.push((format!("list {user} {relation} {type}"), is_right.await));
        }
        for ListUsers {
            relation,
            object: name,
            r#type,
            expect,
        } in &self.list_users
        {
            let is_right = async {
                let subject = object(name);
                let users = authorizer
                    .who_can::<Object, _>(attribute(&subject.kind, relation), &subject)
                    .await?;
                let mut found = database.ids("objects", &users).await?;
                found.retain(|&id| object(&self.objects[id as usize]).kind == *r#type);
                Ok(found == self.ids(expect))
            };
            answers.push((format!("who can {relation} {name}"), is_right.await));
        }
        answers
    }
}

fn stores() -> Vec<Store> {
    let own = Path::new(env!("CARGO_MANIFEST_DIR")).join("vectors/relations");
    let folder = std::env::var_os("ASSIZE_RELATIONS").map_or(own, PathBuf::from);
    let mut stores = Vec::new();
    for path in std::fs::read_dir(folder)
        .unwrap()
        .map(|it| it.unwrap().path())
    {
        if path.extension().is_some_and(|it| it == "jsonl") {
            let text = std::fs::read_to_string(path).unwrap();
            stores.extend(
                serde_json::Deserializer::from_str(&text)
                    .into_iter()
                    .map(Result::unwrap),
            );
        }
    }
    stores
}

async fn every_answer_is_right(database: Database) {
    let schema = "CREATE TABLE objects (id BIGINT, name TEXT_KEY, kind TEXT_KEY);
        CREATE TABLE tuples (object TEXT_KEY, relation TEXT_KEY, holder TEXT_KEY, holder_relation TEXT_KEY)";
    database.run(schema).await;
    let (mut right, mut refused, mut wrong) = (0, 0, Vec::new());
    for store in stores() {
        store.load(&database).await;
        for (question, answer) in store.ask(&database).await {
            match answer {
                Ok(true) => right += 1,
                Ok(false) => wrong.push(format!("{}: {question}", store.name)),
                Err(error) if store.may_refuse && error.is::<AccessDenied>() => refused += 1,
                Err(error) => wrong.push(format!("{}: {question}: {error}", store.name)),
            }
        }
    }
    println!("{right} right, {refused} refused, {} wrong", wrong.len());
    assert!(right > 0 && wrong.is_empty(), "{}", wrong.join("\n"));
}

on_each_database!(every_answer_is_right);
