//! Permissions written as text, in the syntax of Symfony's ExpressionLanguage.
//!
//! ```
//! use assize::expression::Expression;
//! use assize::prelude::*;
//!
//! #[derive(Subject, serde::Serialize)]
//! struct Post {
//!     private: bool,
//! }
//!
//! let may_view = Expression::parse("not object.private or is_granted('ROLE_ADMIN')")?;
//! let authorizer = Authorizer::builder().voter(may_view.voter::<Post>("VIEW")).build()?;
//! assert!(authorizer.security(Token::anonymous()).is_granted("VIEW", &Post { private: false }));
//! # Ok::<(), assize::BoxError>(())
//! ```

mod decimal;
mod error;
mod evaluate;
#[doc(hidden)]
pub mod guard;
mod lexer;
mod parser;
mod syntax;
mod value;
mod voter;

use std::fmt;
use std::sync::Arc;

use serde::Serialize;

pub use error::{EvaluationError, SyntaxError};

use self::evaluate::{Asker, Scope};
use self::syntax::Node;
use crate::authorization::{Demand, Security, Subject};
use crate::name::SubjectType;

/// A parsed expression. Cheap to clone.
#[derive(Clone)]
pub struct Expression(Arc<Parsed>);

struct Parsed {
    text: String,
    root: Node,
    /// Each literal attribute of an `is_granted`, and whether it is asked about the object.
    attributes: Vec<(String, bool)>,
}

impl Expression {
    /// Parses up to 4,096 bytes, nested up to 32 deep.
    pub fn parse(text: &str) -> Result<Self, SyntaxError> {
        let (root, attributes) = parser::parse(text)?;
        Ok(Self(Arc::new(Parsed {
            text: text.to_owned(),
            root,
            attributes,
        })))
    }

    /// Evaluates it with `subject` as `object`. Treat an error as a refusal.
    ///
    /// `is_granted` of an attribute that no voter handles is an error, since `not` would make a
    /// false true.
    pub fn evaluate<S>(&self, security: &Security, subject: &S) -> Result<bool, EvaluationError>
    where
        S: Subject<Target: Serialize + Send + Sync> + ?Sized,
    {
        Scope::new(Asker::Outermost(security), subject.target(), false)?.run_now(&self.0.root)
    }

    /// [`evaluate`](Self::evaluate), with async voters too.
    pub fn evaluate_async<S>(
        &self,
        security: &Security,
        subject: &S,
    ) -> impl Future<Output = Result<bool, EvaluationError>> + Send
    where
        S: Subject<Target: Serialize + Send + Sync> + ?Sized,
    {
        let subject = subject.target();
        async move {
            Scope::new(Asker::Outermost(security), subject, true)?
                .run(&self.0.root)
                .await
        }
    }
}

impl Expression {
    /// `object` is `None` if its type is not known.
    pub(crate) fn demands(
        &self,
        object: Option<&'static SubjectType>,
    ) -> impl Iterator<Item = Demand> {
        self.0
            .attributes
            .iter()
            .map(move |(attribute, is_about_object)| Demand {
                attribute: attribute.clone(),
                subject: if *is_about_object {
                    object
                } else {
                    Some(SubjectType::of::<()>())
                },
            })
    }

    #[cfg(feature = "http")]
    pub(crate) async fn vote_on_request<R: std::any::Any + Send + Sync>(
        &self,
        cx: &crate::Context<'_>,
        request: &R,
        fields: serde_json::Value,
    ) -> Result<bool, EvaluationError> {
        Scope::about_request(Asker::Nested(cx), request, fields)
            .run(&self.0.root)
            .await
    }
}

impl fmt::Display for Expression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.text)
    }
}

impl fmt::Debug for Expression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Expression").field(&self.0.text).finish()
    }
}
