//! The parameters that could be a `Security` under a name which the macro does not know.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident};
use syn::spanned::Spanned;
use syn::{Attribute, FnArg, Ident, Pat, Signature, Type};

use super::signature::{bindings, mentions};

pub(super) struct Parameter {
    /// Its `#[cfg]`s, which the code that looks at it needs too.
    pub(super) conditions: Vec<Attribute>,
    pub(super) reach: Reach,
}

pub(super) enum Reach {
    Variable(TokenStream),
    /// `#[async_trait]` has taken its pattern apart, so only the type is left to look at.
    TypeOnly(Box<Type>),
}

/// Gives a name to each parameter written as `_`.
pub(super) fn all(signature: &mut Signature) -> Vec<Parameter> {
    let mut found = Vec::new();
    for (index, input) in signature.inputs.iter_mut().enumerate() {
        let (attributes, reaches) = match input {
            FnArg::Receiver(receiver) => (
                &receiver.attrs,
                vec![Reach::Variable(receiver.self_token.to_token_stream())],
            ),
            FnArg::Typed(parameter) => {
                if let Pat::Wild(wild) = &*parameter.pat {
                    let span = Span::mixed_site().located_at(wild.span());
                    let name = format_ident!("unnamed_{index}", span = span);
                    *parameter.pat = syn::parse_quote!(#name);
                }
                let reaches = bindings(&parameter.pat)
                    .into_iter()
                    .filter_map(|name| reach(name, &parameter.ty));
                (&parameter.attrs, reaches.collect())
            }
        };
        let conditions = Vec::from_iter(
            attributes
                .iter()
                .filter(|attribute| attribute.path().is_ident("cfg"))
                .cloned(),
        );
        found.extend(reaches.into_iter().map(|reach| Parameter {
            conditions: conditions.clone(),
            reach,
        }));
    }
    found
}

fn reach(name: &Ident, ty: &Type) -> Option<Reach> {
    if !name.to_string().starts_with("__arg") {
        return Some(Reach::Variable(usable(name).to_token_stream()));
    }
    let is_nameable = !mentions(
        ty.to_token_stream(),
        &[Ident::new("impl", Span::call_site())],
    );
    is_nameable.then(|| Reach::TypeOnly(Box::new(ty.clone())))
}

/// Clippy objects to a use of `_name` unless it sees that a macro made it.
pub(super) fn usable(name: &Ident) -> Ident {
    let mut name = name.clone();
    if name.to_string().starts_with('_') {
        name.set_span(name.span().located_at(Span::call_site()));
    }
    name
}
