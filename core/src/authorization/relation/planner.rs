//! Turns a model into a plan.

use std::any::{Any, TypeId};
use std::sync::Arc;

use super::cycle;
use super::definition::{Part, Via};
use super::model::Model;
use super::plan::{Atom, Condition, Plan, Set, SetId, Start};
use crate::authorization::rule::{Formula, TOO_DEEP};

/// Permissions that name each other on one row are written out in place, which can multiply them.
const MOST_PARTS: usize = 100_000;
/// Limits the stack, because writing permissions out in place recurses.
const DEEPEST: usize = 300;
const TOO_LARGE: &str = "its permissions name each other too often, or in too long a chain";

#[derive(Clone, Copy)]
pub(crate) enum Asker<'a> {
    /// `None` for a guest.
    Known(Option<&'a dyn Any>),
    /// Any row in the table of this type of user, or of every type.
    Row(Option<TypeId>),
}

struct Planner<'a> {
    model: &'a Model,
    asker: Asker<'a>,
    /// The first `via` that led to each set.
    vias: Vec<&'a Via>,
    /// The definitions that are being written out on the present row.
    open: Vec<usize>,
    depth: usize,
    parts: usize,
    error: Option<String>,
}

impl Model {
    /// The plan, and each of `formulas` as a condition that refers to its sets.
    pub(crate) fn plan<'a>(
        &'a self,
        formulas: impl IntoIterator<Item = &'a Formula<Part>>,
        asker: Asker<'a>,
    ) -> Result<(Plan, Vec<Condition>), String> {
        self.check_recursion()?;
        let mut planner = Planner {
            model: self,
            asker,
            vias: Vec::new(),
            open: Vec::new(),
            depth: 0,
            parts: 0,
            error: None,
        };
        let mut roots = Vec::from_iter(formulas.into_iter().map(|it| planner.condition(it)));
        let mut sets = Vec::new();
        while let Some(&via) = planner.vias.get(sets.len()) {
            sets.push(Set {
                key: via.theirs.clone(),
                table: via.table,
                condition: planner.condition(&via.formula),
                whole: sets.len(),
                has_permissions: via
                    .formula
                    .has_leaf(|part| matches!(part, Part::Granted(_))),
                depends_on_user: false,
                leads_to_a_cycle: false,
                cycle: None,
            });
        }
        planner.error.map_or(Ok(()), Err)?;
        let mut plan = Plan { sets };
        drop_empty_sets(&mut plan, &mut roots);
        mark_what_depends_on_the_user(&mut plan);
        cycle::find_all(&mut plan, &roots)?;
        Ok((plan, roots))
    }
}

impl<'a> Planner<'a> {
    fn condition(&mut self, formula: &'a Formula<Part>) -> Condition {
        let depth = formula.depth().min(DEEPEST) / 4 + 1;
        self.depth += depth;
        let condition = formula.replace(false, &mut |part, _| self.part(part));
        self.depth -= depth;
        match condition {
            Formula::TooDeep => self.fail(TOO_DEEP),
            condition => condition,
        }
    }

    fn fail(&mut self, why: impl ToString) -> Condition {
        self.error.get_or_insert_with(|| why.to_string());
        Formula::Constant(false)
    }

    fn part(&mut self, part: &'a Part) -> Condition {
        self.parts += 1;
        if self.parts > MOST_PARTS || self.depth > DEEPEST {
            return self.fail(TOO_LARGE);
        }
        let atom = match (part, self.asker) {
            (Part::Rule(rule), _) => Some(Atom::Rule(Arc::clone(rule))),
            (Part::Via(via), _) => {
                Some(Atom::Via(Start::Columns(via.own.clone()), self.set_of(via)))
            }
            (Part::Granted(permission), _) => {
                return self.definition(self.model.position(permission));
            }
            (Part::Unknown, _) => return self.fail("one of its voters was not asked"),
            (Part::User(key, users_key, _), Asker::Known(user)) => {
                let values = user.and_then(|user| users_key.read(user));
                values.map(|values| Atom::Equals(key.clone(), values))
            }
            (Part::User(key, users_key, _), Asker::Row(wanted)) => wanted
                .is_none_or(|wanted| wanted == users_key.row_type.id)
                .then(|| Atom::MatchesUser(key.clone(), users_key.clone())),
            (Part::Users(_, rule), Asker::Known(user)) => {
                return match user.and_then(|user| rule.holds_for(user)) {
                    Some(Err(error)) => self.fail(error),
                    truth => Formula::Constant(matches!(truth, Some(Ok(true)))),
                };
            }
            (Part::Users(of_type, _), Asker::Row(Some(wanted))) if wanted != of_type.id => None,
            (Part::Users(_, rule), Asker::Row(_)) => match rule.constant() {
                Some(value) => return Formula::Constant(value),
                None => Some(Atom::OfUser(Atom::Rule(Arc::clone(rule)).into())),
            },
        };
        atom.map_or(Formula::Constant(false), Formula::Leaf)
    }

    fn definition(&mut self, index: Option<usize>) -> Condition {
        let model = self.model;
        let Some((index, (_, formula))) =
            index.and_then(|at| Some((at, model.definitions.get(at)?)))
        else {
            return self.fail("a permission was not gathered");
        };
        // A permission that rests only on itself, on the same row, does not hold.
        if self.open.contains(&index) {
            return Formula::Constant(false);
        }
        self.open.push(index);
        let condition = self.condition(formula);
        self.open.pop();
        condition
    }

    /// The set that `via` leads to. All `via`s to one permission by the same key share a set, so
    /// that entering a tree is the same as a step in it.
    fn set_of(&mut self, via: &'a Via) -> SetId {
        let is_alike = |other: &&Via| match (&via.formula, &other.formula) {
            (Formula::Leaf(Part::Granted(one)), Formula::Leaf(Part::Granted(another))) => {
                one == another && via.theirs.is(&other.theirs)
            }
            _ => std::ptr::eq(via, *other),
        };
        self.vias.iter().position(is_alike).unwrap_or_else(|| {
            self.vias.push(via);
            self.vias.len() - 1
        })
    }
}

/// Replaces each reference to a set that must be empty, as for a guest, with `false`, which needs
/// no query.
fn drop_empty_sets(plan: &mut Plan, roots: &mut [Condition]) {
    let mut may_have_rows = vec![false; plan.sets.len()];
    let without_empty = |condition: &Condition, may_have_rows: &[bool], is_final: bool| {
        condition.replace(false, &mut |atom, is_negated| match atom {
            // Until all sets are known, one under a `!` may still turn out either way.
            Atom::Via(_, set)
                if may_have_rows.get(*set) == Some(&false) && (is_final || !is_negated) =>
            {
                Formula::Constant(false)
            }
            _ => Formula::Leaf(atom.clone()),
        })
    };
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        // Backwards, since a set mostly refers to later ones.
        for (id, set) in plan.sets.iter().enumerate().rev() {
            if may_have_rows.get(id) == Some(&false)
                && without_empty(&set.condition, &may_have_rows, false).may_hold()
                && let Some(flag) = may_have_rows.get_mut(id)
            {
                (*flag, has_grown) = (true, true);
            }
        }
    }
    if may_have_rows.contains(&false) {
        let conditions = plan.sets.iter_mut().map(|set| &mut set.condition);
        for condition in conditions.chain(roots) {
            *condition = without_empty(condition, &may_have_rows, true);
        }
    }
}

fn mark_what_depends_on_the_user(plan: &mut Plan) {
    let is_new =
        |plan: &Plan, set: &Set| !set.depends_on_user && plan.depends_on_user(&set.condition);
    while let Some(id) = plan.sets.iter().rposition(|set| is_new(plan, set))
        && let Some(set) = plan.sets.get_mut(id)
    {
        set.depends_on_user = true;
    }
}
