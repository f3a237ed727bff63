//! A forum's feed on Diesel, with private communities, bans and moderators.

pub mod model;
pub mod voters;

use assize::BoxError;
use assize::prelude::*;
use assize_diesel::{DieselDatabase, ForDiesel};
use diesel::prelude::*;
use diesel_async::pooled_connection::{AsyncDieselConnectionManager, deadpool};
use diesel_async::sync_connection_wrapper::SyncConnectionWrapper;
use diesel_async::{RunQueryDsl, SimpleAsyncConnection};

use self::model::{Person, Post, people, posts};

pub struct Forum {
    pub pool: deadpool::Pool<SyncConnectionWrapper<SqliteConnection>>,
    pub authorizer: Authorizer,
}

impl Forum {
    /// Opens an in-memory database with the sample rows.
    pub async fn open() -> Result<Self, BoxError> {
        // One connection, because each in-memory connection has its own database.
        let pool = deadpool::Pool::builder(AsyncDieselConnectionManager::new(":memory:"))
            .max_size(1)
            .build()?;
        let authorizer = Authorizer::builder()
            .diesel_database(pool.clone())
            .deny_warnings()
            .build()?;
        let forum = Self { pool, authorizer };
        forum
            .pool
            .get()
            .await?
            .batch_execute(include_str!("../sample.sql"))
            .await?;
        Ok(forum)
    }

    /// The `Security` of the named user, or of a guest if there is none. It checks no credentials:
    /// a real application takes the user from a login.
    pub async fn security_of(&self, name: &str) -> Result<Security, BoxError> {
        let named = people::table.filter(people::name.eq(name));
        let person = named
            .first::<Person>(&mut self.pool.get().await?)
            .await
            .optional()?;
        Ok(self
            .authorizer
            .security(person.map_or_else(Token::anonymous, Token::authenticated)))
    }

    /// The newest posts that the user may see, each with its author's name.
    pub async fn feed(
        &self,
        security: &Security,
        before: Option<i64>,
        size: i64,
    ) -> Result<Vec<(Post, String)>, BoxError> {
        let visible = security
            .granted_rows::<Post>("VIEW")
            .await?
            .for_diesel(posts::table)?;
        let mut page = posts::table
            .inner_join(people::table)
            .select((posts::all_columns, people::name))
            .into_boxed();
        if let Some(id) = before {
            page = page.filter(posts::id.lt(id));
        }
        let page = page.filter(visible).order(posts::id.desc()).limit(size);
        Ok(page.load(&mut self.pool.get().await?).await?)
    }

    /// Removes an author's posts wherever the user moderates, and says how many there were.
    pub async fn remove_posts_by(
        &self,
        security: &Security,
        author_id: i64,
    ) -> Result<usize, BoxError> {
        let removable = security
            .granted_rows::<Post>("REMOVE")
            .await?
            .unpaged()
            .for_diesel(posts::table)?;
        let theirs = posts::table
            .filter(posts::author_id.eq(author_id))
            .filter(removable);
        let update = diesel::update(theirs).set(posts::is_removed.eq(true));
        Ok(update.execute(&mut self.pool.get().await?).await?)
    }

    /// The names of those who may see a post, and so may be told of it.
    pub async fn audience(&self, post: &Post) -> Result<Vec<String>, BoxError> {
        let readers = self
            .authorizer
            .who_can::<Person, _>("VIEW", post)
            .await?
            .for_diesel(people::table)?;
        let names = people::table
            .filter(readers)
            .select(people::name)
            .order(people::id);
        Ok(names.load(&mut self.pool.get().await?).await?)
    }
}
