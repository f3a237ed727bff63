//! Writing a mail from its text or its template.

use std::sync::Arc;

use assize::User;
use assize::authentication::{LoginFailure, UserRow};
use assize::http::RequestInfo;
use minijinja::{Value, context};

use super::{Mail, is_deliverable};
use crate::Page;
use crate::limits::Limit;
use crate::request::PageRequest;
use crate::site::Site;
use crate::templates::translator;
use crate::texts::{Phrase, text};

/// Writes mail for a request. It owns its data, so it can outlive the response.
pub(crate) struct Composer {
    pub(crate) site: Arc<Site>,
    request: RequestInfo,
}

impl Composer {
    /// `body` is a text whose id starts with `MAIL_`, and its subject's id has `_SUBJECT` added.
    pub(crate) fn write(
        &self,
        to: &str,
        user: Option<&dyn User>,
        body: Phrase,
    ) -> Result<Option<Mail>, LoginFailure> {
        if !is_deliverable(to) {
            return Err(LoginFailure::failed(
                "a user's stored address is not one mail address",
            ));
        }
        let site = &self.site;
        let language = site.options.languages.choose(&self.request, user);
        let body = body.with("site", &site.name);
        let subject = Phrase::of(&format!("{}_SUBJECT", body.key)).with("site", &site.name);
        let name = body.key.trim_start_matches("MAIL_").to_ascii_lowercase();
        let values = context! {
            text => language.say(body.clone()),
            site_name => &site.name,
            origin => &site.options.origin,
            language => &language.tag,
            t => translator(language.clone()),
            ..Value::from_pairs(body.values().iter().cloned())
        };
        let render = |name: &str| {
            let template = site.templates.get_template(name).ok();
            template
                .map(|it| it.render(values.clone()))
                .transpose()
                .map_err(LoginFailure::failed)
        };
        let own = render(&format!("mail/{name}.txt"))?;
        let (subject, text) = match own
            .as_ref()
            .map(|own| own.split_once('\n').unwrap_or((own, "")))
        {
            Some((subject, text)) => (subject.to_owned(), text.trim_start().to_owned()),
            None => (
                language.say(subject),
                render("mail.txt")?.unwrap_or_default(),
            ),
        };
        let mut mail = Mail::new(
            to.to_owned(),
            subject.replace(char::is_control, " ").trim().to_owned(),
            text,
        );
        mail.html = render(&format!("mail/{name}.html"))?;
        Ok(Some(mail))
    }

    /// The mail that replaces a link when the address has an account already.
    pub(crate) fn already_registered(&self) -> Phrase {
        let login = self.site.public_url(Page::Login).unwrap_or_default();
        text::MAIL_ALREADY_REGISTERED.with("link", login)
    }

    async fn notice(&self, row: &UserRow, news: Phrase) -> Result<Option<Mail>, LoginFailure> {
        let site = &self.site;
        let Some(address) = row
            .address
            .as_deref()
            .filter(|_| row.is_verified != Some(false))
        else {
            return Ok(None);
        };
        // If the counter store fails, the notice is sent anyway.
        if let Ok(Some(_)) = Limit::NOTICES.exceeded(site, &[&news.key, address]).await {
            return Ok(None);
        }
        let reset_cannot_help = [text::MAIL_ADDRESS_CHANGED, text::MAIL_ACCOUNT_CLOSED]
            .iter()
            .any(|it| it.id == news.key);
        let advice = match site.public_url(Page::ForgotPassword) {
            Some(link) if !reset_cannot_help && site.mails_links_to(row).await.unwrap_or(false) => {
                text::NOTICE_RESET.with("link", link)
            }
            _ => text::NOTICE_CONTACT.into(),
        };
        let language = site
            .options
            .languages
            .choose(&self.request, Some(&*row.user));
        let news = news
            .with("name", &row.name)
            .with("time", crate::time::for_people(site.now()))
            .with("advice", language.say(advice));
        self.write(address, Some(&*row.user), news)
    }
}

impl PageRequest {
    pub(crate) fn composer(&self) -> Composer {
        Composer {
            site: Arc::clone(&self.site),
            request: self.visit.request().clone(),
        }
    }

    /// Tells the user, at the address in `row`, that their account has been changed.
    pub(crate) fn notify(&self, row: &UserRow, news: impl Into<Phrase>) {
        let (composer, row, news) = (self.composer(), row.clone(), news.into());
        tracing::info!(target: "assize", user = ?row.user.identifier(), change = &*news.key, "account changed");
        self.site
            .notices
            .post(async move { composer.notice(&row, news).await });
    }
}
