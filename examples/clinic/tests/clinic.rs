use assize::{AccessDenied, Authorizer, Token};
use async_graphql::{Request, Response};
use clinic::database::{self, Account};
use clinic::permissions::{CareTeams, authorizer};
use clinic::{api, worker};
use sqlx::SqlitePool;

struct Clinic {
    pool: SqlitePool,
    teams: CareTeams,
    authorizer: Authorizer,
}

impl Clinic {
    async fn new() -> Self {
        let pool = database::open().await.unwrap();
        let teams = CareTeams::new(pool.clone());
        Self {
            authorizer: authorizer(teams.clone()).unwrap(),
            pool,
            teams,
        }
    }

    async fn account(&self, name: &str) -> Account {
        database::account(&self.pool, name.into())
            .await
            .unwrap()
            .unwrap()
    }

    async fn ask(&self, token: Token, query: &str) -> Response {
        api::schema(&self.pool)
            .execute(Request::new(query).data(self.authorizer.security(token)))
            .await
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_hundred_rows_with_two_guarded_fields_make_one_query_for_permissions() {
    let clinic = Clinic::new().await;
    for (name, refused) in [("nurse", 100), ("admin", 100)] {
        let token = Token::authenticated(clinic.account(name).await);
        let response = clinic
            .ask(token, "{ patients { id diagnosis phone } }")
            .await;
        assert_eq!(
            (clinic.teams.queries(), response.errors.len()),
            (1, refused)
        );
        assert!(
            response
                .errors
                .iter()
                .all(|error| error.message == "Access denied.")
        );
        let data = response.data.to_string();
        let shown = [
            "\"diagnosis 1\"",
            "\"diagnosis 2\"",
            "\"extension 1\"",
            "\"extension 2\"",
        ];
        let is_admin = name == "admin";
        assert_eq!(
            shown.map(|text| data.contains(text)),
            [false, !is_admin, is_admin, true]
        );
    }
}

#[tokio::test]
async fn so_does_one_guarded_field_among_plain_ones() {
    let clinic = Clinic::new().await;
    let nurse = Token::authenticated(clinic.account("nurse").await);
    clinic
        .ask(nurse, "{ patients { a: id diagnosis b: id c: id d: id } }")
        .await;
    assert_eq!(clinic.teams.queries(), 1);
}

#[tokio::test]
async fn a_job_runs_with_todays_permissions_and_knows_its_impersonator() {
    let clinic = Clinic::new().await;
    let nurse = Token::authenticated(clinic.account("nurse").await);
    let admin = Token::authenticated(clinic.account("admin").await);
    for token in [nurse, admin.impersonate(clinic.account("nurse").await)] {
        assert!(clinic.ask(token, "mutation { exportCharts }").await.is_ok());
    }
    let run = async |job| worker::run(&clinic.pool, &clinic.authorizer, job).await;
    assert_eq!(run(1).await.unwrap().len(), 50);
    assert!(
        run(2)
            .await
            .unwrap_err()
            .to_string()
            .contains("impersonator")
    );

    let demote = sqlx::query("UPDATE accounts SET role = 'ROLE_USER'");
    demote.execute(&clinic.pool).await.unwrap();
    assert!(run(1).await.unwrap_err().is::<AccessDenied>());
}
