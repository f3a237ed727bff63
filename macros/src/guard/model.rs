//! The arguments of a guard.

use proc_macro2::{Span, TokenStream};
use syn::parse::{ParseStream, Parser};
use syn::{Attribute, Error, Expr, ExprLit, Lit, LitInt, LitStr, Token, Type};

use super::expression::Expression;

use crate::arguments::{Argument, CRATE, Usage, read_list, skip_past_comma};
use crate::errors::Errors;
use crate::runtime::Runtime;

pub(super) const SKIP: &str = "skip";
/// What an enclosing guard turns `skip` into. Removing the attribute would leave its import unused.
pub(super) const SKIPPED: &str = "__skipped";

const KNOWN: [Usage; 7] = [
    ("expr", "expr = \"user and object.owner == user.id\""),
    ("subject_type", "subject_type = Post"),
    ("subject", "subject = post"),
    ("security", "security = self.security"),
    ("message", "message = \"...\""),
    ("status", "status = 404"),
    CRATE,
];

const CACHING: [&str; 4] = ["cached", "concurrent_cached", "io_cached", "once"];

const NO_ATTRIBUTE: &str =
    "a guard starts with the attribute to check, as in `#[is_granted(\"EDIT\", subject = post)]`";

pub(super) enum Request {
    Guard(Box<Guard>),
    Skip,
    Skipped,
}

#[derive(Default)]
pub(super) struct Guard {
    pub(super) attributes: Vec<Expr>,
    pub(super) any_will_do: bool,
    pub(super) expression: Option<Expression>,
    pub(super) subject: Option<Expr>,
    pub(super) subject_type: Option<Type>,
    pub(super) security: Option<Expr>,
    pub(super) message: Option<LitStr>,
    pub(super) status: Option<u16>,
    pub(super) runtime: Runtime,
    /// The arguments as they were written.
    written: TokenStream,
}

impl Request {
    /// `None` after an error.
    pub(super) fn read(tokens: TokenStream, errors: &mut Errors) -> Option<Self> {
        match tokens.to_string().as_str() {
            SKIP => return Some(Self::Skip),
            SKIPPED => return Some(Self::Skipped),
            _ => {}
        }
        let mut guard = Guard {
            written: tokens.clone(),
            ..Guard::default()
        };
        let parser = |input: ParseStream| {
            if !starts_without_an_attribute(input) {
                errors.keep(guard.read_attributes(input));
                skip_past_comma(input);
            }
            read_list(input, &KNOWN, errors, |argument| guard.add(argument));
            Ok(())
        };
        let parsed = parser.parse2(tokens);
        if errors.is_empty() {
            errors.keep(parsed.and_then(|()| guard.check_together()));
        }
        errors.is_empty().then(|| Self::Guard(Box::new(guard)))
    }
}

/// `name = value` first is right only if one of the arguments is `expr`.
fn starts_without_an_attribute(input: ParseStream) -> bool {
    let rest = input.fork();
    while input.peek2(Token![=]) && !rest.is_empty() {
        if rest.peek2(Token![=])
            && rest
                .fork()
                .parse::<syn::Ident>()
                .is_ok_and(|name| name == "expr")
        {
            return true;
        }
        skip_past_comma(&rest);
    }
    false
}

impl Guard {
    fn check_together(&self) -> syn::Result<()> {
        if let (Some(_), Some(subject_type)) = (&self.subject, &self.subject_type) {
            let message = "a guard asks about a value or about a type; keep one of `subject` and `subject_type`";
            return Err(Error::new_spanned(subject_type, message));
        }
        let Some(expression) = &self.expression else {
            return Ok(());
        };
        let message = if !self.attributes.is_empty() {
            "a guard has an attribute or an `expr`; ask for the attribute inside it, with `is_granted('NAME')`"
        } else if expression.names_the_object && !self.has_subject() {
            "the expression uses `object`; say which parameter that is, as in `subject = post`"
        } else {
            return Ok(());
        };
        Err(Error::new_spanned(&expression.text, message))
    }

    pub(super) fn has_subject(&self) -> bool {
        self.subject.is_some() || self.subject_type.is_some()
    }
    /// The macros of the `cached` crate answer a hit without running the body, and put the
    /// attributes below them on the function that does so. This is the guard to put there.
    pub(super) fn again_if_cached(&self, attributes: &[Attribute]) -> Option<Attribute> {
        let is_caching = |attribute: &Attribute| {
            let name = attribute.path().segments.last();
            name.is_some_and(|name| CACHING.iter().any(|caching| name.ident == caching))
        };
        let Self {
            runtime, written, ..
        } = self;
        attributes
            .iter()
            .any(is_caching)
            .then(|| syn::parse_quote!(#[#runtime::is_granted(#written)]))
    }

    fn read_attributes(&mut self, input: ParseStream) -> syn::Result<()> {
        if input.is_empty() {
            return Err(Error::new(Span::call_site(), NO_ATTRIBUTE));
        }
        if input.peek2(Token![=]) {
            return Err(input.error(NO_ATTRIBUTE));
        }
        self.attributes = match ungrouped(input.parse()?) {
            Expr::Call(call) if is_named(&call.func, "any") || is_named(&call.func, "all") => {
                if call.args.is_empty() {
                    return Err(Error::new_spanned(
                        call,
                        "list at least one attribute, as in `any(\"EDIT\", \"ROLE_ADMIN\")`",
                    ));
                }
                self.any_will_do = is_named(&call.func, "any");
                call.args.into_iter().map(ungrouped).collect()
            }
            single => vec![single],
        };
        self.attributes.iter().try_for_each(check_attribute)?;
        if input.peek(Token![,]) && input.peek2(LitStr) {
            input.parse::<Token![,]>()?;
            return Err(
                input.error("to ask for several attributes, write `any(a, b)` or `all(a, b)`")
            );
        }
        if input.is_empty() || input.peek(Token![,]) {
            Ok(())
        } else {
            Err(input.error("expected a comma"))
        }
    }

    fn add(&mut self, argument: &Argument) -> syn::Result<()> {
        match argument.name {
            "subject" => self.subject = Some(ungrouped(argument.value()?)),
            "subject_type" => self.subject_type = Some(argument.value()?),
            "expr" => self.expression = Some(Expression::read(argument.value()?)?),
            "security" => self.security = Some(argument.value()?),
            "message" => self.message = Some(argument.value()?),
            "status" => {
                let status: LitInt = argument.value()?;
                self.status = status
                    .base10_parse()
                    .ok()
                    .filter(|code| (400..=599).contains(code));
                if self.status.is_none() {
                    return Err(Error::new_spanned(
                        status,
                        "a refusal needs a status from 400 to 599, such as `status = 404`",
                    ));
                }
            }
            _ => self.runtime = argument.runtime()?,
        }
        Ok(())
    }
}

fn check_attribute(attribute: &Expr) -> syn::Result<()> {
    let message = match attribute {
        Expr::Lit(ExprLit {
            lit: Lit::Str(text),
            ..
        }) if text.value().is_empty() => "the attribute is empty; name one, such as \"EDIT\"",
        skip if is_named(skip, SKIP) => {
            "`skip` takes no other arguments: write `#[is_granted(skip)]`"
        }
        Expr::Lit(ExprLit {
            lit: Lit::Str(_), ..
        })
        | Expr::Path(_) => return Ok(()),
        Expr::Call(call) if is_named(&call.func, "any") || is_named(&call.func, "all") => {
            "`any` and `all` do not nest; stack several guards, which must all pass, or move the logic into a voter"
        }
        _ => {
            "the attribute is a string, a constant, `any(a, b)` or `all(a, b)`; \
              for one that is computed, call `security.deny_unless_granted(...)` in the body"
        }
    };
    Err(Error::new_spanned(attribute, message))
}

fn is_named(expr: &Expr, name: &str) -> bool {
    matches!(expr, Expr::Path(expr) if expr.path.is_ident(name))
}

/// Removes the invisible group that a `macro_rules!` puts around an `$x:expr`.
fn ungrouped(expr: Expr) -> Expr {
    match expr {
        Expr::Group(group) => ungrouped(*group.expr),
        other => other,
    }
}
