//! `#[derive(Subject)]`.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{DeriveInput, parse_quote};

use crate::arguments::read_runtime;
use crate::errors::Errors;

pub(crate) fn derive(item: &DeriveInput) -> TokenStream {
    let mut errors = Errors::default();
    let runtime = read_runtime(&item.attrs, "subject", &mut errors);
    if let Some(lifetime) = item.generics.lifetimes().next() {
        errors.at(
            lifetime,
            "a subject cannot borrow, because voters are found by its type; let it own its data",
        );
    }

    let name = &item.ident;
    let mut generics = item.generics.clone();
    if !generics.params.is_empty() {
        generics
            .make_where_clause()
            .predicates
            .push(parse_quote!(Self: 'static));
    }
    let (parameters, arguments, bounds) = generics.split_for_impl();
    quote! {
        #errors
        #[automatically_derived]
        impl #parameters #runtime::Subject for #name #arguments #bounds {
            type Target = Self;

            #[inline]
            fn target(&self) -> &Self {
                self
            }
        }
    }
}
