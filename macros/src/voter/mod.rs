//! `#[voter]` and `#[derive(Voter)]`.

mod expand;
mod model;
mod validate;

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};
use syn::DeriveInput;

use self::model::{Arguments, Model};
use crate::arguments::read_tokens;
use crate::errors::Errors;

const NOT_A_STRUCT: &str =
    "`#[voter]` goes on a struct, such as `struct PostVoter;`, with the logic in its methods";

/// A helper attribute that marks a struct which `#[voter]` has already passed to the derive.
const FORWARDED: &str = "__assize_voter";

/// Hands the work to the derive, which sees the fields after `#[cfg]` has been applied.
pub(crate) fn attribute(arguments: TokenStream, item: TokenStream) -> TokenStream {
    let Ok(mut input) = syn::parse2::<DeriveInput>(item.clone()) else {
        let mut errors = Errors::default();
        errors.at_macro(NOT_A_STRUCT);
        return quote!(#errors #item);
    };
    // If the derive's path did not resolve, the compiler takes the `#[voter]` that was left for the
    // derive as another call of this macro.
    if input
        .attrs
        .iter()
        .any(|attribute| attribute.path().is_ident(FORWARDED))
    {
        let mut errors = Errors::default();
        errors.at_macro(
            "the crate `assize` is not found; give its path, as in `#[voter(crate = path, ...)]`",
        );
        return errors.into_token_stream();
    }
    let mut read = Arguments::default();
    // The derive reads the arguments again, and reports their mistakes.
    read_tokens(
        arguments.clone(),
        &Arguments::KNOWN,
        &mut Errors::default(),
        |argument| read.add(argument),
    );
    let runtime = read.runtime;
    input
        .attrs
        .insert(0, syn::parse_quote!(#[derive(#runtime::Voter)]));
    input.attrs.push(syn::parse_quote!(#[voter(#arguments)]));
    let forwarded = format_ident!("{FORWARDED}");
    input.attrs.push(syn::parse_quote!(#[#forwarded]));
    input.into_token_stream()
}

pub(crate) fn derive(item: &DeriveInput) -> TokenStream {
    let mut errors = Errors::default();
    let model = Model::read(item, &mut errors);
    validate::check(&model, &mut errors);
    if errors.is_empty() {
        expand::voter(&model)
    } else {
        let stand_in = expand::stand_in(&model);
        quote!(#errors #stand_in)
    }
}
