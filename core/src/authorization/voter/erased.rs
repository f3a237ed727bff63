//! Every kind of voter in the one form that the builder keeps.

use std::any::{Any, TypeId};
use std::fmt;
use std::sync::Arc;

use super::methods::Binder;
use super::{AsyncVoter, Support, Voter, VoterInfo};
use super::{Unwired, login_facts};
use crate::authorization::Context;
use crate::authorization::engine::Instance;
use crate::authorization::engine::{AsyncMethod, Binding, BoxFuture, Method, Reply};
use crate::authorization::load::Extents;
use crate::authorization::support::Route;
use crate::authorization::traits::Traits;
use crate::name::short_type_name;

pub struct ErasedVoter {
    pub(crate) type_id: TypeId,
    pub(crate) info: Arc<VoterInfo>,
    /// One for each listed attribute, or one for all.
    methods: Vec<Method>,
    /// For a voter with typed constants: the index of its first method, and the voter itself.
    instance: Option<(usize, Instance)>,
    pub(crate) extents: Extents,
}

impl ErasedVoter {
    fn new(type_id: TypeId, name: String, support: Support, methods: Vec<Method>) -> Self {
        let is_async = methods
            .iter()
            .any(|method| matches!(method, Method::Async(_)));
        Self {
            type_id,
            info: Arc::new(VoterInfo {
                name,
                support,
                is_async,
                is_built_in: false,
            }),
            methods,
            instance: None,
            extents: Extents::default(),
        }
    }

    /// Stands for a voter that could not be made, in an authorizer that will not be built.
    pub(crate) fn placeholder(
        type_id: TypeId,
        name: &str,
        support: Support,
        methods: Unwired,
    ) -> Self {
        Self::new(type_id, short_type_name(name), support, methods.0)
    }

    pub(crate) fn bindings(&self, traits: &Traits) -> impl Iterator<Item = Binding> + use<'_> {
        let routes = self.info.support.routes(traits).into_iter();
        routes
            .zip(self.methods.iter().cycle())
            .enumerate()
            .flat_map(move |(position, ((route, subjects), method))| {
                let voter = &self.info;
                subjects.into_iter().map(move |subject| Binding {
                    voter: Arc::clone(voter),
                    method: match route {
                        Route::Prefix => login_facts::restrict(method.clone(), voter),
                        _ => method.clone(),
                    },
                    route,
                    subject,
                    constant: self
                        .instance
                        .clone()
                        .map(|(first, instance)| (first + position, instance)),
                })
            })
    }
}

impl fmt::Debug for ErasedVoter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.info, f)
    }
}

/// A [`Voter`] or an [`AsyncVoter`]. The compiler infers `Kind`, and you do not implement this
/// trait yourself.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a voter",
    label = "expected a struct with `#[voter(...)]`, or a type that implements `Voter` or `AsyncVoter`"
)]
pub trait AnyVoter<Kind>: 'static {
    #[doc(hidden)]
    fn erase(self) -> ErasedVoter;
}

#[derive(Debug)]
pub enum SyncKind {}

#[derive(Debug)]
pub enum AsyncKind {}

#[diagnostic::do_not_recommend]
impl<V: Voter> AnyVoter<SyncKind> for V {
    #[cold] // Runs once, so it is compiled for size.
    fn erase(self) -> ErasedVoter {
        let (voter, mut methods) = (Arc::new(self), Vec::new());
        let mut binder = Binder {
            voter: &voter,
            methods: &mut methods,
            is_generated: true,
        };
        V::__methods(&mut binder);
        let mut support = voter.supports();
        support.can_do_without_a_subject |= binder.is_generated;
        let mut erased = ErasedVoter::new(TypeId::of::<V>(), voter.name(), support, methods);
        if erased.info.is_async {
            erased.extents.add(&*voter);
            voter.__contents(&mut erased.extents);
        }
        erased.instance = V::__constants()
            .map(|(first, _)| (first.assign(erased.methods.len()), voter as Instance));
        erased
    }
}

#[diagnostic::do_not_recommend]
impl<V: AsyncVoter> AnyVoter<AsyncKind> for V {
    fn erase(self) -> ErasedVoter {
        let (name, support) = (self.name(), self.supports());
        let (voter, mut extents) = (Arc::new(HandWritten(self)), Extents::default());
        extents.add(&*voter);
        ErasedVoter {
            extents,
            ..ErasedVoter::new(TypeId::of::<V>(), name, support, vec![Method::Async(voter)])
        }
    }
}

struct HandWritten<V>(V);

impl<V: AsyncVoter> AsyncMethod for HandWritten<V> {
    fn ask<'a>(
        &'a self,
        cx: &'a Context<'a>,
        subject: &'a (dyn Any + Send + Sync),
    ) -> BoxFuture<'a, Reply> {
        Box::pin(async move { self.0.vote(cx.question.attribute, subject, cx).await.into() })
    }
}
