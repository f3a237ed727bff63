//! Asks the API as the nurse, and then runs the job that the nurse has queued.

use assize::{BoxError, Token};
use async_graphql::Request;
use clinic::permissions::{CareTeams, authorizer};
use clinic::{api, database, worker};

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let pool = database::open().await?;
    let teams = CareTeams::new(pool.clone());
    let (authorizer, schema) = (authorizer(teams.clone())?, api::schema(&pool));

    let nurse = database::account(&pool, "nurse".into())
        .await?
        .ok_or("there is no nurse")?;
    let nurse = authorizer.security(Token::authenticated(nurse));
    let list = Request::new("{ patients { id diagnosis phone } }").data(nurse.clone());
    let refused = schema.execute(list).await.errors.len();
    println!(
        "fields refused: {refused}; queries for permissions: {}",
        teams.queries()
    );

    schema
        .execute(Request::new("mutation { exportCharts }").data(nurse))
        .await;
    println!(
        "charts exported: {}",
        worker::run(&pool, &authorizer, 1).await?.len()
    );
    Ok(())
}
