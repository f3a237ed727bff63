//! A firewall's `two_factor`, with the keys of scheb/2fa.

use super::defaults;
use super::login_options::{csrf_manager, destinations};
use super::section::Section;
use crate::http::TwoFactor;

pub(super) fn read(section: &Section<'_>) -> TwoFactor {
    // Factors are always prepared at the login, and no device is trusted.
    section.ignore(&["trusted_parameter_name"]);
    section.ignore_flags(&[
        "prepare_on_login",
        "prepare_on_access_denied",
        "remember_me_sets_trusted",
    ]);
    section.always_on("post_only", "a code in a URL would reach the logs; post it");
    section.unsupported_switch(
        "multi_factor",
        "any one of a user's factors is enough; remove it",
    );
    section.unsupported("csrf_header", "send the token as `X-CSRF-Token`");
    csrf_manager(section);
    defaults::form(section, "two_factor");
    section.item.note(
        "secrets come from the field marked `#[user(totp_secret)]`, other factors from `SecondFactors`, \
         and every firewall now asks for the code; no device is trusted",
    );
    let mut form = TwoFactor::new();
    set!(form, section;
        auth_form_path: path_or_route, check_path: path_or_route, auth_code_parameter_name: text,
        enable_csrf: flag, csrf_parameter: text, csrf_token_id: text, lifetime: duration,
    );
    form.destinations = destinations(section, false);
    handlers!(form, section);
    let required = section.get("authentication_required_handler");
    form.authentication_required_handler =
        required.and_then(|item| bound!(item, entry_point_handler));
    form
}
