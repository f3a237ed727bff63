//! Registration in two steps. The visitor gives an address, and chooses a password on the page that
//! a mailed link opens. Nothing is stored before that, so nobody can occupy another person's address
//! or set their password, and the form does not tell which addresses have an account.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::UNIX_EPOCH;

use assize::authentication::{
    Counter, CounterStore, InvalidUrl, LoginFailure, MemoryCounters, Secrets, UrlSigner,
};
use assize::http::{RequestInfo, Visit};
use assize::{BoxError, async_trait};
use axum::extract::{Form, State};
use axum::{Router, routing::get};
use minijinja::{Value, context};

use super::form_page::{FormPage, Reply, go_home};
use super::users::{Email, Users};

const PAGE: FormPage = FormPage(include_str!("../templates/register.html"));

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
        .with_state(Arc::new(registration))
}

impl Registration {
    async fn mail_link(&self, email: &Email) -> Result<(), LoginFailure> {
        if !self.may_mail(email).await.map_err(LoginFailure::failed)? {
            let reason = "We have sent several links to this address. Use one, or wait an hour.";
            return Err(LoginFailure::Refused(reason.to_owned()));
        }
        let origin = &self.origin;
        let advice = if self.users.has(email).await? {
            format!("You have an account already. Log in here:\n\n{origin}/login")
        } else {
            let link = self.signer.sign(&unsigned_link(email), &[]);
            format!("To finish your registration, open this link within an hour:\n\n{origin}{link}")
        };
        let text = format!("{advice}\n\nIf you did not ask for this mail, ignore it.\n");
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
        let refused = |invalid: InvalidUrl| LoginFailure::Refused(invalid.to_string());
        let parameter = |name| request.query(name).unwrap_or_default();
        let email = Email::parse(&parameter("email")).map_err(|_| refused(InvalidUrl::Altered))?;
        // Put together again, because mail programs add parameters and change escapes.
        let (start, signature) = (unsigned_link(&email), parameter("_signature"));
        let link = format!("{start}&_signature={signature}");
        self.signer.verify(&link, &[]).map_err(refused)?;
        Ok(email)
    }
}

fn unsigned_link(email: &Email) -> String {
    let address = String::from_iter(form_urlencoded::byte_serialize(email.as_str().as_bytes()));
    format!("/register/password?email={address}")
}

async fn address_form(visit: Visit) -> Reply {
    PAGE.show(&visit, context! {}).await
}

#[derive(serde::Deserialize)]
struct AddressFields {
    #[serde(rename = "_csrf_token")]
    token: String,
    email: String,
}

async fn send_link(
    visit: Visit,
    State(registration): State<Arc<Registration>>,
    Form(AddressFields { token, email }): Form<AddressFields>,
) -> Reply {
    let sent = async {
        visit.check_csrf_token("register", &token).await?;
        registration.mail_link(&Email::parse(&email)?).await
    };
    match sent.await {
        Ok(()) => PAGE.show(&visit, context! { email, is_sent => true }).await,
        Err(failure) => PAGE.show_again(&visit, failure, context! { email }).await,
    }
}

/// Changes nothing, because mail scanners open links too.
async fn password_form(visit: Visit, State(registration): State<Arc<Registration>>) -> Reply {
    match registration.verified(visit.request()) {
        Ok(email) if registration.users.has(&email).await? => {
            let error = "This address has an account already.";
            PAGE.show(&visit, context! { error, has_account => true })
                .await
        }
        Ok(email) => PAGE.show(&visit, second_step(&email)).await,
        Err(failure) => PAGE.show_again(&visit, failure, context! {}).await,
    }
}

#[derive(serde::Deserialize)]
struct PasswordFields {
    #[serde(rename = "_csrf_token")]
    token: String,
    password: String,
}

async fn register(
    visit: Visit,
    State(registration): State<Arc<Registration>>,
    Form(PasswordFields { token, password }): Form<PasswordFields>,
) -> Reply {
    let email = match registration.verified(visit.request()) {
        Ok(email) => email,
        Err(failure) => return PAGE.show_again(&visit, failure, context! {}).await,
    };
    let registered = async {
        visit.check_csrf_token("register", &token).await?;
        registration.users.register(&visit, &email, &password).await
    };
    match registered.await {
        Ok(()) => Ok(go_home(&visit)),
        Err(failure) => PAGE.show_again(&visit, failure, second_step(&email)).await,
    }
}

fn second_step(email: &Email) -> Value {
    context! { email => email.as_str(), is_verified => true }
}
