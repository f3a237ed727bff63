//! One voter's generic method gives each table its rule or its relation.

use assize::prelude::*;
use assize::{Column, Relation, Rule};
use assize_tests::assert_contains;

use super::database::Database;

#[derive(User, Subject)]
#[subject(table = "people")]
struct Person {
    #[user(identifier)]
    id: i64,
    tenant: i64,
}

trait Tenanted {
    fn tenant() -> Column<Self, i64>
    where
        Self: Sized;
}

#[derive(Subject)]
#[subject(table = "projects", is(Tenanted))]
struct Project {
    id: i64,
    tenant: i64,
}

#[derive(Subject)]
#[subject(table = "tasks", is(Tenanted))]
struct Task {
    id: i64,
    project_id: i64,
    customer: i64,
}

impl Tenanted for Project {
    fn tenant() -> Column<Self, i64> {
        Self::TENANT
    }
}

impl Tenanted for Task {
    fn tenant() -> Column<Self, i64> {
        Self::CUSTOMER
    }
}

#[voter(any, veto, subject = dyn Tenanted, types = [Project, Task], unregistered)]
struct ByRule;

impl ByRule {
    async fn decide<S: Tenanted + 'static>(&self, user: Option<&Person>) -> Rule<S> {
        S::tenant()
            .is_in(user.map(|it| it.tenant))
            .because("another tenant")
    }
}

#[voter(any, veto, subject = dyn Tenanted, types = [Project, Task], unregistered)]
struct ByRelation;

impl ByRelation {
    fn decide<S: Tenanted + Subject + 'static>(&self) -> Relation<S> {
        Relation::user(S::tenant(), Person::TENANT).because("another tenant")
    }
}

#[voter(attrs = ["VIEW"], subject = Project, unregistered)]
struct ProjectVoter;

impl ProjectVoter {
    fn can_view(&self) -> Relation<Project> {
        Relation::any_user::<Person>()
    }
}

#[voter(attrs = ["VIEW"], subject = Task, unregistered)]
struct TaskVoter;

impl TaskVoter {
    fn can_view(&self) -> Relation<Task> {
        Relation::via(Task::PROJECT_ID, Project::ID, Relation::granted("VIEW"))
    }
}

async fn a_veto_on_a_trait_holds_on_each_table(database: Database) {
    let schema = "CREATE TABLE people (id BIGINT, tenant BIGINT); INSERT INTO people VALUES (1, 10), (2, 20);
        CREATE TABLE projects (id BIGINT, tenant BIGINT); INSERT INTO projects VALUES (1, 10), (2, 20);
        CREATE TABLE tasks (id BIGINT, project_id BIGINT, customer BIGINT);
        INSERT INTO tasks VALUES (1, 1, 10), (2, 1, 20), (3, 2, 10), (4, 2, 20)";
    database.run(schema).await;
    let tasks = [(1, 1, 10), (2, 1, 20), (3, 2, 10), (4, 2, 20)];
    let tasks = tasks.map(|(id, project_id, customer)| Task {
        id,
        project_id,
        customer,
    });
    let builder = || database.authorizer().voter(ProjectVoter).voter(TaskVoter);
    let [by_rule, by_relation] =
        [builder().voter(ByRule), builder().voter(ByRelation)].map(|it| it.build().unwrap());

    for authorizer in [&by_rule, &by_relation] {
        let security = authorizer.security(Token::authenticated(Person { id: 1, tenant: 10 }));
        let rows = security.granted_rows::<Project>("VIEW").await.unwrap();
        assert_eq!(database.ids("projects", &rows).await.unwrap(), [1]);
        let rows = security.granted_rows::<Task>("VIEW").await.unwrap();
        assert_eq!(database.ids("tasks", &rows).await.unwrap(), [1]);
        let checked = security.try_filter_async("VIEW", &tasks).await.unwrap();
        assert_eq!(Vec::from_iter(checked.iter().map(|it| it.id)), [1]);
        let refusal = security
            .deny_unless_granted_async("VIEW", &tasks[1])
            .await
            .unwrap_err();
        assert_eq!(refusal.reason(), Some("another tenant"));
    }
    for (task, expected) in tasks.iter().zip([&[1][..], &[], &[], &[2]]) {
        let users = by_relation
            .who_can::<Person, _>("VIEW", task)
            .await
            .unwrap();
        assert_eq!(database.ids("people", &users).await.unwrap(), expected);
    }
}

on_each_database!(a_veto_on_a_trait_holds_on_each_table);

#[voter(attrs = ["OPEN"], type_attrs = ["CREATE"], subject = dyn Tenanted, types = [Project, Person], unregistered)]
struct Mislisted;

impl Mislisted {
    fn can_open<S>(&self, _: &Person, _: &S) -> bool {
        true
    }

    fn can_create(&self, _: &Person) -> bool {
        true
    }
}

#[test]
fn the_list_must_match_the_marks() {
    let error = Authorizer::manual().voter(Mislisted).build().unwrap_err();
    assert_eq!(error.problems().len(), 2, "{error}");
    assert_contains(
        &error,
        "is asked about Task, which is marked with its trait; add it to `types`",
    );
    assert_contains(&error, "would never be asked about Person");
}
