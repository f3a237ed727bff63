//! A voter as the user wrote it.

use proc_macro2::{Span, TokenStream};
use quote::ToTokens;
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{
    Data, DeriveInput, Expr, Ident, LitStr, Member, Path, Token, Type, TypeGroup, TypeParen,
};

use crate::arguments::{Argument, CRATE, Usage, read_helpers};
use crate::errors::Errors;
use crate::naming::snake_case;
use crate::runtime::Runtime;

pub(super) struct Model<'a> {
    pub(super) item: &'a DeriveInput,
    pub(super) arguments: Arguments,
    pub(super) fields: Vec<Field<'a>>,
}

pub(super) struct Field<'a> {
    pub(super) member: Member,
    pub(super) ty: &'a Type,
    pub(super) default: Option<Ident>,
    pub(super) is_deprecated: bool,
}

impl<'a> Model<'a> {
    pub(super) fn read(item: &'a DeriveInput, errors: &mut Errors) -> Self {
        let mut arguments = Arguments::default();
        read_helpers(
            &item.attrs,
            "voter",
            &Arguments::KNOWN,
            errors,
            |argument| arguments.add(argument),
        );

        let mut fields = Vec::new();
        if let Data::Struct(data) = &item.data {
            for (field, member) in data.fields.iter().zip(data.fields.members()) {
                let mut default = None;
                read_helpers(
                    &field.attrs,
                    "voter",
                    &[("default", "default")],
                    errors,
                    |argument| {
                        default = Some(argument.key.clone());
                        Ok(())
                    },
                );
                fields.push(Field {
                    member,
                    ty: &field.ty,
                    default,
                    is_deprecated: field
                        .attrs
                        .iter()
                        .any(|attribute| attribute.path().is_ident("deprecated")),
                });
            }
        }
        Self {
            item,
            arguments,
            fields,
        }
    }
}

#[derive(Default)]
pub(super) struct Arguments {
    /// A valid voter has at most one. Here and below, the `Ident` is the argument's name, for the
    /// span of an error.
    pub(super) selectors: Vec<(Ident, Selector)>,
    pub(super) type_attrs: Option<(Ident, Vec<Listed>)>,
    pub(super) decide: Option<Ident>,
    pub(super) subject: Option<Type>,
    pub(super) types: Option<(Ident, Vec<Type>)>,
    pub(super) priority: Option<Expr>,
    pub(super) is_veto: bool,
    pub(super) is_manual: bool,
    pub(super) is_unregistered: bool,
    pub(super) runtime: Runtime,
}

/// Which attributes the voter is asked about.
pub(super) enum Selector {
    Listed(Vec<Listed>),
    Prefix(LitStr),
    Any,
    Fallback,
}

impl Arguments {
    pub(super) const KNOWN: [Usage; 13] = [
        ("attrs", "attrs = [\"VIEW\", \"EDIT\"]"),
        ("prefix", "prefix = \"PLAN_\""),
        ("any", "any"),
        ("fallback", "fallback"),
        ("type_attrs", "type_attrs = [\"CREATE\"]"),
        ("decide", "decide"),
        ("veto", "veto"),
        ("subject", "subject = Post"),
        ("types", "types = [Post, Comment]"),
        ("priority", "priority = 10"),
        ("manual", "manual"),
        ("unregistered", "unregistered"),
        CRATE,
    ];

    pub(super) fn add(&mut self, argument: &Argument) -> syn::Result<()> {
        let mut select = |selector| self.selectors.push((argument.key.clone(), selector));
        match argument.name {
            "attrs" => select(Selector::Listed(argument.value_with(bracketed_list)?)),
            "prefix" => select(Selector::Prefix(argument.value()?)),
            "any" => select(Selector::Any),
            "fallback" => select(Selector::Fallback),
            "type_attrs" => {
                self.type_attrs = Some((argument.key.clone(), argument.value_with(bracketed_list)?))
            }
            "decide" => self.decide = Some(argument.key.clone()),
            "veto" => self.is_veto = true,
            "subject" => self.subject = Some(argument.value()?),
            "types" => {
                self.types = Some((argument.key.clone(), argument.value_with(bracketed_list)?))
            }
            "priority" => self.priority = Some(argument.value()?),
            "manual" => self.is_manual = true,
            "unregistered" => (self.is_manual, self.is_unregistered) = (true, true),
            _ => self.runtime = argument.runtime()?,
        }
        Ok(())
    }

    pub(super) fn listed_for_the_type(&self) -> impl Iterator<Item = &Listed> {
        self.type_attrs.iter().flat_map(|(_, listed)| listed)
    }

    pub(super) fn listed_types(&self) -> &[Type] {
        self.types.as_ref().map_or(&[], |(_, types)| types)
    }

    /// The subject, if it is written as `dyn Trait`.
    pub(super) fn trait_object(&self) -> Option<&Type> {
        let mut subject = self.subject.as_ref()?;
        while let Type::Group(TypeGroup { elem, .. }) | Type::Paren(TypeParen { elem, .. }) =
            subject
        {
            subject = elem;
        }
        matches!(subject, Type::TraitObject(_)).then_some(subject)
    }

    pub(super) fn method_of(&self, listed: &Listed) -> Option<Ident> {
        self.decide.clone().or_else(|| listed.method())
    }

    pub(super) fn listed(&self) -> impl Iterator<Item = &Listed> {
        self.selectors
            .iter()
            .flat_map(|(_, selector)| match selector {
                Selector::Listed(listed) => listed.as_slice(),
                _ => &[],
            })
    }
}

fn bracketed_list<T: Parse>(input: ParseStream) -> syn::Result<Vec<T>> {
    let content;
    syn::bracketed!(content in input);
    Ok(Punctuated::<T, Token![,]>::parse_terminated(&content)?
        .into_iter()
        .collect())
}

/// One entry of `attrs`.
pub(super) enum Listed {
    Text(LitStr),
    /// An enum variant or a constant. The method is named after its last segment.
    Path(Path),
}

impl Parse for Listed {
    fn parse(input: ParseStream) -> syn::Result<Self> {
        if input.peek(LitStr) {
            input.parse().map(Self::Text)
        } else {
            input.parse().map(Self::Path)
        }
    }
}

impl ToTokens for Listed {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        match self {
            Self::Text(text) => text.to_tokens(tokens),
            Self::Path(path) => path.to_tokens(tokens),
        }
    }
}

impl Listed {
    fn words(&self) -> String {
        snake_case(&match self {
            Self::Text(text) => text.value(),
            Self::Path(path) => path
                .segments
                .last()
                .map(|last| last.ident.unraw().to_string())
                .unwrap_or_default(),
        })
    }

    /// `None` if the attribute has nothing to make a name of.
    pub(super) fn method(&self) -> Option<Ident> {
        let words = self.words();
        identifier(&format!("can_{words}"), self.span()).filter(|_| !words.is_empty())
    }

    pub(super) fn constant(&self) -> Option<(Ident, &LitStr)> {
        let Self::Text(text) = self else { return None };
        let name = self.words().to_uppercase();
        let span = Span::call_site().located_at(text.span());
        // `"2FA"` gives `_2FA`.
        Some((
            identifier(&name, span).or_else(|| identifier(&format!("_{name}"), span))?,
            text,
        ))
    }
}

fn identifier(name: &str, span: Span) -> Option<Ident> {
    let mut letters = name.chars();
    let is_valid = letters
        .next()
        .is_some_and(|first| first == '_' || unicode_ident::is_xid_start(first))
        && letters.all(unicode_ident::is_xid_continue);
    (is_valid && name != "_").then(|| Ident::new(name, span))
}
