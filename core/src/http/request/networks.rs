//! Addresses and ranges of them.

use std::net::IpAddr;

use ipnet::{IpNet, Ipv4Net};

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
