//! Code to start from. Its text is in the crate's folder `makers`.

mod forms;
mod names;
mod plan;
mod types;

use std::path::PathBuf;

use clap::{Args, Subcommand};

use self::forms::Newcomers;
use self::names::type_name;
use super::Outcome;

#[derive(Subcommand, Debug)]
pub(super) enum Make {
    /// A voter for a type that your crate's root can name
    Voter {
        /// The subject's type, such as Post
        #[arg(value_parser = |text: &str| type_name(text, types::VOTER, &["Option"]))]
        subject: String,
        /// The attributes
        #[arg(long, value_delimiter = ',', default_value = "VIEW,EDIT")]
        attrs: Vec<String>,
        #[command(flatten)]
        place: Place,
    },
    /// A user type and its provider
    User {
        #[arg(default_value = "Account", value_parser = |text: &str| type_name(text, types::USER, &["Box"]))]
        name: String,
        #[command(flatten)]
        place: Place,
    },
    /// A way to log in
    Authenticator {
        #[arg(default_value = "AppAuthenticator", value_parser = |text: &str| type_name(text, types::AUTHENTICATOR, &["Box"]))]
        name: String,
        #[command(flatten)]
        place: Place,
    },
    /// The account pages for axum, without registration, and a table of users in SQLite
    LoginForm,
    /// The same with registration
    RegistrationForm {
        /// Has no effect, since an address is always verified
        #[arg(long, hide = true)]
        verify_email: bool,
    },
}

#[derive(Args, Debug)]
pub(super) struct Place {
    /// The file to create [default: one in src/, named after the type]
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Make {
    pub(super) fn run(self) -> Outcome {
        let plan = match self {
            Self::Voter {
                subject,
                attrs,
                place,
            } => types::voter(&subject, &attrs, place.output)?,
            Self::User { name, place } => types::user(&name, place.output),
            Self::Authenticator { name, place } => types::authenticator(&name, place.output),
            Self::LoginForm => forms::accounts(Newcomers::AreAddedByHand),
            Self::RegistrationForm { .. } => forms::accounts(Newcomers::Register),
        };
        plan.carry_out()
    }
}
