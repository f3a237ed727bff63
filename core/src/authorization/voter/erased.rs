//! Every kind of voter in the one form that the builder keeps.

use std::any::{Any, TypeId, type_name};
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use super::methods::{Awaited, Called, Plain, as_voter, compile, of_another_voter, ready};
use super::{AsyncVoter, Generated, Support, Voter, VoterInfo, login_facts};
use crate::authorization::engine::{Arguments, Binding, Instance, Method, Outcome, Reply};
use crate::authorization::load::Extents;
use crate::authorization::support::Route;
use crate::authorization::traits::Traits;
use crate::name::short_type_name;

pub struct ErasedVoter {
    pub(crate) type_id: TypeId,
    pub(crate) info: Arc<VoterInfo>,
    /// One for each listed attribute, or one for all.
    methods: Vec<Method>,
    /// For a voter with typed constants: the index of its first method.
    first_index: Option<usize>,
    pub(crate) extents: Extents,
    pub(crate) is_disabled: bool,
}

impl ErasedVoter {
    fn new(type_id: TypeId, name: String, support: Support, methods: Vec<Method>) -> Self {
        let is_async = methods.iter().any(|method| method.signature.is_async);
        Self {
            type_id,
            info: Arc::new(VoterInfo {
                name,
                support,
                is_async,
                is_built_in: false,
            }),
            methods,
            first_index: None,
            extents: Extents::default(),
            is_disabled: false,
        }
    }

    pub(crate) fn generated(
        name: &str,
        generated: &Generated,
        voter: Box<dyn Any + Send + Sync>,
    ) -> Self {
        let voter = Instance::from(voter);
        let methods = generated
            .methods
            .iter()
            .map(|method| method.on(Arc::clone(&voter)));
        let support = generated.supports().ignores_subject();
        let mut erased = Self::new(
            (*voter).type_id(),
            short_type_name(name),
            support,
            methods.collect(),
        );
        if erased.info.is_async {
            erased.extents.add(&*voter);
            if let Some(contents) = generated.contents {
                contents(&*voter, &mut erased.extents);
            }
        }
        erased.first_index = generated
            .subject
            .as_ref()
            .map(|(_, first)| first.assign(erased.methods.len()));
        erased
    }

    /// Stands for a voter that could not be made, in an authorizer that will not be built.
    pub(crate) fn placeholder(type_id: TypeId, name: &str, generated: &Generated) -> Self {
        let refusing = const { compile(&|_| ready(Reply::Deny)) };
        let methods = generated
            .methods
            .iter()
            .map(|method| Method::new(refusing.code, Arc::new(()), method.signature));
        Self::new(
            type_id,
            short_type_name(name),
            generated.supports().ignores_subject(),
            methods.collect(),
        )
    }

    /// Stands for a disabled voter. It fails each check, since a denial could be outvoted, or
    /// negated in a nested check.
    pub(crate) fn disabled(type_id: TypeId, name: &str, generated: &Generated) -> Self {
        let failing =
            const { compile(&|_| ready(Reply::Error("it is disabled in this program".into()))) };
        let support = generated.supports().ignores_subject();
        Self {
            is_disabled: true,
            ..Self::new(
                type_id,
                short_type_name(name),
                support,
                vec![failing.on(Arc::new(()))],
            )
        }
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
                    index: self
                        .first_index
                        .filter(|_| matches!(route, Route::Listed(_)))
                        .map(|first| first + position),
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
        if let Some(generated) = V::__generated() {
            return ErasedVoter::generated(type_name::<V>(), generated, Box::new(self));
        }
        let (name, support) = (self.name(), self.supports());
        let vote = const { compile(&|given| Called::<Plain>(vote::<V>(given), PhantomData)) };
        ErasedVoter::new(
            TypeId::of::<V>(),
            name,
            support,
            vec![vote.on(Arc::new(self))],
        )
    }
}

#[inline]
fn vote<V: Voter>(given: Arguments<'_>) -> Outcome<'_> {
    match as_voter::<V>(given) {
        Some(voter) => Outcome::Ready(voter.vote(given.attribute, given.subject, given.cx).into()),
        None => of_another_voter(),
    }
}

#[diagnostic::do_not_recommend]
impl<V: AsyncVoter> AnyVoter<AsyncKind> for V {
    fn erase(self) -> ErasedVoter {
        let (name, support) = (self.name(), self.supports());
        let (voter, mut extents) = (Arc::new(self), Extents::default());
        extents.add(&*voter);
        let vote =
            const { compile(&|given| Called::<Awaited>(vote_async::<V>(given), PhantomData)) };
        ErasedVoter {
            extents,
            ..ErasedVoter::new(TypeId::of::<V>(), name, support, vec![vote.on(voter)])
        }
    }
}

fn vote_async<V: AsyncVoter>(given: Arguments<'_>) -> Outcome<'_> {
    let Some((voter, subject)) = as_voter::<V>(given).zip(given.shared_subject) else {
        return of_another_voter();
    };
    let Arguments { attribute, cx, .. } = given;
    Outcome::Pending(Box::pin(async move {
        voter.vote(attribute, subject, cx).await.into()
    }))
}
