//! Registration with an e-mail address and a password. Nothing proves that the address is the
//! visitor's own, and the form tells anyone which addresses have an account.

use assize::http::Visit;
use axum::extract::{Form, State};
use axum::{Router, routing::get};
use minijinja::context;

use super::form_page::{FormPage, Reply, go_home};
use super::users::{Email, Users};

const PAGE: FormPage = FormPage(include_str!("../templates/register.html"));

pub fn routes<S: Clone + Send + Sync + 'static>(users: Users) -> Router<S> {
    Router::new()
        .route("/register", get(form).post(register))
        .with_state(users)
}

async fn form(visit: Visit) -> Reply {
    PAGE.show(&visit, context! {}).await
}

#[derive(serde::Deserialize)]
struct Fields {
    #[serde(rename = "_csrf_token")]
    token: String,
    email: String,
    password: String,
}

async fn register(visit: Visit, State(users): State<Users>, Form(form): Form<Fields>) -> Reply {
    let registered = async {
        visit.check_csrf_token("register", &form.token).await?;
        let email = Email::parse(&form.email)?;
        users.register(&visit, &email, &form.password).await
    };
    match registered.await {
        Ok(()) => Ok(go_home(&visit)),
        Err(failure) => {
            PAGE.show_again(&visit, failure, context! { email => form.email })
                .await
        }
    }
}
