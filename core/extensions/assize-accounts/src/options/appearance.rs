//! How the pages and the mails look, and what they say.

use std::sync::Arc;

use assize::User;
use assize::http::RequestInfo;

use super::Accounts;

impl Accounts {
    /// What pages, mails and authenticator apps call your site. The origin's host by default.
    pub fn site_name(self, name: impl Into<String>) -> Self {
        Self {
            site_name: Some(name.into()),
            ..self
        }
    }

    /// Replaces one of the crate's minijinja templates, or adds one for yours to include.
    ///
    /// | name | what it is |
    /// | --- | --- |
    /// | `layout.html` | It goes around every page, and must show the blocks `title` and `content`. |
    /// | a [page](crate::Page)'s name and `.html` | That page. It gets the values that the page gives as JSON. |
    /// | `message.html` | What a form has done, as `title`, `message` and `next`. |
    /// | `style.css` | The stylesheet. |
    /// | `mail.txt` | It goes around the `text` of every mail. |
    /// | `mail/NAME.txt` | One mail. Its first line is the subject. `NAME` is the id of the mail's text in lower case, without `MAIL_`, and the text's placeholders are its values. |
    /// | `mail/NAME.html` | An HTML part for that mail. |
    ///
    /// Every template has `site_name`, `language` and `t`, which gives a text, as in `t("LOGIN_TITLE")`.
    /// A page also has `paths`, with the URL of each page that is on, `logout`, `problem`, and what
    /// [`for_visit`](assize::integration::minijinja::for_visit) gives. Start from a copy of the file
    /// in the crate's folder `templates`.
    pub fn template(mut self, name: impl Into<String>, source: impl Into<String>) -> Self {
        self.templates.push((name.into(), source.into()));
        self
    }

    /// Adds the wordings of one language, such as `de` or `pt-BR`. With `en`, it rewords the English.
    ///
    /// The key of each is an id from [`texts`](crate::texts), or else your own words, such as a
    /// field's label or a user checker's refusal. A text without a wording stays in English.
    pub fn translation(
        mut self,
        language: &str,
        wordings: impl IntoIterator<Item = (impl Into<String>, impl Into<String>)>,
    ) -> Self {
        let wordings = wordings.into_iter();
        self.languages.add(
            language,
            wordings.map(|(key, wording)| (key.into(), wording.into())),
        );
        self
    }

    /// The language for a browser that accepts none of yours. English by default.
    pub fn default_language(mut self, language: impl Into<String>) -> Self {
        self.languages.default = language.into();
        self
    }

    /// Chooses the language ahead of the browser's `Accept-Language`. The user is the one who is
    /// logged in, or to whom a mail goes.
    pub fn choose_language(
        mut self,
        choose: impl Fn(&RequestInfo, Option<&dyn User>) -> Option<String> + Send + Sync + 'static,
    ) -> Self {
        self.languages.chooser = Some(Arc::new(choose));
        self
    }

    /// Replaces the pages' `Content-Security-Policy`, for a layout that needs more than styles,
    /// scripts, fonts and images from your own origin.
    pub fn content_security_policy(self, policy: impl Into<String>) -> Self {
        Self {
            content_security_policy: Some(policy.into()),
            ..self
        }
    }
}
