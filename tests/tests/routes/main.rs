//! The audit of routes, and its report.

mod granted;
mod handlers;
mod random;
mod strict;
mod truth;
mod vetoes;

use assize::Authorizer;
use assize::http::{Firewall, HttpBasic, SecurityLayerBuilder};
use assize_tests::site::World;

fn layer() -> SecurityLayerBuilder {
    World::default()
        .bare(Authorizer::builder().build().unwrap())
        .firewall(Firewall::new("main").http_basic(HttpBasic::new()))
}

/// What `report` says of one visitor on one route.
fn verdict<'a>(report: &'a str, route: &str, visitor: &str) -> Option<&'a str> {
    let section = report
        .split("\n\n")
        .find(|section| section.lines().next() == Some(route))?;
    let mut lines = section
        .lines()
        .filter(|line| !line.starts_with("    by "))
        .filter_map(|line| line.trim().rsplit_once(": "));
    lines
        .find(|(_, visitors)| visitors.split(", ").any(|name| name == visitor))
        .map(|(verdict, _)| verdict)
}
