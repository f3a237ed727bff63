//! Addresses, and what a trusted proxy says of its client.

use std::net::{IpAddr, SocketAddr};

use axum::http::HeaderMap;
use ipnet::{IpNet, Ipv4Net};

use crate::authentication::LoginFailure;
use crate::name::Quoted;

#[derive(Clone, Default)]
pub(in crate::http) struct Networks(Vec<IpNet>);

impl Networks {
    pub(in crate::http) fn parse(texts: &[String]) -> Result<Self, String> {
        let parse = |text: &String| {
            let network = text
                .parse()
                .or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
            network.map(unmapped).map_err(|_| {
                format!(
                    "{} is neither an address nor a range such as 192.0.2.0/24",
                    Quoted(text)
                )
            })
        };
        texts.iter().map(parse).collect::<Result<_, _>>().map(Self)
    }

    pub(in crate::http) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(in crate::http) fn contain(&self, address: IpAddr) -> bool {
        self.0.iter().any(|network| network.contains(&address))
    }
}

/// An IPv4-mapped range as the IPv4 range that it stands for.
fn unmapped(network: IpNet) -> IpNet {
    let IpNet::V6(range) = network else {
        return network;
    };
    let as_v4 = range
        .addr()
        .to_ipv4_mapped()
        .zip(range.prefix_len().checked_sub(96));
    as_v4
        .and_then(|(address, length)| Ipv4Net::new(address, length).ok())
        .map_or(network, IpNet::V4)
}

/// Every value of a list header, the nearest proxy's first. Earlier ones may be the client's invention.
fn from_the_end<'a>(
    headers: &'a HeaderMap,
    name: &'static str,
) -> impl Iterator<Item = Result<&'a str, LoginFailure>> {
    let values = headers
        .get_all(name)
        .into_iter()
        .rev()
        .flat_map(|value| value.as_bytes().rsplit(|&byte| byte == b','));
    values.map(move |value| {
        str::from_utf8(value.trim_ascii())
            .map_err(|_| LoginFailure::malformed(format!("The {name} header is not UTF-8.")))
    })
}

pub(super) fn last<'a>(
    headers: &'a HeaderMap,
    name: &'static str,
) -> Result<Option<&'a str>, LoginFailure> {
    from_the_end(headers, name).next().transpose()
}

/// The nearest hop that is not a trusted proxy, else the farthest.
pub(super) fn client(
    headers: &HeaderMap,
    trusted: &Networks,
) -> Result<Option<IpAddr>, LoginFailure> {
    let mut client = None;
    for hop in from_the_end(headers, "x-forwarded-for") {
        let hop = hop?;
        let address = hop
            .parse::<IpAddr>()
            .or_else(|_| hop.parse::<SocketAddr>().map(|socket| socket.ip()));
        let address = address.map_err(|_| {
            LoginFailure::malformed("X-Forwarded-For holds something other than an address.")
        })?;
        client = Some(address.to_canonical());
        if !trusted.contain(address.to_canonical()) {
            break;
        }
    }
    Ok(client)
}
