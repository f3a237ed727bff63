//! Several session cookies in one request, as a changed path or a sibling host leaves them.

use std::collections::HashMap;

use tower_sessions::session::Id;
use tower_sessions::session_store::Result;

use super::cookie::SessionCookie;
use super::records::logins;
use super::storage::Storage;
use crate::http::request::RequestCookies;

/// How many sessions one login or logout ends.
const MOST_ENDED: usize = 32;

pub(super) struct Choice {
    pub(super) cookie: Option<SessionCookie>,
    pub(super) other_logins: Vec<Id>,
    /// One of the cookies may be the user's own, but nothing says which.
    pub(super) is_unclear: bool,
}

pub(super) async fn choose(storage: &Storage, cookies: &[SessionCookie]) -> Result<Choice> {
    // Reading only the first few would let planted cookies push the user's own out of sight.
    if cookies.len() > RequestCookies::MOST_OF_A_KIND {
        let other_logins = cookies
            .iter()
            .take(MOST_ENDED)
            .map(|cookie| cookie.id)
            .collect();
        return Ok(Choice {
            cookie: None,
            other_logins,
            is_unclear: true,
        });
    }
    let (mut logged_in, mut guests, mut users) = (Vec::new(), Vec::new(), HashMap::new());
    let mut is_unclear = false;
    for cookie in cookies {
        let Some(session) = storage.load(cookie.id).await? else {
            continue;
        };
        let mut is_guest = true;
        for (context, login) in logins(&session.data) {
            let user = users
                .entry(context.to_owned())
                .or_insert(login.identifier.clone());
            is_unclear |= *user != login.identifier;
            is_guest = false;
        }
        if is_guest {
            guests.push((session.replaced.is_some(), cookie));
        } else {
            logged_in.push(cookie);
        }
    }
    // Of dead cookies, one that impersonated must still be refused as such.
    let dead = cookies.iter().find(|cookie| !cookie.switches.is_empty());
    let guest = guests.iter().min_by_key(|(is_replaced, _)| *is_replaced);
    let best = logged_in
        .first()
        .or(guest.map(|(_, cookie)| cookie))
        .copied()
        .or(dead);
    let cookie = best.filter(|_| !is_unclear);
    let others = logged_in.iter().filter(|&&other| Some(other) != cookie);
    Ok(Choice {
        other_logins: others.map(|other| other.id).collect(),
        cookie: cookie.cloned(),
        is_unclear,
    })
}
