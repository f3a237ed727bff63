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

pub(super) struct Reach {
    pub(super) variables: Vec<TokenStream>,
    /// The parameter's type, if the variables are only parts of it.
    pub(super) whole: Option<Box<Type>>,
}

/// Gives a name to each parameter written as `_`.
pub(super) fn all(signature: &mut Signature) -> Vec<Parameter> {
    let mut found = Vec::new();
    for (index, input) in signature.inputs.iter_mut().enumerate() {
        let (attributes, reach) = match input {
            FnArg::Receiver(receiver) => (
                &receiver.attrs,
                Reach {
                    variables: vec![receiver.self_token.to_token_stream()],
                    whole: None,
                },
            ),
            FnArg::Typed(parameter) => {
                if let Pat::Wild(wild) = &*parameter.pat {
                    let span = Span::mixed_site().located_at(wild.span());
                    let name = format_ident!("unnamed_{index}", span = span);
                    *parameter.pat = syn::parse_quote!(#name);
                }
                (&parameter.attrs, reach(&parameter.pat, &parameter.ty))
            }
        };
        let conditions = Vec::from_iter(
            attributes
                .iter()
                .filter(|attribute| attribute.path().is_ident("cfg"))
                .cloned(),
        );
        found.push(Parameter { conditions, reach });
    }
    found
}

fn reach(pattern: &Pat, ty: &Type) -> Reach {
    // `#[async_trait]` takes a pattern apart itself, and leaves such a name in its place.
    let names = bindings(pattern)
        .into_iter()
        .filter(|name| !name.to_string().starts_with("__arg"));
    let variables = Vec::from_iter(names.map(ToTokens::to_token_stream));
    let is_whole =
        matches!(pattern, Pat::Ident(name) if name.subpat.is_none()) && !variables.is_empty();
    let is_nameable = !mentions(
        ty.to_token_stream(),
        &[Ident::new("impl", Span::call_site())],
    );
    Reach {
        variables,
        whole: (!is_whole && is_nameable).then(|| Box::new(ty.clone())),
    }
}
