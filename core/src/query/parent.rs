//! The subquery that finds a row's parent.

use sea_query::{Expr, ExprTrait, Func, Query};

use super::parts::{column, constant};
use super::text::{as_read, is_exactly};
use crate::authorization::internals::{ForeignKey, KeyKind};

/// MariaDB would reuse a subquery's result for a row whose text only the collation calls equal, but
/// it never does so for a subquery with a random part. To other databases, that part is a comment.
pub(super) const NO_SUBQUERY_CACHE: &str = "TRUE /*M! AND RAND() >= 0 */";

pub(super) struct Subquery {
    key: ForeignKey,
    childs_column: Expr,
    /// The alias of the parent's table.
    alias: Option<String>,
}

impl Subquery {
    pub(super) fn new(key: ForeignKey, childs_alias: Option<&str>) -> Self {
        let &(table, name, _) = key.child;
        Self {
            key,
            childs_column: column(table, childs_alias, name),
            // A text key is compared inside the subquery, where the parent's table may hide the child's.
            alias: (key.kind == KeyKind::Text)
                .then(|| format!("_{}", childs_alias.unwrap_or(table))),
        }
    }

    pub(super) fn alias(&self) -> Option<&str> {
        self.alias.as_deref()
    }

    /// SQL that holds if the parent exists and meets `condition`.
    pub(super) fn finds(&self, condition: Option<Expr>) -> Expr {
        self.finds_by(Expr::clone, condition)
    }

    /// Like [`finds`](Self::finds), but it also holds if the foreign key is NULL.
    pub(super) fn is_null_or_finds(&self, condition: Option<Expr>) -> Expr {
        self.or_null(self.finds(condition))
    }

    /// Like [`is_null_or_finds`](Self::is_null_or_finds), for a negated rule. It matches a UUID in
    /// any spelling, as a negated column test does.
    pub(super) fn is_null_or_finds_any_spelling(&self, condition: Expr) -> Expr {
        self.or_null(match self.key.kind {
            #[cfg(feature = "uuid")]
            KeyKind::Uuid => self.finds_by(super::uuids::in_one_spelling, Some(condition)),
            _ => self.finds(Some(condition)),
        })
    }

    fn or_null(&self, found: Expr) -> Expr {
        match self.key.is_nullable {
            true => self.childs_column.clone().is_null().or(found),
            false => found,
        }
    }

    fn finds_by(&self, spell: fn(&Expr) -> Expr, condition: Option<Expr>) -> Expr {
        let &(table, name, _) = self.key.parent;
        let parents_column = column(table, self.alias(), name);
        let mut keys = Query::select();
        keys.expr(spell(&parents_column))
            .and_where_option(condition);
        match &self.alias {
            Some(alias) => {
                let wanted = as_read(&self.childs_column);
                let is_empty = Func::char_length(wanted.clone()).lt(constant(1));
                let times = Expr::case(is_empty, constant(0)).finally(constant(1));
                keys.from_as(table, alias.clone())
                    .and_where(is_exactly(&parents_column, wanted, times.into()))
                    .and_where(Expr::cust(NO_SUBQUERY_CACHE))
            }
            None => keys.from(table),
        };
        spell(&self.childs_column).in_subquery(keys)
    }
}
