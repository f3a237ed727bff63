//! Lets minijinja templates ask what the user may do.
//!
//! Needs feature `minijinja`.
//!
//! ```
//! use assize::integration::minijinja::for_security;
//! use assize::{Authorizer, Token};
//! use minijinja::{Environment, context};
//!
//! # let authorizer = Authorizer::manual().build()?;
//! let guest = authorizer.security(Token::anonymous());
//! let template = "{{ title }}{% if is_granted('ROLE_ADMIN') %} (edit){% endif %}";
//!
//! let values = context! { title => "Draft", ..for_security(&guest) };
//! assert_eq!(Environment::new().render_str(template, values)?, "Draft");
//! # Ok::<(), assize::BoxError>(())
//! ```
//!
//! | in a template | meaning |
//! | --- | --- |
//! | `is_granted(attribute)`, `is_granted(attribute, subject)` | Asks the voters. Wrap a subject with [`subject`] first. Async voters cannot be asked. |
//! | `current_user` | It is none for a guest. Otherwise it has `identifier`, `roles` and `impersonator`. |
//! | `csrf_token(id)`, `may_open(url)`, `path_prefix` | These need `for_visit` in place of [`for_security`]. |
//!
//! If a check cannot be answered, rendering fails. The template never sees that as `false`.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use minijinja::value::{Enumerator, Object, Rest, Serde};
use minijinja::{Error, ErrorKind, Value, context};
use serde::Serialize;

use crate::authorization::{Security, Subject};
use crate::identity::User;
use crate::name::SubjectType;

trait Held: Send + Sync {
    fn typed(&self) -> (&'static SubjectType, &dyn Any);
}

impl<S: Subject + Send + Sync> Held for S {
    fn typed(&self) -> (&'static SubjectType, &dyn Any) {
        (SubjectType::of::<S::Target>(), self.target())
    }
}

struct Wrapped {
    held: Box<dyn Held>,
    fields: Value,
}

impl Object for Wrapped {
    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        self.fields
            .get_item(key)
            .ok()
            .filter(|field| !field.is_undefined())
    }

    fn enumerate(self: &Arc<Self>) -> Enumerator {
        Enumerator::Values(self.fields.try_iter().into_iter().flatten().collect())
    }

    fn is_true(self: &Arc<Self>) -> bool {
        true
    }
}

impl fmt::Debug for Wrapped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fields.fmt(f)
    }
}

/// A value whose fields a template can read, and which `is_granted` hands to voters as its real type.
pub fn subject(value: impl Subject + Serialize + Send + Sync + 'static) -> Value {
    Value::from_object(Wrapped {
        fields: Serde(&value).into(),
        held: Box::new(value),
    })
}

fn failed(error: impl std::error::Error + Send + Sync + 'static) -> Error {
    Error::new(ErrorKind::InvalidOperation, error.to_string()).with_source(error)
}

/// `is_granted` and `current_user`, to merge into a context: `context! { title, ..for_security(&security) }`.
pub fn for_security(security: &Security) -> Value {
    let token = security.token();
    let current_user = token.any_user().map(|user| {
        context! { identifier => user.identifier(), roles => user.roles(), impersonator => token.impersonator().map(User::identifier) }
    });
    // Hiding a button protects no page.
    let security = security.noting_checks_in(None);
    // `Rest`, because an optional parameter would take a misspelt variable for no subject.
    let is_granted = move |attribute: String, rest: Rest<Value>| {
        let (subject_type, subject) = match &**rest {
            [] => Some((SubjectType::of::<()>(), &() as &dyn Any)),
            [given] => given.downcast_object_ref::<Wrapped>().map(|wrapped| Held::typed(&*wrapped.held)),
            _ => None,
        }
        .ok_or_else(|| Error::new(ErrorKind::InvalidOperation, "the subject of `is_granted` must be one value made by `assize::integration::minijinja::subject`"))?;
        security
            .check_erased(&attribute, subject_type, subject)
            .map_err(failed)
    };
    context! { current_user, is_granted => Value::from_function(is_granted) }
}

/// What [`for_security`] gives, and `csrf_token`, `may_open` and `path_prefix`.
///
/// Needs feature `http`.
#[cfg(feature = "http")]
pub async fn for_visit(
    visit: &crate::http::Visit,
) -> Result<Value, crate::authentication::LoginFailure> {
    use std::task::{Context, Poll, Waker};

    visit.load_csrf_secret().await?;
    let security = visit.security().await?;
    let (minter, asker, common) = (visit.clone(), visit.clone(), for_security(&security));
    let csrf_token = move |id: String| minter.make_csrf_token(&id).map_err(failed);
    let may_open = move |url: String| match std::pin::pin!(asker.may_open_as(&security, &url))
        .poll(&mut Context::from_waker(Waker::noop()))
    {
        Poll::Ready(answer) => answer.map_err(failed),
        Poll::Pending => Err(Error::new(
            ErrorKind::InvalidOperation,
            "this URL's rule needs an async voter; call `Visit::may_open` in the handler",
        )),
    };
    // It holds no character that HTML gives a meaning to.
    let path_prefix = Value::from_safe_string(visit.request().path_prefix().to_owned());
    Ok(
        context! { path_prefix, csrf_token => Value::from_function(csrf_token), may_open => Value::from_function(may_open), ..common },
    )
}
