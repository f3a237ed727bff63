//! Registration in two steps. The visitor gives an address, and chooses a password on the page that
//! a mailed link opens. Nothing is stored before that, so nobody can occupy another person's address
//! or set their password, and the form does not tell which addresses have an account.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::UNIX_EPOCH;

use assize::authentication::{
    Counter, CounterStore, Credentials, LoginFailure, MemoryCounters, Secrets, UrlSigner,
};
use assize::http::{RequestInfo, Visit};
use assize::integration::axum::CheckCsrf;
use assize::integration::minijinja::for_visit;
use assize::{BoxError, async_trait};
use axum::extract::{Form, State};
use axum::http::StatusCode;
use axum::response::{Html, IntoResponse, Redirect, Response};
use axum::{Router, routing::get};
use minijinja::{Environment, Value, context};

use super::users::{Email, Users};

/// For one address, on one server. It keeps the form from being used to fill a mailbox.
const MAILS_AN_HOUR: u32 = 3;

/// Delivers plain text. Implement it with your mail service's client, or with lettre.
#[async_trait]
pub trait Mailer: Send + Sync + 'static {
    async fn send(&self, to: &Email, subject: &str, text: &str) -> Result<(), BoxError>;
}

/// For development only: whoever reads the output can register under any address.
pub struct PrintMail;

#[async_trait]
impl Mailer for PrintMail {
    async fn send(&self, to: &Email, subject: &str, text: &str) -> Result<(), BoxError> {
        println!("To: {}\nSubject: {subject}\n\n{text}", to.as_str());
        Ok(())
    }
}

struct Registration {
    users: Users,
    mailer: Box<dyn Mailer>,
    signer: UrlSigner,
    origin: String,
    mails: MemoryCounters,
    mail_keys: RandomState,
}

/// `origin` starts each link, as in `https://example.com`. It must never come from a request, whose
/// sender chooses the `Host` header.
pub fn routes<S: Clone + Send + Sync + 'static>(
    users: Users,
    mailer: impl Mailer,
    secrets: Secrets,
    origin: &str,
) -> Router<S> {
    let registration = Registration {
        users,
        mailer: Box::new(mailer),
        signer: UrlSigner::new(secrets, "registration"),
        origin: origin.trim_end_matches('/').to_owned(),
        mails: MemoryCounters::default(),
        mail_keys: RandomState::new(),
    };
    Router::new()
        .route("/register", get(address_form).post(send_link))
        .route("/register/password", get(password_form).post(register))
        .route_layer(CheckCsrf::new("register"))
        .with_state(Arc::new(registration))
}

impl Registration {
    async fn mail_link(&self, email: &Email) -> Result<(), LoginFailure> {
        if !self.may_mail(email).await.map_err(LoginFailure::failed)? {
            let reason = "We have sent several links to this address. Use one, or wait an hour.";
            return Err(LoginFailure::Refused(reason.to_owned()));
        }
        let address = String::from_iter(form_urlencoded::byte_serialize(email.as_str().as_bytes()));
        let path = format!("/register/password?email={address}");
        let text = format!(
            "To finish your registration, open this link within an hour:\n\n{}{}\n\n\
             If you did not ask for it, ignore this mail.\n",
            self.origin,
            self.signer.sign(&path, &[]),
        );
        let sent = self.mailer.send(email, "Your registration", &text).await;
        sent.map_err(LoginFailure::failed)
    }

    async fn may_mail(&self, email: &Email) -> Result<bool, BoxError> {
        // An address may be longer than a counter's key.
        let key = self.mail_keys.hash_one(email.as_str()).to_string();
        let now = i64::try_from(UNIX_EPOCH.elapsed()?.as_secs())?;
        let counter = Counter::new(key, MAILS_AN_HOUR, now, now + 3600);
        Ok(self.mails.hit(&counter).await?.count <= MAILS_AN_HOUR.into())
    }

    /// The address that the request's link was sent to.
    fn verified(&self, request: &RequestInfo) -> Result<Email, LoginFailure> {
        match self.signer.verify(request.path_and_query(), &[]) {
            Ok(()) => Email::parse(&request.query("email").unwrap_or_default()),
            Err(invalid) => Err(LoginFailure::Refused(invalid.to_string())),
        }
    }
}

type Reply = Result<Response, LoginFailure>;

async fn address_form(visit: Visit) -> Reply {
    render(&visit, context! {}).await
}

#[derive(serde::Deserialize)]
struct AddressFields {
    email: String,
}

async fn send_link(
    visit: Visit,
    State(registration): State<Arc<Registration>>,
    Form(AddressFields { email }): Form<AddressFields>,
) -> Reply {
    let sent = async { registration.mail_link(&Email::parse(&email)?).await };
    match sent.await {
        Ok(()) => render(&visit, context! { email, is_sent => true }).await,
        Err(failure) => show_again(&visit, failure, context! { email }).await,
    }
}

/// Changes nothing, because mail scanners open links too.
async fn password_form(visit: Visit, State(registration): State<Arc<Registration>>) -> Reply {
    match registration.verified(visit.request()) {
        Ok(email) => render(&visit, second_step(&email)).await,
        Err(failure) => show_again(&visit, failure, context! {}).await,
    }
}

#[derive(serde::Deserialize)]
struct PasswordFields {
    password: String,
}

async fn register(
    visit: Visit,
    State(registration): State<Arc<Registration>>,
    Form(PasswordFields { password }): Form<PasswordFields>,
) -> Reply {
    let email = match registration.verified(visit.request()) {
        Ok(email) => email,
        Err(failure) => return show_again(&visit, failure, context! {}).await,
    };
    let hashers = visit.layer().hashers();
    let registered = async {
        registration.users.add(&email, &password, hashers).await?;
        visit.login(Credentials::proven_name(email.as_str())).await
    };
    match registered.await {
        Ok(_) => Ok(Redirect::to(&format!("{}/", visit.request().path_prefix())).into_response()),
        Err(failure) => show_again(&visit, failure, second_step(&email)).await,
    }
}

fn second_step(email: &Email) -> Value {
    context! { email => email.as_str(), is_verified => true }
}

/// Shows the form with the visitor's mistake. A fault of the server is passed on.
async fn show_again(visit: &Visit, failure: LoginFailure, values: Value) -> Reply {
    let LoginFailure::Refused(error) = failure else {
        return Err(failure);
    };
    let page = render(visit, context! { error, ..values }).await?;
    Ok((StatusCode::UNPROCESSABLE_ENTITY, page).into_response())
}

async fn render(visit: &Visit, values: Value) -> Reply {
    let security = for_visit(visit).await?;
    let values = context! { ..values, ..security };
    // A name that ends in `.html` makes minijinja escape every value.
    let template = include_str!("../templates/register.html");
    let page = Environment::new().render_named_str("register.html", template, values);
    Ok(Html(page.map_err(LoginFailure::failed)?).into_response())
}
