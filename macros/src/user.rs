//! `#[derive(User)]`.

use std::collections::HashMap;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Data, DeriveInput, Error, ExprPath, Fields, Member};

use crate::arguments::{CRATE, Usage, read_helpers};
use crate::errors::Errors;
use crate::runtime::{Runtime, generated_at};

const MARKS: [Usage; 9] = [
    ("identifier", "identifier"),
    ("roles", "roles"),
    ("password", "password"),
    ("salt", "salt"),
    ("hasher", "hasher"),
    ("enabled", "enabled"),
    ("signature", "signature"),
    ("totp_secret", "totp_secret"),
    ("generation", "generation"),
];

const ON_THE_TYPE: [Usage; 2] = [CRATE, ("hasher", "hasher = Self::method")];

/// The fields that carry each mark, and the spans of their types.
type Marked = HashMap<&'static str, Vec<(Member, Span)>>;

pub(crate) fn derive(item: &DeriveInput) -> TokenStream {
    let mut errors = Errors::default();
    let (mut runtime, mut choose_hasher) = (Runtime::default(), None::<ExprPath>);
    read_helpers(&item.attrs, "user", &ON_THE_TYPE, &mut errors, |argument| {
        match argument.name {
            "hasher" => choose_hasher = Some(argument.value()?),
            _ => runtime = argument.runtime()?,
        }
        Ok(())
    });
    let marked = match &item.data {
        Data::Struct(data) => read_marks(&data.fields, &mut errors),
        _ => {
            errors.at(
                &item.ident,
                "`User` is derived for structs; for another type, write `impl User`",
            );
            Marked::new()
        }
    };
    if errors.is_empty() && !marked.contains_key("identifier") {
        errors.at(
            &item.ident,
            "a user needs an identifier: mark the field that holds it with `#[user(identifier)]`",
        );
    }
    if let Some(method) = choose_hasher
        .as_ref()
        .filter(|_| marked.contains_key("hasher"))
    {
        errors.at(
            method,
            "a field is marked `hasher` too; remove one of the two",
        );
    }

    let private = quote!(#runtime::__private);
    let identifier = read_field(&marked, "identifier", &runtime, quote!(identifier_text))
        .unwrap_or_else(|| quote!(#private::String::new()));
    let roles = read_field(&marked, "roles", &runtime, quote!(each_role)).map(|roles| {
        quote! {
            fn roles(&self) -> #private::Vec<#private::String> { #private::role_names(self) }

            fn __each_role(&self, __each: &mut dyn #private::FnMut(&#private::str)) {
                let (__field, __visit) = { #roles };
                __visit(__field, __each);
            }
        }
    });
    let text = |mark| read_field(&marked, mark, &runtime, quote!(optional_text));
    let hasher = choose_hasher
        .map(|method| quote_spanned!(generated_at(method.span())=> #method))
        .map(|method| quote!(#method(self)));
    let texts = [
        (quote!(password_hash), text("password")),
        (quote!(salt), text("salt")),
        (quote!(totp_secret), text("totp_secret")),
        (quote!(hasher_name), hasher.or_else(|| text("hasher"))),
    ]
    .map(|(method, body)| {
        body.map(|body| quote!(fn #method(&self) -> #private::Option<&#private::str> { #body }))
    });
    let enabled = read_field(&marked, "enabled", &runtime, quote!(flag))
        .map(|flag| quote!(fn is_enabled(&self) -> #private::bool { #flag }));
    let signature = signature_properties(&marked, &runtime);
    let generation = match read_field(&marked, "generation", &runtime, quote!(generation_text)) {
        Some(text) => quote! {
            fn account_generation(&self) -> #private::Option<#private::String> { #text }
        },
        None => quote!(fn __lacks_a_generation() -> #private::bool { true }),
    };

    let name = &item.ident;
    let mut generics = item.generics.clone();
    if let Some(lifetime) = item
        .generics
        .lifetimes()
        .find(|lifetime| lifetime.bounds.is_empty() && item.generics.where_clause.is_none())
    {
        errors.at(lifetime, "a user cannot borrow, because a token outlives the code that made it; let it own its data, as `String` does");
        generics
            .make_where_clause()
            .predicates
            .push(syn::parse_quote!(Self: 'static));
    }
    let (parameters, arguments, bounds) = generics.split_for_impl();
    quote! {
        #errors
        #[automatically_derived]
        impl #parameters #runtime::User for #name #arguments #bounds {
            fn identifier(&self) -> #private::String {
                #identifier
            }

            #roles
            #(#texts)*
            #enabled
            #signature
            #generation

            fn __fields(&self, __reading: #private::Reading<'_>) -> #private::Fields {
                #[allow(unused_imports)]
                use #private::WithoutFields as _;
                #private::Reflect(self).fields(__reading)
            }
        }
    }
}

fn read_marks(fields: &Fields, errors: &mut Errors) -> Marked {
    let mut marked = Marked::new();
    for (field, member) in fields.iter().zip(fields.members()) {
        read_helpers(&field.attrs, "user", &MARKS, errors, |mark| {
            let fields = marked.entry(mark.name).or_default();
            if !fields.is_empty() && mark.name != "signature" {
                let message = format!(
                    "only one field can be marked `{}`; remove one mark",
                    mark.name
                );
                return Err(Error::new(mark.key.span(), message));
            }
            fields.push((member.clone(), field.ty.span()));
            Ok(())
        });
    }
    marked
}

/// Passes a marked field to `reader`, so that a field of the wrong type is blamed on that type.
fn read_field(
    marked: &Marked,
    mark: &str,
    runtime: &Runtime,
    reader: TokenStream,
) -> Option<TokenStream> {
    Some(read(marked.get(mark)?.first()?, runtime, &reader))
}

fn read(
    (member, type_span): &(Member, Span),
    runtime: &Runtime,
    reader: &TokenStream,
) -> TokenStream {
    let private = runtime.private_at(*type_span);
    let receiver = quote!(self);
    quote_spanned! {generated_at(*type_span)=>
        let field = &#receiver.#member;
        #private::#reader(field)
    }
}

fn signature_properties(marked: &Marked, runtime: &Runtime) -> Option<TokenStream> {
    let private = quote!(#runtime::__private);
    let pairs = marked.get("signature")?.iter().map(|field| {
        let (name, value) = (
            field.0.to_token_stream().to_string(),
            read(field, runtime, &quote!(identifier_text)),
        );
        quote!((#name, { #value }))
    });
    Some(quote! {
        fn signature_properties(&self) -> #private::Vec<(&'static #private::str, #private::String)> {
            #private::Vec::from([#(#pairs),*])
        }
    })
}
