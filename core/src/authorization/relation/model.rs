//! The permissions that a question leads to, each with the formula of all its voters.

use super::definition::{Part, Permission};
use crate::authorization::rule::{Formula, Parts};

/// A voter that makes up attributes could otherwise add to a model without end.
const MOST_PERMISSIONS: usize = 500;

#[derive(Default)]
pub(crate) struct Model {
    pub(super) definitions: Vec<(Permission, Formula<Part>)>,
    undefined: Vec<Permission>,
}

fn each_part(formula: &Formula<Part>, visit: &mut impl FnMut(&Part)) {
    formula.each_leaf(&mut |part| {
        visit(part);
        if let Part::Via(via) = part {
            each_part(&via.formula, visit);
        }
    });
}

/// Visits the permissions that a formula names, on its own row or on others.
fn each_granted(formula: &Formula<Part>, visit: &mut impl FnMut(&Permission)) {
    each_part(formula, &mut |part| {
        if let Part::Granted(permission) = part {
            visit(permission);
        }
    });
}

/// For each node of a graph, whether one or more edges lead to it from `start`.
pub(super) fn reachable(edges: &[Vec<usize>], start: usize) -> Vec<bool> {
    let (mut is_reached, mut open) = (vec![false; edges.len()], vec![start]);
    while let Some(node) = open.pop() {
        for &next in edges.get(node).into_iter().flatten() {
            if let Some(is_reached @ false) = is_reached.get_mut(next) {
                *is_reached = true;
                open.push(next);
            }
        }
    }
    is_reached
}

impl Model {
    /// Visits every part of `formula` and of the definitions, with those inside a `via`.
    #[cfg(any(feature = "console", feature = "testing"))]
    pub(crate) fn each_part(&self, formula: &Formula<Part>, mut visit: impl FnMut(&Part)) {
        let definitions = self.definitions.iter().map(|(_, it)| it);
        for formula in definitions.chain([formula]) {
            each_part(formula, &mut visit);
        }
    }

    /// Notes the permissions that the formula names.
    pub(crate) fn require(&mut self, formula: &Formula<Part>) {
        each_granted(formula, &mut |permission| {
            if self.position(permission).is_none() && !self.undefined.contains(permission) {
                self.undefined.push(permission.clone());
            }
        });
    }

    pub(crate) fn next_undefined(&mut self) -> Result<Option<Permission>, String> {
        match self.definitions.len() + self.undefined.len() {
            ..=MOST_PERMISSIONS => Ok(self.undefined.last().cloned()),
            _ => Err(format!(
                "it leads to more than {MOST_PERMISSIONS} permissions"
            )),
        }
    }

    pub(crate) fn define(&mut self, permission: Permission, formula: Formula<Part>) {
        self.require(&formula);
        self.undefined.retain(|other| *other != permission);
        match self
            .definitions
            .iter_mut()
            .find(|(it, _)| *it == permission)
        {
            Some((_, earlier)) => *earlier = formula,
            None => self.definitions.push((permission, formula)),
        }
    }

    pub(crate) fn permissions(&self) -> Vec<Permission> {
        self.definitions.iter().map(|(it, _)| it.clone()).collect()
    }

    pub(super) fn position(&self, permission: &Permission) -> Option<usize> {
        self.definitions.iter().position(|(it, _)| it == permission)
    }

    pub(crate) fn has_a_failing_rule(&self) -> bool {
        let mut formulas = self.definitions.iter().map(|(_, formula)| formula);
        formulas.any(|it| it.has_leaf(|part| part.has_an_answer().is_some()))
    }

    /// What must hold on a row for no rule to fail, in the formula or in a permission that it names
    /// on the same row. Permissions that are not defined yet are left out.
    pub(crate) fn where_it_answers(&self, formula: &Formula<Part>) -> Vec<Formula<Part>> {
        let (mut needed, mut named) = (Vec::new(), Vec::new());
        let (mut next, mut done) = (Some(formula), 0);
        while let Some(formula) = next {
            formula.each_leaf(&mut |part| match part {
                Part::Granted(permission) => {
                    let new = self.position(permission).filter(|at| !named.contains(at));
                    named.extend(new);
                }
                _ => needed.extend(part.has_an_answer()),
            });
            next = named
                .get(done)
                .and_then(|&at| self.definitions.get(at))
                .map(|(_, it)| it);
            done += 1;
        }
        needed
    }

    /// Refuses recursion that is ambiguous, or that a recursive query cannot express.
    pub(crate) fn check_recursion(&self) -> Result<(), String> {
        let mut users = vec![Vec::new(); self.definitions.len()];
        for (index, (_, formula)) in self.definitions.iter().enumerate() {
            each_granted(formula, &mut |named| {
                if let Some(users) = self.position(named).and_then(|at| users.get_mut(at)) {
                    users.push(index);
                }
            });
        }
        for (index, (permission, formula)) in self.definitions.iter().enumerate() {
            let leads_here = reachable(&users, index);
            let returns = |named: &Permission| {
                self.position(named).and_then(|at| leads_here.get(at)) == Some(&true)
            };
            is_recursive(formula, &returns).map_err(|through| {
                format!("{permission} leads back to itself through {through}")
            })?;
        }
        Ok(())
    }

    /// Whether a guest can meet the formula only by way of a `!` around something about the user.
    pub(crate) fn admits_guests_only_by_negation(&self, formula: &Formula<Part>) -> bool {
        let mut guests = Guests {
            model: self,
            admitted: vec![false; self.definitions.len()],
        };
        loop {
            let definitions = self.definitions.iter();
            let next = Vec::from_iter(definitions.map(|(_, it)| guests.may_meet(it, true)));
            if next == guests.admitted {
                return guests.may_meet(formula, true) && !guests.may_meet(formula, false);
            }
            guests.admitted = next;
        }
    }

    fn is_about_the_user(&self, formula: &Formula<Part>, seen: &mut Vec<usize>) -> bool {
        let mut is_so = false;
        formula.each_leaf(&mut |part| {
            is_so |= match part {
                Part::User(..) | Part::Users(..) => true,
                Part::Rule(_) | Part::Unknown => false,
                Part::Via(via) => self.is_about_the_user(&via.formula, seen),
                Part::Granted(permission) => {
                    let new = self.position(permission).filter(|at| !seen.contains(at));
                    seen.extend(new);
                    let definition = new.and_then(|at| self.definitions.get(at));
                    definition.is_some_and(|(_, it)| self.is_about_the_user(it, seen))
                }
            }
        });
        is_so
    }
}

/// Whether the formula names a permission for which `returns` is true. An error names the construct
/// through which recursion is not allowed.
fn is_recursive(
    formula: &Formula<Part>,
    returns: &impl Fn(&Permission) -> bool,
) -> Result<bool, &'static str> {
    match formula {
        Formula::Leaf(Part::Granted(permission)) => Ok(returns(permission)),
        Formula::Leaf(Part::Via(via)) => is_recursive(&via.formula, returns),
        Formula::Not(inner) if is_recursive(inner, returns)? => {
            Err("a `!`, so it has no one meaning; negate a permission that does not lead back")
        }
        Formula::All(parts) | Formula::Any(parts) | Formula::AtLeast(_, parts) => {
            let mut recursive = 0;
            for part in parts.iter() {
                recursive += usize::from(is_recursive(part, returns)?);
            }
            match recursive > 1 && !matches!(formula, Formula::Any(_)) {
                true => Err(
                    "two parts that must both hold, which SQL cannot express; a veto counts as such a part",
                ),
                false => Ok(recursive > 0),
            }
        }
        _ => Ok(false),
    }
}

struct Guests<'a> {
    model: &'a Model,
    /// For each of the model's definitions, whether a guest may meet it.
    admitted: Vec<bool>,
}

impl Guests<'_> {
    fn may_meet(&self, formula: &Formula<Part>, by_negation: bool) -> bool {
        let meeting = |parts: &Parts<Part>| {
            parts
                .iter()
                .filter(|it| self.may_meet(it, by_negation))
                .count()
        };
        match formula {
            Formula::Constant(value) => *value,
            Formula::Leaf(Part::Rule(_)) => true,
            Formula::Leaf(Part::Via(via)) => self.may_meet(&via.formula, by_negation),
            Formula::Leaf(Part::Granted(permission)) => {
                let position = self.model.position(permission);
                position.and_then(|at| self.admitted.get(at)) == Some(&true)
            }
            Formula::Leaf(_) | Formula::TooDeep => false,
            Formula::Not(inner) => match &**inner {
                // `!any_user()` is how a relation asks for guests.
                Formula::Leaf(Part::Users(_, rule)) if rule.constant() == Some(true) => true,
                _ => by_negation || !self.model.is_about_the_user(inner, &mut Vec::new()),
            },
            Formula::All(parts) => meeting(parts) == parts.iter().len(),
            Formula::Any(parts) => meeting(parts) > 0,
            Formula::AtLeast(needed, parts) => meeting(parts) >= *needed,
        }
    }
}
