//! The options that several kinds of login have in common.

use super::item::{Item, reported};
use super::section::Section;
use crate::authentication::Secrets;
use crate::http::{AccessToken, AccessTokenHandler, Destinations};

/// Each `provider` option within one firewall.
pub(super) type Named<'a> = Vec<Item<'a>>;

/// With `fails_to_login_path`, `login_path` is the default for `failure_path`.
pub(super) fn destinations(section: &Section<'_>, fails_to_login_path: bool) -> Destinations {
    for name in ["use_forward", "failure_forward"] {
        section.unsupported(
            name,
            "a forward would skip the access rules; remove it, and the browser is redirected",
        );
    }
    section.ignore_flags(&["require_previous_session"]);
    let path = |name| section.get(name).and_then(|item| item.path_or_route());
    let text = |name| section.get(name).and_then(|item| item.text());
    let is_on = |name| section.get(name).and_then(|item| item.flag()) == Some(true);
    let (usual, login_path) = (
        Destinations::default(),
        fails_to_login_path.then(|| path("login_path")).flatten(),
    );
    Destinations {
        default_target_path: path("default_target_path").unwrap_or(usual.default_target_path),
        always_use_default_target_path: is_on("always_use_default_target_path"),
        target_path_parameter: text("target_path_parameter").unwrap_or(usual.target_path_parameter),
        use_referer: is_on("use_referer"),
        failure_path: path("failure_path").or(login_path),
        failure_path_parameter: text("failure_path_parameter")
            .unwrap_or(usual.failure_path_parameter),
    }
}

/// CSRF tokens are on unless `enable_csrf` is false, so naming Symfony's own manager changes nothing.
pub(super) fn csrf_manager(section: &Section<'_>) {
    let item = section
        .any_of(&[
            "csrf_token_manager",
            "csrf_token_generator",
            "csrf_provider",
        ])
        .filter(|item| !item.is_null());
    if let Some(item) = item.filter(|item| {
        item.text().is_some_and(|id| {
            ![
                "security.csrf.token_manager",
                "form.csrf_provider",
                "scheb_two_factor.csrf_token_manager",
            ]
            .contains(&&*id)
        })
    }) {
        item.refuse("only `security.csrf.token_manager` is supported; remove this to use the built-in tokens");
    }
}

/// Reads `secret` and `previous_secret`. The first secret signs, and all of them verify.
pub(super) fn secrets(section: &Section<'_>) -> Option<Secrets> {
    let (current, previous) = (section.get("secret"), section.get("previous_secret"));
    let item = current.or_else(|| {
        previous
            .as_ref()?
            .fault("`previous_secret` needs a `secret`")
    })?;
    let all = item.clone().one_or_each().into_iter().chain(previous);
    let mut all = all
        .map(|item| item.secret())
        .collect::<Option<Vec<_>>>()?
        .into_iter();
    let first = Secrets::new(all.next().unwrap_or_default());
    reported(
        &item,
        all.fold(first, |secrets, old| secrets?.previous(old)),
    )
}

pub(super) fn unbound_token() -> AccessToken {
    AccessToken::new(Unbound)
}

struct Unbound;

#[async_trait::async_trait]
impl AccessTokenHandler for Unbound {
    async fn verify(
        &self,
        _: &str,
    ) -> Result<crate::authentication::Credentials, crate::authentication::LoginFailure> {
        Err(crate::authentication::LoginFailure::miswired(
            "no token handler is bound",
        ))
    }
}
