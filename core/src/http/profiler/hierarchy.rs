//! Lays the role hierarchy out in columns, each role to the right of those that include it.

use serde::Serialize;

use crate::identity::RoleHierarchy;

const MOST_ROLES: usize = 200;
const CHARACTER: usize = 8;
const GAP: usize = 70;
const ROW: usize = 46;

#[derive(Serialize)]
pub(super) struct Drawing<'a> {
    roles: Vec<Placed<'a>>,
    /// From one role's right edge to another's left, as positions in `roles`.
    arrows: Vec<(usize, usize)>,
    left_out: usize,
    box_width: usize,
    width: usize,
    height: usize,
}

#[derive(Serialize)]
struct Placed<'a> {
    name: &'a str,
    x: usize,
    y: usize,
}

pub(super) fn draw(hierarchy: &RoleHierarchy) -> Drawing<'_> {
    let names = Vec::from_iter(hierarchy.names().take(MOST_ROLES));
    let arrows = Vec::from_iter(
        hierarchy
            .inclusions()
            .filter(|&(from, to)| from.max(to) < names.len()),
    );
    // A role reaches more than any that it includes, except in a circle, whose arrows are not followed.
    let reach = Vec::from_iter(names.iter().map(|&name| hierarchy.reachable([name]).len()));
    let mut downward = Vec::from_iter(
        arrows
            .iter()
            .filter(|&&(from, to)| reach.get(from) > reach.get(to)),
    );
    downward.sort_by_key(|&&(from, _)| std::cmp::Reverse(reach.get(from)));
    let mut columns = vec![0; names.len()];
    for &(from, to) in downward {
        let next = columns.get(from).map_or(0, |column| column + 1);
        columns
            .get_mut(to)
            .into_iter()
            .for_each(|column| *column = next.max(*column));
    }

    let box_width = names
        .iter()
        .map(|name| name.chars().count())
        .max()
        .unwrap_or(0)
        * CHARACTER
        + 24;
    let place = |(index, (&name, &column))| {
        let row = columns
            .iter()
            .take(index)
            .filter(|&&other| other == column)
            .count();
        Placed {
            name,
            x: 10 + column * (box_width + GAP),
            y: 10 + row * ROW,
        }
    };
    let roles = Vec::from_iter(names.iter().zip(&columns).enumerate().map(place));
    Drawing {
        width: roles
            .iter()
            .map(|role| role.x + box_width + GAP)
            .max()
            .unwrap_or(0),
        height: roles.iter().map(|role| role.y + ROW).max().unwrap_or(0),
        left_out: hierarchy.names().count() - names.len(),
        roles,
        arrows,
        box_width,
    }
}
