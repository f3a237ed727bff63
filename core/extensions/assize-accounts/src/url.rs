//! Checks of the URLs in a set-up.

/// Whether plain text that is sent to this host stays on the machine.
#[cfg(any(feature = "breach-check", feature = "smtp"))]
pub(crate) fn is_loopback(host: &str) -> bool {
    let address = host.trim_matches(['[', ']']).parse::<std::net::IpAddr>();
    host == "localhost" || address.is_ok_and(|address| address.is_loopback())
}
