//! The subjects that are marked `#[subject(is(Trait))]`, for voters with `subject = dyn Trait`.

use std::any::{Any, TypeId};
use std::collections::BTreeMap;

use super::TypeOf;
use crate::name::SubjectType;

/// Sees a subject as the trait object `T`, if it is of one particular type.
#[derive(Debug)]
#[doc(hidden)]
pub struct Cast<T: ?Sized>(pub for<'a> fn(&'a dyn Any) -> Option<&'a T>);

/// One trait of one subject.
#[derive(Debug)]
#[doc(hidden)]
pub struct LinkedTrait {
    object: TypeId,
    pub(crate) subject: &'static SubjectType,
    pub(crate) type_of: &'static SubjectType,
    cast: &'static (dyn Any + Send + Sync),
}

inventory::collect!(LinkedTrait);

impl LinkedTrait {
    pub const fn new<S: Any, T: ?Sized + 'static>(cast: &'static Cast<T>) -> Self {
        Self {
            object: TypeId::of::<T>(),
            subject: SubjectType::of::<S>(),
            type_of: SubjectType::of::<TypeOf<S>>(),
            cast,
        }
    }
}

/// By the trait object's type, and then by the subject's.
#[derive(Default)]
pub(crate) struct Traits(BTreeMap<TypeId, BTreeMap<TypeId, &'static LinkedTrait>>);

impl Traits {
    pub(crate) fn linked() -> Self {
        let mut all = Self::default();
        for linked in inventory::iter::<LinkedTrait> {
            all.0
                .entry(linked.object)
                .or_default()
                .insert(linked.subject.id, linked);
        }
        all
    }

    pub(crate) fn members(&self, object: TypeId) -> impl Iterator<Item = &'static LinkedTrait> {
        self.0
            .get(&object)
            .into_iter()
            .flat_map(BTreeMap::values)
            .copied()
    }

    pub(crate) fn cast<'a, T: ?Sized + 'static>(&self, subject: &'a dyn Any) -> Option<&'a T> {
        let linked = self.0.get(&TypeId::of::<T>())?.get(&subject.type_id())?;
        let Cast(cast) = linked.cast.downcast_ref::<Cast<T>>()?;
        cast(subject)
    }
}
