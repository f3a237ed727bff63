//! Follows the model of oxidecomputer/omicron: roles on fleets, silos and projects.

use assize::prelude::*;
use assize::{Column, Relation};

use super::{Database, Port};

#[derive(User, Subject, Clone)]
#[subject(table = "silo_users")]
struct Account {
    #[user(identifier)]
    id: i64,
    silo_id: i64,
}

#[derive(Subject)]
#[subject(table = "group_members")]
struct Member {
    group_id: i64,
    user_id: i64,
}

#[derive(Subject)]
#[subject(table = "assignments")]
struct Assignment {
    resource_type: String,
    resource_id: i64,
    role_name: String,
    identity_type: String,
    identity_id: i64,
}

#[derive(Subject)]
#[subject(table = "fleets")]
struct Fleet {
    #[subject(key)]
    id: i64,
}

#[derive(Subject)]
#[subject(table = "silos")]
struct Silo {
    #[subject(key)]
    id: i64,
    fleet_id: i64,
}

#[derive(Subject)]
#[subject(table = "projects")]
struct Project {
    #[subject(key)]
    id: i64,
    silo_id: i64,
}

#[derive(Subject)]
#[subject(table = "instances")]
struct Instance {
    #[subject(key)]
    id: i64,
    project_id: i64,
}

// Each role, with those that imply it.
const ADMIN: &[&str] = &["admin"];
const COLLABORATOR: &[&str] = &["admin", "collaborator"];
const VIEWER: &[&str] = &["admin", "collaborator", "viewer"];

fn has_role<S: Subject + 'static>(id: Column<S, i64>, kind: &str, roles: &[&str]) -> Relation<S> {
    let in_group = Relation::user(Member::USER_ID, Account::ID);
    let group = Relation::via(Assignment::IDENTITY_ID, Member::GROUP_ID, in_group);
    let user = Relation::user(Assignment::IDENTITY_ID, Account::ID);
    let holder = (user & Assignment::IDENTITY_TYPE.eq("silo_user"))
        | (group & Assignment::IDENTITY_TYPE.eq("silo_group"));
    let role = Assignment::ROLE_NAME.is_in(roles.iter().copied());
    let assigned = holder & role & Assignment::RESOURCE_TYPE.eq(kind);
    Relation::via(id, Assignment::RESOURCE_ID, assigned)
}

#[voter(attrs = ["READ", "CREATE_CHILD", "MODIFY"], subject = Fleet, manual)]
struct FleetVoter;

impl FleetVoter {
    fn can_read(&self) -> Relation<Fleet> {
        has_role(Fleet::ID, "fleet", VIEWER)
    }

    fn can_create_child(&self) -> Relation<Fleet> {
        has_role(Fleet::ID, "fleet", COLLABORATOR)
    }

    fn can_modify(&self) -> Relation<Fleet> {
        has_role(Fleet::ID, "fleet", ADMIN)
    }
}

/// A role on the fleet reaches the silo itself, but nothing in it.
#[voter(attrs = ["READ", "LIST_CHILDREN", "CREATE_CHILD", "MODIFY"], subject = Silo, manual)]
struct SiloVoter;

impl SiloVoter {
    fn can_read(&self) -> Relation<Silo> {
        Relation::granted("LIST_CHILDREN")
            | Relation::user(Silo::ID, Account::SILO_ID)
            | Relation::via(Silo::FLEET_ID, Fleet::ID, Relation::granted("READ"))
    }

    fn can_list_children(&self) -> Relation<Silo> {
        has_role(Silo::ID, "silo", VIEWER)
    }

    fn can_create_child(&self) -> Relation<Silo> {
        has_role(Silo::ID, "silo", COLLABORATOR)
    }

    fn can_modify(&self) -> Relation<Silo> {
        has_role(Silo::ID, "silo", ADMIN)
            | Relation::via(Silo::FLEET_ID, Fleet::ID, Relation::granted("CREATE_CHILD"))
    }
}

#[voter(attrs = ["READ", "CREATE_CHILD", "MODIFY"], subject = Project, manual)]
struct ProjectVoter;

impl ProjectVoter {
    fn can_read(&self) -> Relation<Project> {
        let in_silo = Relation::granted("LIST_CHILDREN");
        has_role(Project::ID, "project", VIEWER)
            | Relation::via(Project::SILO_ID, Silo::ID, in_silo)
    }

    fn can_create_child(&self) -> Relation<Project> {
        has_role(Project::ID, "project", COLLABORATOR) | Relation::granted("MODIFY")
    }

    fn can_modify(&self) -> Relation<Project> {
        let in_silo = Relation::granted("CREATE_CHILD");
        has_role(Project::ID, "project", ADMIN) | Relation::via(Project::SILO_ID, Silo::ID, in_silo)
    }
}

#[voter(attrs = ["READ", "MODIFY"], subject = Instance, manual)]
struct InstanceVoter;

impl InstanceVoter {
    fn can_read(&self) -> Relation<Instance> {
        Relation::via(Instance::PROJECT_ID, Project::ID, Relation::granted("READ"))
    }

    fn can_modify(&self) -> Relation<Instance> {
        let in_project = Relation::granted("CREATE_CHILD");
        Relation::via(Instance::PROJECT_ID, Project::ID, in_project)
    }
}

/// Users, groups and resources share ids, so an assignment's types must tell them apart.
const ROWS: &str = "CREATE TABLE silo_users (id BIGINT PRIMARY KEY, silo_id BIGINT);
    CREATE TABLE group_members (group_id BIGINT, user_id BIGINT);
    CREATE TABLE fleets (id BIGINT PRIMARY KEY);
    CREATE TABLE silos (id BIGINT PRIMARY KEY, fleet_id BIGINT);
    CREATE TABLE projects (id BIGINT PRIMARY KEY, silo_id BIGINT);
    CREATE TABLE instances (id BIGINT PRIMARY KEY, project_id BIGINT);
    CREATE TABLE assignments (resource_type TEXT, resource_id BIGINT, role_name TEXT,
        identity_type TEXT, identity_id BIGINT);
    INSERT INTO silo_users VALUES
        (1, 1), (2, 1), (3, 1), (4, 1), (5, 1), (6, 1), (7, 1), (8, 1), (9, 1), (10, 2), (11, 2);
    INSERT INTO group_members VALUES (1, 5), (2, 8);
    INSERT INTO fleets VALUES (1);
    INSERT INTO silos VALUES (1, 1), (2, 1);
    INSERT INTO projects VALUES (1, 1), (2, 1), (3, 2);
    INSERT INTO instances VALUES (1, 2), (2, 3), (3, 1);
    INSERT INTO assignments VALUES
        ('fleet', 1, 'admin', 'silo_user', 1),
        ('fleet', 1, 'collaborator', 'silo_user', 2),
        ('fleet', 1, 'viewer', 'silo_user', 3),
        ('silo', 1, 'admin', 'silo_user', 4),
        ('silo', 1, 'collaborator', 'silo_group', 1),
        ('silo', 1, 'viewer', 'silo_user', 6),
        ('project', 1, 'admin', 'silo_user', 7),
        ('project', 1, 'collaborator', 'silo_group', 2),
        ('project', 2, 'viewer', 'silo_user', 9),
        ('silo', 2, 'admin', 'silo_user', 10)";

on_each_database!(roles_are_inherited);

async fn roles_are_inherited(database: Database) {
    database.run(ROWS).await;
    let builder = database.authorizer().voter(FleetVoter).voter(SiloVoter);
    let builder = builder.voter(ProjectVoter).voter(InstanceVoter);
    let silo_of = |id| if id < 10 { 1 } else { 2 };
    let port = Port {
        database: &database,
        authorizer: builder.deny_warnings().build().unwrap(),
        users_table: "silo_users",
        users: Vec::from_iter((1..=11).map(|id| Account {
            id,
            silo_id: silo_of(id),
        })),
    };

    let fleets = ("fleets", [Fleet { id: 1 }]);
    port.assert("READ", &fleets, [&[1, 2, 3]]).await;
    port.assert("CREATE_CHILD", &fleets, [&[1, 2]]).await;
    port.assert("MODIFY", &fleets, [&[1]]).await;

    let silos = ("silos", [1, 2].map(|id| Silo { id, fleet_id: 1 }));
    let readers: [&[i64]; 2] = [&[1, 2, 3, 4, 5, 6, 7, 8, 9], &[1, 2, 3, 10, 11]];
    port.assert("READ", &silos, readers).await;
    port.assert("LIST_CHILDREN", &silos, [&[4, 5, 6], &[10]])
        .await;
    port.assert("CREATE_CHILD", &silos, [&[4, 5], &[10]]).await;
    port.assert("MODIFY", &silos, [&[1, 2, 4], &[1, 2, 10]])
        .await;

    let rows = [(1, 1), (2, 1), (3, 2)].map(|(id, silo_id)| Project { id, silo_id });
    let projects = ("projects", rows);
    port.assert("READ", &projects, [&[4, 5, 6, 7, 8], &[4, 5, 6, 9], &[10]])
        .await;
    port.assert("CREATE_CHILD", &projects, [&[4, 5, 7, 8], &[4, 5], &[10]])
        .await;
    port.assert("MODIFY", &projects, [&[4, 5, 7], &[4, 5], &[10]])
        .await;

    let rows = [(1, 2), (2, 3), (3, 1)].map(|(id, project_id)| Instance { id, project_id });
    let instances = ("instances", rows);
    port.assert("READ", &instances, [&[4, 5, 6, 9], &[10], &[4, 5, 6, 7, 8]])
        .await;
    port.assert("MODIFY", &instances, [&[4, 5], &[10], &[4, 5, 7, 8]])
        .await;
}
