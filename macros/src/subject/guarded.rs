//! `read` and `write` on the fields of a subject.

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Data, DeriveInput, Expr, Fields, Ident};

use super::{Column, find_mark, optional};
use crate::arguments::Argument;
use crate::errors::Errors;
use crate::runtime::{Runtime, generated_at};

#[derive(Default)]
pub(super) struct Access {
    read: Option<Expr>,
    write: Option<Expr>,
    /// The user promises that the field holds no guarded value.
    is_plain: bool,
}

impl Access {
    pub(super) fn add(&mut self, argument: &Argument, subject: &Ident) -> syn::Result<()> {
        // Replace `Self` with the type's name, because the attribute is also used outside any
        // `impl`.
        let without_self = |mut attribute: Expr| {
            if let Expr::Path(it) = &mut attribute
                && let Some(first) = it.path.segments.first_mut().filter(|it| it.ident == "Self")
            {
                first.ident = subject.clone();
            }
            Some(attribute)
        };
        match argument.name {
            "read" => self.read = without_self(argument.value()?),
            "write" => self.write = without_self(argument.value()?),
            _ => self.is_plain = true,
        }
        Ok(())
    }

    fn attributes(&self) -> impl Iterator<Item = &Expr> {
        self.read.iter().chain(&self.write)
    }
}

pub(super) fn expand(
    item: &DeriveInput,
    is_marked: bool,
    fields: &[Column],
    runtime: &Runtime,
    errors: &mut Errors,
) -> TokenStream {
    const NOT_A_STRUCT: &str = "only a struct with named fields can have guarded fields";
    let name = &item.ident;
    if !matches!(&item.data, Data::Struct(data) if matches!(data.fields, Fields::Named(_))) {
        match stray_mark(item) {
            Some(mark) => errors.at(mark, NOT_A_STRUCT),
            None if is_marked => errors.at(name, NOT_A_STRUCT),
            None => {}
        }
    } else if is_marked
        || fields
            .iter()
            .any(|it| it.access.attributes().next().is_some())
    {
        if item.generics.params.is_empty() {
            let code = Code {
                name,
                fields,
                runtime,
            };
            return [code.redact(), code.changeable(), code.links()]
                .into_iter()
                .collect();
        }
        errors.at(
            &item.generics,
            "guarded fields are registered at link time, so this subject cannot be generic",
        );
    }
    TokenStream::new()
}

/// A mark in an enum, a union or a tuple struct, where it would guard nothing.
fn stray_mark(item: &DeriveInput) -> Option<TokenTree> {
    let mut lists = Vec::new();
    match &item.data {
        Data::Struct(data) => lists.extend(data.fields.iter().map(|it| &it.attrs)),
        Data::Union(data) => lists.extend(data.fields.named.iter().map(|it| &it.attrs)),
        Data::Enum(data) => data.variants.iter().for_each(|variant| {
            lists.push(&variant.attrs);
            lists.extend(variant.fields.iter().map(|it| &it.attrs));
        }),
    }
    lists
        .into_iter()
        .find_map(|list| find_mark(list, "subject", &["read", "write"]))
}

struct Code<'a> {
    name: &'a Ident,
    fields: &'a [Column<'a>],
    runtime: &'a Runtime,
}

impl Code<'_> {
    /// An expression for the attribute's name, as a `&'static str`. It does not compile for a
    /// voter's constant that is for another type of subject.
    fn text_of(&self, attribute: &Expr) -> TokenStream {
        let (name, private) = (self.name, self.runtime.private_at(attribute.span()));
        quote_spanned!(generated_at(attribute.span())=> #private::attribute_on::<#name, _>(const { &#attribute }))
    }

    fn redact(&self) -> TokenStream {
        let Self { name, runtime, .. } = self;
        let [mut own_questions, mut inner_questions, mut hiding] =
            [(); 3].map(|()| TokenStream::new());
        for Column {
            field,
            field_name,
            access,
            ..
        } in self.fields
        {
            let (ty, span) = (&field.ty, generated_at(field.ty.span()));
            let mut hide = TokenStream::new();
            if !access.is_plain {
                inner_questions.extend(quote_spanned!(span=> <#ty as #runtime::Redact>::__ask(&self.#field_name, _questions);));
                hide = quote_spanned!(span=> <#ty as #runtime::Redact>::__hide(&mut self.#field_name, _answers););
            }
            if let Some(attribute) = access.read.as_ref().map(|it| self.text_of(it)) {
                own_questions.extend(quote_spanned!(span=> _questions.add(self, #attribute);));
                hide = quote_spanned! {span=>
                    if _answers.grant::<Self>(self, #attribute) {
                        #hide
                    } else {
                        self.#field_name = <#ty as #runtime::__private::Default>::default();
                    }
                };
            }
            hiding.extend(hide);
        }
        quote_spanned! {Span::mixed_site()=>
            #[automatically_derived]
            impl #runtime::Redact for #name {
                fn __ask<'__a>(&'__a self, _questions: &mut #runtime::__private::FieldQuestions<'__a>) {
                    #own_questions
                    #inner_questions
                }

                fn __hide(&mut self, _answers: &#runtime::__private::FieldAnswers) {
                    #hiding
                }
            }
        }
    }

    fn changeable(&self) -> TokenStream {
        let Self { name, runtime, .. } = self;
        let private = quote!(#runtime::__private);
        let (mut bounds, mut described) = (Vec::new(), Vec::new());
        let has_a_key = self.fields.iter().any(|it| it.is_key);
        for column in self.fields {
            let Column {
                field,
                field_name,
                access,
                ..
            } = column;
            let is_key = column.is_key || !has_a_key && column.has_user_mark("identifier");
            let ty = &field.ty;
            bounds.extend((!access.is_plain).then(|| quote!(#ty: #private::Unguarded)));
            if !is_key && access.attributes().next().is_none() {
                continue;
            }
            bounds.push(quote!(#ty: #private::Clone + #private::PartialEq));
            let [read, write] = [&access.read, &access.write].map(|attribute| {
                let text = attribute.as_ref().map(|it| self.text_of(it));
                optional(text.map(|text| quote!(|| #text)), runtime)
            });
            let is_same = quote!(<#ty as #private::PartialEq>::eq);
            let is_empty_text = match access.is_plain {
                true => quote!(false),
                false => {
                    quote_spanned!(generated_at(ty.span())=> <#ty as #runtime::Redact>::__is_empty_text(&it.#field_name))
                }
            };
            let is_blank = match access.read {
                Some(_) => quote_spanned! {generated_at(ty.span())=>
                    |it| #runtime::__private::is_default::<#ty>(&it.#field_name).map(|is| is || #is_empty_text)
                },
                None => quote!(|_| #private::Some(false)),
            };
            let label = field_name.unraw().to_string();
            described.push(quote_spanned! {Span::mixed_site()=>
                #private::GuardedField {
                    name: #label,
                    read: #read,
                    write: #write,
                    is_key: #is_key,
                    is_same: |one, other| #is_same(&one.#field_name, &other.#field_name),
                    is_blank: #is_blank,
                    copy: |to, from| #private::Clone::clone_from(&mut to.#field_name, &from.#field_name),
                }
            });
        }
        // With `for<'_>`, a bound that does not hold is an error only where a change is checked.
        quote! {
            #[automatically_derived]
            impl #runtime::Changeable for #name where #(for<'__later> #bounds,)* {
                const __FIELDS: &'static [#private::GuardedField<Self>] = &[#(#described),*];
            }
        }
    }

    fn links(&self) -> TokenStream {
        let (name, runtime) = (self.name, self.runtime);
        let private = quote!(#runtime::__private);
        let mut links = TokenStream::new();
        for field in self.fields {
            let label = format!("{}::{}", name.unraw(), field.field_name.unraw());
            for attribute in field.access.attributes() {
                let line = quote_spanned!(attribute.span()=> ::core::line!());
                links.extend(quote! {
                    #private::submit!(#private::LinkedField {
                        name: #label,
                        file: #private::file!(),
                        line: #line,
                        demand: || #private::demand_on::<#name>(&#attribute),
                    });
                });
            }
        }
        links
    }
}
