//! `#[derive(Attribute)]`.

use proc_macro2::TokenStream;
use quote::quote;
use syn::ext::IdentExt;
use syn::{Data, DeriveInput, Fields, LitStr, Variant};

use crate::arguments::{CRATE, read_helpers};
use crate::errors::Errors;
use crate::naming::snake_case;
use crate::runtime::Runtime;

pub(crate) fn derive(item: &DeriveInput) -> TokenStream {
    let mut errors = Errors::default();
    let (mut runtime, mut prefix) = (Runtime::default(), String::new());
    let known = [("prefix", "prefix = \"ROLE_\""), CRATE];
    read_helpers(&item.attrs, "attribute", &known, &mut errors, |argument| {
        match argument.name {
            "prefix" => prefix = argument.value::<LitStr>()?.value(),
            _ => runtime = argument.runtime()?,
        }
        Ok(())
    });

    let body = if let Data::Enum(data) = &item.data {
        let mut names = Vec::new();
        for variant in &data.variants {
            let name = name_of(variant, &prefix, &mut errors);
            if names.contains(&name) {
                errors.at(
                    &variant.ident,
                    format!("another variant is already named {name:?}; rename one"),
                );
            }
            names.push(name);
        }
        let variants = data.variants.iter().map(|variant| &variant.ident);
        quote!(match *self { #(Self::#variants { .. } => #names,)* })
    } else {
        errors.at(
            &item.ident,
            "`Attribute` is derived for enums; for another type, write `impl Attribute`",
        );
        quote!("")
    };

    let name = &item.ident;
    let (parameters, arguments, bounds) = item.generics.split_for_impl();
    quote! {
        #errors
        #[automatically_derived]
        impl #parameters #runtime::Attribute for #name #arguments #bounds {
            #[inline]
            fn name(&self) -> &#runtime::__private::str {
                #body
            }
        }
    }
}

fn name_of(variant: &Variant, prefix: &str, errors: &mut Errors) -> String {
    if !matches!(variant.fields, Fields::Unit) {
        errors.at(
            &variant.fields,
            "an attribute is only a name; remove the fields, and pass data as the subject",
        );
    }
    let mut name = format!(
        "{prefix}{}",
        snake_case(&variant.ident.unraw().to_string()).to_uppercase()
    );
    read_helpers(
        &variant.attrs,
        "attribute",
        &[("name", "name = \"post.edit\"")],
        errors,
        |argument| {
            name = argument.value::<LitStr>()?.value();
            Ok(())
        },
    );
    name
}
