//! `#[derive(Subject)]`.

mod guarded;

use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{
    Attribute, Data, DataStruct, DeriveInput, Error, Field, Fields, Ident, LitStr, Path,
    parse_quote,
};

use self::guarded::Access;
use crate::arguments::{CRATE, Usage, read_helpers};
use crate::errors::Errors;
use crate::runtime::{Runtime, generated_at};

const ON_THE_TYPE: [Usage; 4] = [
    CRATE,
    ("table", "table = \"posts\""),
    ("is", "is(Tenanted)"),
    ("guarded", "guarded"),
];
const ON_A_FIELD: [Usage; 7] = [
    ("column", "column = \"author_id\""),
    ("key", "key"),
    ("postgres_type", "postgres_type = \"citext\""),
    ("skip", "skip"),
    ("read", "read = \"SEE_EMAIL\""),
    ("write", "write = \"EDIT_EMAIL\""),
    ("plain", "plain"),
];

pub(crate) fn derive(item: &DeriveInput) -> TokenStream {
    let mut errors = Errors::default();
    let (mut runtime, mut table, mut traits) = (Runtime::default(), None, Vec::new());
    let mut is_guarded = false;
    read_helpers(
        &item.attrs,
        "subject",
        &ON_THE_TYPE,
        &mut errors,
        |argument| {
            match argument.name {
                "table" => table = Some(argument.value()?),
                "is" => traits = argument.list()?,
                "guarded" => is_guarded = true,
                _ => runtime = argument.runtime()?,
            }
            Ok(())
        },
    );
    let columns = columns(item, table.as_ref(), &mut errors);
    let traits = link_traits(item, &traits, &runtime, &mut errors);
    let guarded = guarded::expand(item, is_guarded, &columns, &runtime, &mut errors);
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
    let constants = table.as_ref().map(|table| {
        let each = columns.iter().filter_map(|it| it.constant(table, &runtime));
        quote!(impl #parameters #name #arguments #bounds { #(#each)* })
    });
    let table = table.map(|table| describe_table(&table, &columns, &runtime, &mut errors));
    quote! {
        #errors
        #constants
        #traits
        #guarded

        #[automatically_derived]
        impl #parameters #runtime::Subject for #name #arguments #bounds {
            type Target = Self;

            #[inline]
            fn target(&self) -> &Self {
                self
            }

            #table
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

/// A field, and what its attributes say about its column.
struct Column<'a> {
    field: &'a Field,
    field_name: &'a Ident,
    name: String,
    postgres_type: Option<LitStr>,
    is_key: bool,
    is_skipped: bool,
    access: Access,
}

fn columns<'a>(
    item: &'a DeriveInput,
    table: Option<&LitStr>,
    errors: &mut Errors,
) -> Vec<Column<'a>> {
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
        return Vec::new();
    };
    let read = |field: &'a Field| {
        let field_name = field.ident.as_ref()?;
        let mut column = Column {
            field,
            field_name,
            name: field_name.unraw().to_string(),
            postgres_type: None,
            is_key: false,
            is_skipped: false,
            access: Access::default(),
        };
        read_helpers(&field.attrs, "subject", &ON_A_FIELD, errors, |argument| {
            match argument.name {
                "column" => column.name = argument.value::<LitStr>()?.value(),
                // `check_change` reads it too, so it needs no table.
                "key" => {
                    column.is_key = true;
                    return Ok(());
                }
                "postgres_type" => {
                    let name = argument.value::<LitStr>()?;
                    if name.value().contains(['"', '.']) {
                        return Err(Error::new(
                            name.span(),
                            "write the type's name alone, and have its schema on the search path",
                        ));
                    }
                    column.postgres_type = Some(name);
                }
                "skip" => column.is_skipped = true,
                _ => return column.access.add(argument, &item.ident),
            }
            let unused = || {
                Error::new(
                    argument.key.span(),
                    "there are no columns yet; put `#[subject(table = \"...\")]` on the struct",
                )
            };
            table.map(drop).ok_or_else(unused)
        });
        Some(column)
    };
    fields.named.iter().filter_map(read).collect()
}

impl Column<'_> {
    fn constant_name(&self) -> Ident {
        format_ident!("{}", self.field_name.unraw().to_string().to_uppercase())
    }

    fn constant(&self, table: &LitStr, runtime: &Runtime) -> Option<TokenStream> {
        let (constant, private) = (self.constant_name(), quote!(#runtime::__private));
        let (column, field_name) = (&self.name, self.field_name);
        let (visibility, ty) = (&self.field.vis, &self.field.ty);
        let doc = format!("The column `{column}`.");
        let postgres_type = optional(self.postgres_type.as_ref(), runtime);
        (!self.is_skipped).then(|| {
            quote! {
                #[doc = #doc]
                #visibility const #constant: #runtime::Column<Self, #ty> = {
                    use #private::kinds::*;
                    #private::column(&(#table, #column, #postgres_type), __AssizeKind::<#ty>::KIND, |subject| &subject.#field_name)
                };
            }
        })
    }

    /// Whether `#[derive(User)]` finds this mark on the field. That derive reports any mistake.
    fn has_user_mark(&self, mark: &str) -> bool {
        find_mark(&self.field.attrs, "user", &[mark]).is_some()
    }
}

/// Looks for a word in `#[helper(...)]`, without reading the rest.
fn find_mark(attributes: &[Attribute], helper: &str, marks: &[&str]) -> Option<TokenTree> {
    let helpers = attributes.iter().filter(|it| it.path().is_ident(helper));
    let lists = helpers.filter_map(|helper| helper.meta.require_list().ok());
    lists.flat_map(|list| list.tokens.clone()).find(
        |token| matches!(token, TokenTree::Ident(name) if marks.iter().any(|mark| name == mark)),
    )
}

fn optional(value: Option<impl ToTokens>, runtime: &Runtime) -> TokenStream {
    match value {
        Some(value) => quote!(#runtime::__private::Some(#value)),
        None => quote!(#runtime::__private::None),
    }
}

fn describe_table(
    table: &LitStr,
    columns: &[Column],
    runtime: &Runtime,
    errors: &mut Errors,
) -> TokenStream {
    let private = quote!(#runtime::__private);
    let mut keys = Vec::new();
    for column in columns.iter().filter(|column| column.is_key) {
        if column.is_skipped {
            errors.at(
                column.field_name,
                "a key must be a column; remove `skip` or `key`",
            );
            continue;
        }
        let constant = column.constant_name();
        keys.push(quote_spanned!(generated_at(column.field.ty.span())=> #private::key_column(Self::#constant)));
    }
    let key = match &keys[..] {
        [] => None,
        [key] => Some(quote!(|| #private::Columns::key(#key))),
        _ => Some(quote!(|| #private::Columns::key((#(#keys),*)))),
    };
    let marked = |mark| columns.iter().find(|column| column.has_user_mark(mark));
    let identifier = marked("identifier").filter(|column| !column.is_skipped);
    let (key, identifier) = (
        optional(key, runtime),
        optional(identifier.map(|column| &column.name), runtime),
    );
    let enabled = match marked("enabled") {
        None => quote!(Always),
        Some(column) if column.is_skipped => quote!(Skipped),
        Some(Column { name, .. }) => quote!(Column(#name)),
    };
    quote! {
        fn __table() -> #private::Option<&'static #private::Table> {
            #private::Some(const {
                &#private::Table { name: #table, key: #key, identifier: #identifier, enabled: #private::Enabled::#enabled }
            })
        }
    }
}
