//! A child's rule that uses its parent's, in SeaORM's queries.

use assize::prelude::*;
use assize::testing::assert_sql_agrees;
use assize::{Cause, Rule};
use assize_tests::login;
use sea_orm::{ConnectionTrait, Database, EntityTrait, PaginatorTrait, QueryFilter};

#[allow(unreachable_pub, reason = "SeaORM's derives need it")]
mod folder {
    use sea_orm::entity::prelude::*;

    #[derive(Clone, Debug, PartialEq, DeriveEntityModel, assize::Subject)]
    #[sea_orm(table_name = "folders")]
    #[subject(table = "folders")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub owner: Option<String>,
        pub frozen: bool,
    }

    #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {}

    impl ActiveModelBehavior for ActiveModel {}
}

type Folder = folder::Model;

#[derive(Subject, Debug, PartialEq)]
#[subject(table = "files")]
struct File {
    id: i64,
    folder_id: Option<i64>,
    #[subject(skip)]
    folder: Option<Folder>,
}

#[voter(attrs = ["LIST"], subject = Folder, manual)]
struct FolderVoter;

impl FolderVoter {
    fn can_list(&self, user: &dyn User) -> Rule<Folder> {
        Folder::OWNER.is_null() | Folder::OWNER.eq(user.identifier())
    }
}

#[voter(any, veto, subject = Folder, manual)]
struct Frozen;

impl Frozen {
    fn decide(&self, _: Option<&dyn User>) -> Rule<Folder> {
        Folder::FROZEN.eq(false)
    }
}

#[voter(attrs = ["GET", "REQUEST"], subject = File, manual)]
struct FileVoter;

impl FileVoter {
    fn can_get(&self, _: &dyn User, cx: &Context) -> Rule<File> {
        Rule::parent(
            File::FOLDER_ID,
            Folder::ID,
            |file| file.folder.as_ref(),
            cx.rule::<Folder>("LIST"),
        )
    }

    fn can_request(&self, user: &dyn User, cx: &Context) -> Rule<File> {
        !self.can_get(user, cx)
    }
}

fn security() -> Security {
    Authorizer::manual()
        .voter(FolderVoter)
        .voter(Frozen)
        .voter(FileVoter)
        .build()
        .unwrap()
        .security(login("ann", &[]))
}

const FOLDERS: &str = "CREATE TABLE folders (id INTEGER PRIMARY KEY, owner TEXT, frozen BOOLEAN);
    INSERT INTO folders VALUES (1, NULL, FALSE), (2, 'ann', FALSE), (3, 'bob', FALSE), (4, 'ann', TRUE);
    CREATE TABLE files AS SELECT id, id AS folder_id FROM folders UNION SELECT 5, NULL";

#[tokio::test]
async fn a_condition_is_a_filter_in_sea_orm() {
    let database = Database::connect("sqlite::memory:").await.unwrap();
    database.execute_unprepared(FOLDERS).await.unwrap();
    let visible = || folder::Entity::find().filter(security().condition::<Folder>("LIST").unwrap());
    assert_eq!(
        Vec::from_iter(
            visible()
                .all(&database)
                .await
                .unwrap()
                .iter()
                .map(|folder| folder.id)
        ),
        [1, 2]
    );
    assert_eq!(visible().count(&database).await.unwrap(), 2);
}

#[tokio::test]
async fn a_parents_rule_with_its_vetoes_is_part_of_a_childs() {
    let database = Database::connect("sqlite::memory:").await.unwrap();
    database.execute_unprepared(FOLDERS).await.unwrap();
    let folders = folder::Entity::find().all(&database).await.unwrap();
    let file = |id: i64| File {
        id,
        folder_id: (id < 5).then_some(id),
        folder: folders.get(id as usize - 1).cloned(),
    };
    let files = Vec::from_iter((1..=5).map(file));
    for (attribute, expected) in [("GET", 2), ("REQUEST", 3)] {
        assert_eq!(
            security().try_filter(attribute, &files).unwrap().len(),
            expected
        );
        assert_sql_agrees(&security(), attribute, &files, async |condition| {
            let select = sea_query::Query::select()
                .column("id")
                .from("files")
                .cond_where(condition)
                .take();
            database
                .query_all(&select)
                .await
                .unwrap()
                .iter()
                .map(|row| file(row.try_get("", "id").unwrap()))
                .collect()
        })
        .await;
    }
}

#[test]
fn a_child_without_its_parent_or_with_another_is_a_failure() {
    for folder in [
        None,
        Some(Folder {
            id: 1,
            owner: None,
            frozen: false,
        }),
    ] {
        let file = File {
            id: 3,
            folder_id: Some(3),
            folder,
        };
        for attribute in ["GET", "REQUEST"] {
            assert_eq!(
                security().decide(attribute, &file).cause(),
                Some(Cause::Failed)
            );
        }
    }
}
