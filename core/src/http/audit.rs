//! Checks of the layer as a whole.

use std::collections::HashSet;

use axum::http::Method;

use super::firewall::{BuiltFirewall, Shared};
use super::response::CookieOptions;
use crate::authorization::{Place, PlacedProblem};
use crate::name::Quoted;

/// What is wrong between firewalls, or between a firewall and the rules.
pub(super) fn clashes(shared: &Shared, is_known: fn(&str) -> bool) -> Vec<PlacedProblem> {
    let mut problems = Vec::new();
    let (mut names, mut cookies) = (
        HashSet::new(),
        HashSet::from([&shared.sessions.cookie.name]),
    );
    let sure_firewall = |method, path: &str| {
        let first = shared
            .firewalls
            .iter()
            .find(|firewall| firewall.may_take(method, path));
        first.filter(|firewall| !firewall.matcher.depends_on_the_client())
    };
    for (position, firewall) in shared.firewalls.iter().enumerate() {
        let place = Place::Firewall(firewall.name.clone());
        let mut report = |fault: String| problems.push(place.has(fault));
        if !names.insert(&firewall.name) {
            report("another firewall has this name".to_owned());
        }
        for earlier in shared.firewalls.iter().take(position) {
            if let Err(fault) = firewall.check_api_keys_beside(earlier) {
                report(fault);
            }
        }
        for (login, cookie) in &firewall.parts.cookies {
            if !cookies.insert(&cookie.name) {
                report(format!(
                    "the cookie name {} is taken; give `{login}` another `name`",
                    Quoted(&cookie.name)
                ));
            }
        }
        for (cookie, path) in needed_cookies(shared, firewall) {
            // A forwarded prefix is known only at request time, and the cookie's path may be that
            // prefix.
            if is_known(path) && !cookie.covers(path) && !shared.transport.trusts_forwarded_prefix {
                report(format!(
                    "browsers would not send the cookie {} to {}; give it a `path` that covers it, such as `/`",
                    Quoted(&cookie.name),
                    Quoted(path)
                ));
            }
        }
        for path in firewall
            .parts
            .own_paths
            .iter()
            .chain(&firewall.parts.cookieless_paths)
            .filter(|path| is_known(path))
        {
            if !firewall.may_take(&Method::POST, path)
                || sure_firewall(&Method::POST, path)
                    .is_some_and(|taker| taker.name != firewall.name)
            {
                report(format!(
                    "a POST to {} would not reach this firewall; change the path or the patterns",
                    Quoted(path)
                ));
            }
        }
        let pages = firewall
            .parts
            .authenticators
            .iter()
            .filter_map(|login| login.login_page()?.split('?').next());
        for page in pages.filter(|page| page.starts_with('/') && is_known(page)) {
            let may_be_exempt = shared
                .firewalls
                .iter()
                .find(|firewall| firewall.may_take(&Method::GET, page))
                .is_some_and(|firewall| !firewall.has_security);
            if let Some(lock) = shared
                .access
                .guest_blocker(page, shared.guest.authorizer())
                .filter(|_| !may_be_exempt)
            {
                report(format!(
                    "guests are sent to {}, which {lock} closes to them; put a PUBLIC_ACCESS rule for it first",
                    Quoted(page)
                ));
            }
        }
    }
    problems
}

/// Each path that the firewall answers itself, with each cookie that it must see there.
fn needed_cookies<'a>(
    shared: &'a Shared,
    firewall: &'a BuiltFirewall,
) -> Vec<(&'a CookieOptions, &'a str)> {
    let mut needed = Vec::new();
    if !firewall.is_stateless {
        let paths = firewall.parts.own_paths.iter();
        needed.extend(paths.map(|path| (&shared.sessions.cookie, &**path)));
    }
    if let Some(logout) = &firewall.parts.logout {
        let cookies = shared
            .sharing_logins_with(firewall)
            .flat_map(|other| &other.parts.cookies);
        needed.extend(cookies.map(|(_, cookie)| (cookie, &*logout.action.path)));
    }
    needed
}
