//! How generated code names the `assize` crate.

use proc_macro2::{Group, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::Path;

/// `::assize`, or what `crate = path` gave.
#[derive(Clone, Default)]
pub(crate) struct Runtime(pub(crate) Option<Path>);

impl Runtime {
    /// The path of `__private`, placed so that errors about what follows it land on `span`.
    pub(crate) fn private_at(&self, span: Span) -> TokenStream {
        located_at(quote!(#self::__private), span)
    }
}

impl ToTokens for Runtime {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        match &self.0 {
            Some(path) => path.to_tokens(tokens),
            None => tokens.extend(quote!(::assize)),
        }
    }
}

/// A span for generated code: errors point at `span`, but lints still know it is a macro's, and
/// its local names cannot meet the user's.
pub(crate) fn generated_at(span: Span) -> Span {
    Span::mixed_site().located_at(span)
}

fn located_at(tokens: TokenStream, span: Span) -> TokenStream {
    let relocate = |mut token: TokenTree| {
        let new_span = token.span().located_at(span);
        if let TokenTree::Group(group) = &token {
            token = Group::new(group.delimiter(), located_at(group.stream(), span)).into();
        }
        token.set_span(new_span);
        token
    };
    tokens.into_iter().map(relocate).collect()
}
