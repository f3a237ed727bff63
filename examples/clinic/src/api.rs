use assize::{Requester, Security, is_granted};
use assize_graphql::Authorization;
use async_graphql::{Context, EmptySubscription, Object, Result, Schema};
use sqlx::SqlitePool;

use crate::database::{self, Patient};

pub struct Query(SqlitePool);

#[Object]
impl Query {
    #[is_granted("IS_AUTHENTICATED")]
    async fn patients(&self) -> Result<Vec<Patient>> {
        Ok(database::patients(&self.0).await?)
    }
}

pub struct Mutation(SqlitePool);

#[Object]
impl Mutation {
    /// Queues an export of the charts that the user may read, and gives the job's id.
    #[is_granted("ROLE_NURSE")]
    async fn export_charts(&self, ctx: &Context<'_>) -> Result<i64> {
        let requester = Requester::of(ctx.data::<Security>()?.token());
        let insert =
            sqlx::query("INSERT INTO jobs (requester) VALUES (?)").bind(requester.to_string());
        Ok(insert.execute(&self.0).await?.last_insert_rowid())
    }
}

pub fn schema(pool: &SqlitePool) -> Schema<Query, Mutation, EmptySubscription> {
    let schema = Schema::build(
        Query(pool.clone()),
        Mutation(pool.clone()),
        EmptySubscription,
    );
    schema.extension(Authorization).finish()
}
