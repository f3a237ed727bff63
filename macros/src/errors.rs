//! Collects the user's mistakes, so that expansion can go on and emit the item beside them.

use std::fmt::Display;

use proc_macro2::TokenStream;
use quote::ToTokens;

#[derive(Default)]
pub(crate) struct Errors(Vec<syn::Error>);

impl Errors {
    pub(crate) fn at(&mut self, tokens: impl ToTokens, message: impl Display) {
        self.0.push(syn::Error::new_spanned(tokens, message));
    }

    /// For a mistake that has no token of its own: the error lands on the macro.
    pub(crate) fn at_macro(&mut self, message: impl Display) {
        self.at(TokenStream::new(), message);
    }

    pub(crate) fn keep<T>(&mut self, result: syn::Result<T>) -> Option<T> {
        result.map_err(|error| self.0.push(error)).ok()
    }

    pub(crate) fn append(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    pub(crate) fn with_hint(self, hint: &str) -> Self {
        let extend = |error: syn::Error| {
            syn::Error::new_spanned(error.to_compile_error(), format!("{error}; {hint}"))
        };
        Self(self.0.into_iter().map(extend).collect())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl ToTokens for Errors {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        tokens.extend(self.0.iter().map(syn::Error::to_compile_error));
    }
}
