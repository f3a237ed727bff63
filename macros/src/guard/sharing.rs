//! Gives the guards of one function the `Security` that any of them names.
//!
//! Each guard is expanded alone, and other macros may run between them. So each marks its source in
//! the body, and every later one links the marks that it finds there.

use proc_macro2::{Delimiter, Group, Ident, TokenStream, TokenTree};
use quote::quote;

use super::body::group;

/// The function around the source of a guard that has `security =`.
pub(super) const NAMED: &str = "__assize_named";
/// The function around the source of any other guard. Its second argument lists the named sources.
pub(super) const UNNAMED: &str = "__assize_unnamed";
/// The constant that says that a guard without `security =` may check the ambient `Security`. It is
/// replaced with the next one if another guard names a source.
pub(super) const MAY_BE_AMBIENT: &str = "__ASSIZE_MAY_BE_AMBIENT";
const IS_NEVER_AMBIENT: &str = "__ASSIZE_IS_NEVER_AMBIENT";

pub(super) fn link_sources(body: Group) -> Group {
    let text = body.to_string();
    if !text.contains(NAMED) || !text.contains(UNNAMED) {
        return body;
    }
    let mut named = Vec::new();
    find_named(body.stream(), &mut named);
    let list = Group::new(Delimiter::Bracket, quote!(#(#named),*));
    group(
        body.delimiter(),
        with_named(body.stream(), &list),
        body.span(),
    )
}

fn follows(previous: Option<&TokenTree>, name: &str) -> bool {
    matches!(previous, Some(TokenTree::Ident(previous)) if previous == name)
}

fn find_named(tokens: TokenStream, named: &mut Vec<TokenStream>) {
    let mut previous = None;
    for token in tokens {
        if let TokenTree::Group(inner) = &token {
            if !follows(previous.as_ref(), NAMED) {
                find_named(inner.stream(), named);
            } else if !named
                .iter()
                .any(|other| other.to_string() == inner.stream().to_string())
            {
                named.push(inner.stream());
            }
        }
        previous = Some(token);
    }
}

fn with_named(tokens: TokenStream, list: &Group) -> TokenStream {
    let mut linked = Vec::new();
    for token in tokens {
        linked.push(match token {
            TokenTree::Ident(name) if name == MAY_BE_AMBIENT => {
                Ident::new(IS_NEVER_AMBIENT, name.span()).into()
            }
            TokenTree::Group(arguments) if follows(linked.last(), UNNAMED) => {
                let mut tokens = Vec::from_iter(arguments.stream());
                tokens.pop();
                group(
                    arguments.delimiter(),
                    quote!(#(#tokens)* #list),
                    arguments.span(),
                )
                .into()
            }
            // The user's own code stays as it came, with the spans of its brackets.
            TokenTree::Group(inner) if inner.to_string().to_lowercase().contains("__assize_") => {
                group(
                    inner.delimiter(),
                    with_named(inner.stream(), list),
                    inner.span(),
                )
                .into()
            }
            other => other,
        });
    }
    linked.into_iter().collect()
}
