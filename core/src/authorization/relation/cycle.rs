//! Splits a recursive set into rows that are in it by themselves, and steps that add others.

use super::model::reachable;
use super::plan::{Atom, Condition, Plan, Set, SetId, Start};
use crate::authorization::rule::Formula;
use crate::authorization::rule::key::Key;

/// SQLite allows 500 parts in one `UNION`, and MySQL 61 tables in one join.
const MOST_STEPS: usize = 400;
const MOST_HOPS: usize = 50;

/// The sets that refer to each other, seen from one of them.
#[derive(Clone)]
pub(crate) struct Cycle {
    /// Every loop passes through one of these sets, and the first is the set itself. Each holds
    /// only the rows that are in it without recursion.
    pub(crate) members: Vec<SetId>,
    pub(crate) steps: Vec<Step>,
}

/// A row of the member `from` is in its set if the hops lead to a key in that of `to`.
#[derive(Clone)]
pub(crate) struct Step {
    pub(crate) from: usize,
    pub(crate) to: usize,
    /// The first hop is a row of `from`.
    pub(crate) hops: Vec<Hop>,
}

/// A row of a set's table that meets `guard`, and whose `next` columns refer to the following row.
#[derive(Clone)]
pub(crate) struct Hop {
    pub(crate) set: SetId,
    pub(crate) guard: Condition,
    pub(crate) next: Key,
}

fn referred_to(condition: &Condition) -> Vec<SetId> {
    let mut sets = Vec::new();
    condition.each_leaf(&mut |atom| match atom {
        Atom::Via(_, set) if !sets.contains(set) => sets.push(*set),
        _ => {}
    });
    sets
}

/// Sets `Set::cycle` on each recursive set that is referred to from outside its cycle.
pub(super) fn find_all(plan: &mut Plan, roots: &[Condition]) -> Result<(), &'static str> {
    let edges = Vec::from_iter(plan.sets.iter().map(|set| referred_to(&set.condition)));
    let all = 0..edges.len();
    let reached = Vec::from_iter(all.clone().map(|set| reachable(&edges, set)));
    let leads = |from: SetId, to: SetId| reached.get(from).and_then(|it| it.get(to)) == Some(&true);
    for (id, set) in plan.sets.iter_mut().enumerate() {
        set.leads_to_a_cycle = all.clone().any(|it| leads(id, it) && leads(it, it));
    }
    let mut entries = Vec::from_iter(roots.iter().flat_map(referred_to));
    for (from, sets) in edges.iter().enumerate() {
        entries.extend(sets.iter().filter(|&&to| !leads(to, from)));
    }
    entries.sort_unstable();
    entries.dedup();
    for entry in entries.into_iter().filter(|&set| leads(set, set)) {
        let mut splitter = Splitter {
            plan,
            inside: Vec::from_iter(
                all.clone()
                    .filter(|&it| leads(entry, it) && leads(it, entry)),
            ),
            members: vec![entry],
            bases: Vec::new(),
        };
        splitter.find_members(&edges, &mut vec![entry], &mut Vec::new());
        let cycle = splitter.split()?;
        if let Some(set) = plan.sets.get_mut(entry) {
            set.cycle = Some(cycle);
        }
    }
    Ok(())
}

struct Splitter<'a> {
    plan: &'a mut Plan,
    /// The sets that lie on a loop with the entry.
    inside: Vec<SetId>,
    members: Vec<SetId>,
    /// Pairs of a set and its base, which is the part of it that refers to no member.
    bases: Vec<(SetId, SetId)>,
}

impl Splitter<'_> {
    /// Every loop has an edge back to a set on the path of a depth-first search.
    fn find_members(&mut self, edges: &[Vec<SetId>], path: &mut Vec<SetId>, done: &mut Vec<SetId>) {
        for &next in path
            .last()
            .and_then(|&it| edges.get(it))
            .into_iter()
            .flatten()
        {
            if path.contains(&next) && !self.members.contains(&next) {
                self.members.push(next);
            } else if self.inside.contains(&next) && !path.contains(&next) && !done.contains(&next)
            {
                path.push(next);
                self.find_members(edges, path, done);
                done.extend(path.pop());
            }
        }
    }

    fn split(mut self) -> Result<Cycle, &'static str> {
        let (mut members, mut steps) = (Vec::new(), Vec::new());
        for (from, member) in self.members.clone().into_iter().enumerate() {
            self.add_steps(from, member, &[], &mut steps)?;
        }
        for member in self.members.clone() {
            members.push(self.base(member)?);
        }
        Ok(Cycle { members, steps })
    }

    fn base(&mut self, id: SetId) -> Result<SetId, &'static str> {
        if let Some(&(_, base)) = self.bases.iter().find(|(whole, _)| *whole == id) {
            return Ok(base);
        }
        let mut set = Set {
            cycle: None,
            ..self.plan.set(id)?.clone()
        };
        let mut parts = Vec::new();
        for inner in referred_to(&set.condition) {
            if self.inside.contains(&inner) && !self.members.contains(&inner) {
                let base = self.base(inner)?;
                parts.extend(
                    self.plan
                        .set(base)?
                        .condition
                        .may_hold()
                        .then_some((inner, base)),
                );
            }
        }
        set.condition = set.condition.replace(false, &mut |atom, _| match atom {
            Atom::Via(start, inner) if self.inside.contains(inner) => {
                let base = parts.iter().find(|(whole, _)| whole == inner);
                base.map_or(Formula::Constant(false), |&(_, base)| {
                    Formula::Leaf(Atom::Via(start.clone(), base))
                })
            }
            _ => Formula::Leaf(atom.clone()),
        });
        set.depends_on_user = self.plan.depends_on_user(&set.condition);
        self.bases.push((id, self.plan.sets.len()));
        self.plan.sets.push(set);
        Ok(self.plan.sets.len() - 1)
    }

    fn add_steps(
        &self,
        from: usize,
        set: SetId,
        earlier: &[Hop],
        steps: &mut Vec<Step>,
    ) -> Result<(), &'static str> {
        if steps.len() > MOST_STEPS || earlier.len() > MOST_HOPS {
            return Err(
                "its permissions lead back to each other in too many ways, or through too many tables",
            );
        }
        for (guard, next, next_set) in self.recursive_references(&self.plan.set(set)?.condition) {
            let hops = [earlier, &[Hop { set, guard, next }]].concat();
            match self.members.iter().position(|&member| member == next_set) {
                Some(to) => steps.push(Step { from, to, hops }),
                None => self.add_steps(from, next_set, &hops, steps)?,
            }
        }
        Ok(())
    }

    /// Each reference to a set inside the cycle, with what else must hold for it to be enough.
    /// The model has no `&` of two such references, and none under a `!`.
    fn recursive_references(&self, condition: &Condition) -> Vec<(Condition, Key, SetId)> {
        let (parts, needed) = match condition {
            Formula::Leaf(Atom::Via(Start::Columns(key), set)) if self.inside.contains(set) => {
                return vec![(Formula::Constant(true), key.clone(), *set)];
            }
            Formula::Any(parts) => {
                return parts
                    .iter()
                    .flat_map(|it| self.recursive_references(it))
                    .collect();
            }
            Formula::All(parts) => (parts, parts.iter().len()),
            Formula::AtLeast(needed, parts) => (parts, *needed),
            _ => return Vec::new(),
        };
        let mut ways = Vec::new();
        for (index, part) in parts.iter().enumerate() {
            for (guard, key, set) in self.recursive_references(part) {
                let others = parts.iter().enumerate().filter(|(at, _)| *at != index);
                let others = others.map(|(_, other)| other.clone()).collect();
                let others = Formula::at_least(needed.saturating_sub(1), others);
                ways.push((Formula::join(true, [others, guard]), key, set));
            }
        }
        ways
    }
}
