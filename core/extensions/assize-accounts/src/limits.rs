//! Rate limits for each client, mail address and user.

use std::time::Duration;

use assize::authentication::{Counter, LoginFailure, Record};

use crate::request::{Outcome, PageRequest, Problem};
use crate::site::Site;
use crate::texts::text;
use crate::time;

const HOUR: i64 = 3600;

#[derive(Clone, Copy)]
pub(crate) struct MailLimits {
    pub(crate) per_address: u32,
    pub(crate) per_client: u32,
}

#[derive(Clone, Copy)]
pub(crate) struct Limit {
    name: &'static str,
    most: u32,
    seconds: i64,
}

impl Limit {
    /// Submissions of forms that may cost a password hash or a call to the breach service.
    const ATTEMPTS_OF_A_CLIENT: Self = Self {
        name: "attempts",
        most: 200,
        seconds: HOUR,
    };
    pub(crate) const PASSWORD_GUESSES: Self = Self {
        name: "guesses",
        most: 5,
        seconds: 900,
    };
    /// Notices of one kind to one address. More would tell its owner nothing new.
    pub(crate) const NOTICES: Self = Self {
        name: "notices",
        most: 10,
        seconds: HOUR,
    };

    fn key(self, site: &Site, subject: &[&str]) -> String {
        Record::digest(
            &[
                &["assize account limit v1", &site.firewall.context, self.name],
                subject,
            ]
            .concat(),
        )
    }

    /// Counts one use. If that exceeds the limit, returns the time at which the count resets.
    pub(crate) async fn exceeded(
        self,
        site: &Site,
        subject: &[&str],
    ) -> Result<Option<i64>, LoginFailure> {
        let now = site.now();
        let counter = Counter::new(self.key(site, subject), self.most, now, now + self.seconds);
        let hits = site
            .layer
            .counters()
            .hit(&counter)
            .await
            .map_err(LoginFailure::failed)?;
        Ok((hits.count > self.most.into()).then_some(hits.ends))
    }

    pub(crate) async fn spend(self, site: &Site, subject: &[&str]) -> Outcome<()> {
        let Some(ends) = self.exceeded(site, subject).await? else {
            return Ok(());
        };
        let wait = Duration::from_secs(ends.saturating_sub(site.now()).max(1).unsigned_abs());
        // The text shows whole minutes, so round up.
        let text = text::FORM_TOO_OFTEN.with("time", time::for_people(ends + 59));
        Err(Problem::too_often(text, wait).into())
    }

    pub(crate) async fn refund(self, site: &Site, subject: &[&str]) -> Result<(), LoginFailure> {
        site.layer
            .counters()
            .refund(&self.key(site, subject))
            .await
            .map_err(LoginFailure::failed)
    }
}

impl PageRequest {
    fn client(&self) -> Result<String, LoginFailure> {
        let network = self
            .visit
            .request()
            .client_network()
            .map(|it| it.to_string());
        network.ok_or_else(|| {
            LoginFailure::failed(
                "the account pages need the client's address; serve the application with \
                 `into_make_service_with_connect_info::<SocketAddr>()`",
            )
        })
    }

    pub(crate) async fn count_attempt(&self) -> Outcome<()> {
        Limit::ATTEMPTS_OF_A_CLIENT
            .spend(&self.site, &[&self.client()?])
            .await
    }

    /// Counts a mail that the client asks for, whether or not one is then sent. Each `purpose` has
    /// its own count, so that a stranger's registrations cannot hold up the owner's reset.
    pub(crate) async fn count_mail(&self, purpose: &str, address: &str) -> Outcome<()> {
        let MailLimits {
            per_address,
            per_client,
        } = self.site.options.mail_limits;
        let of_the_client = Limit {
            name: "mail by client",
            most: per_client,
            seconds: HOUR,
        };
        let of_the_address = Limit {
            name: "mail by address",
            most: per_address,
            seconds: HOUR,
        };
        of_the_client.spend(&self.site, &[&self.client()?]).await?;
        of_the_address
            .spend(&self.site, &[purpose, &address.to_lowercase()])
            .await
    }
}
