//! `#[derive(Subject)]`.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Data, DataStruct, DeriveInput, Error, Fields, LitStr, Path, parse_quote};

use crate::arguments::{CRATE, Usage, read_helpers};
use crate::errors::Errors;
use crate::runtime::{Runtime, generated_at};

const ON_THE_TYPE: [Usage; 3] = [
    CRATE,
    ("table", "table = \"posts\""),
    ("is", "is(Tenanted)"),
];
const ON_A_FIELD: [Usage; 3] = [
    ("column", "column = \"author_id\""),
    ("postgres_type", "postgres_type = \"citext\""),
    ("skip", "skip"),
];

pub(crate) fn derive(item: &DeriveInput) -> TokenStream {
    let mut errors = Errors::default();
    let (mut runtime, mut table, mut traits) = (Runtime::default(), None, Vec::new());
    read_helpers(
        &item.attrs,
        "subject",
        &ON_THE_TYPE,
        &mut errors,
        |argument| {
            match argument.name {
                "table" => table = Some(argument.value()?),
                "is" => traits = argument.list()?,
                _ => runtime = argument.runtime()?,
            }
            Ok(())
        },
    );
    let columns = columns(item, table.as_ref(), &runtime, &mut errors);
    let traits = link_traits(item, &traits, &runtime, &mut errors);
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
    let columns = (!columns.is_empty())
        .then(|| quote!(impl #parameters #name #arguments #bounds { #columns }));
    quote! {
        #errors
        #columns
        #traits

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

fn link_traits(
    item: &DeriveInput,
    traits: &[Path],
    runtime: &Runtime,
    errors: &mut Errors,
) -> TokenStream {
    if let Some(first) = traits.first().filter(|_| !item.generics.params.is_empty()) {
        errors.at(
            first,
            "`is(...)` registers one type at link time, so this subject cannot be generic; wrap each use of it in a type of its own",
        );
        return TokenStream::new();
    }
    let (name, private) = (&item.ident, quote!(#runtime::__private));
    let link = |object: &Path| {
        quote_spanned! {generated_at(object.span())=>
            const _: () = {
                fn cast(subject: &dyn #private::Any) -> #private::Option<&(dyn #object + 'static)> {
                    #private::Some(subject.downcast_ref::<#name>()?)
                }
                #private::submit!(#private::LinkedTrait::new::<#name, dyn #object>(&#private::Cast(cast)));
            };
        }
    };
    traits.iter().map(link).collect()
}

/// A constant for each field, if the subject names its table.
fn columns(
    item: &DeriveInput,
    table: Option<&LitStr>,
    runtime: &Runtime,
    errors: &mut Errors,
) -> TokenStream {
    let Data::Struct(DataStruct {
        fields: Fields::Named(fields),
        ..
    }) = &item.data
    else {
        table.inspect(|table| {
            errors.at(
                table,
                "only a struct with named fields has columns; remove `table`",
            )
        });
        return TokenStream::new();
    };
    let mut constants = TokenStream::new();
    for (field, name) in fields
        .named
        .iter()
        .filter_map(|field| Some((field, field.ident.as_ref()?)))
    {
        let (mut column, mut is_skipped) = (name.unraw().to_string(), false);
        let mut postgres_type = quote!(::core::option::Option::None);
        read_helpers(&field.attrs, "subject", &ON_A_FIELD, errors, |argument| {
            match argument.name {
                "column" => column = argument.value::<LitStr>()?.value(),
                "postgres_type" => {
                    let name = argument.value::<LitStr>()?;
                    if name.value().contains(['"', '.']) {
                        return Err(Error::new(
                            name.span(),
                            "write the type's name alone, and have its schema on the search path",
                        ));
                    }
                    postgres_type = quote!(::core::option::Option::Some(#name));
                }
                _ => is_skipped = true,
            }
            let unused = || {
                Error::new(
                    argument.key.span(),
                    "there are no columns yet; put `#[subject(table = \"...\")]` on the struct",
                )
            };
            table.map(drop).ok_or_else(unused)
        });
        if let Some(table) = table.filter(|_| !is_skipped) {
            let (constant, doc) = (
                format_ident!("{}", name.unraw().to_string().to_uppercase()),
                format!("The column `{column}`."),
            );
            let (visibility, ty) = (&field.vis, &field.ty);
            constants.extend(quote! {
                #[doc = #doc]
                #visibility const #constant: #runtime::Column<Self, #ty> = #runtime::__private::column(&(#table, #column, #postgres_type), |subject| &subject.#name);
            });
        }
    }
    constants
}
