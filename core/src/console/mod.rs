//! The `assize` command, and the same commands inside your own program.
//!
//! Needs feature `console`. Voters, guards and routes exist only in your program, so the commands
//! that list them must run there. Mount [`SecurityCommand`] as a clap subcommand:
//!
//! ```
//! use assize::Authorizer;
//! use assize::console::SecurityCommand;
//! use clap::Parser;
//!
//! #[derive(Parser)]
//! enum Command {
//!     Serve,
//!     Security(SecurityCommand),
//! }
//!
//! let status = match Command::parse_from(["site", "security", "voters"]) {
//!     Command::Security(command) => command.run(&Authorizer::builder().build()?),
//!     Command::Serve => unreachable!(),
//! };
//! assert_eq!(status, std::process::ExitCode::SUCCESS);
//! # Ok::<(), assize::BuildError>(())
//! ```

mod check;
mod explain;
mod hash;
mod listing;
mod make;
#[cfg(feature = "sql")]
mod relations;
#[cfg(feature = "axum")]
mod routes;

use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use clap::{Args, Parser, Subcommand};

use crate::BoxError;
use crate::authorization::Authorizer;

/// What to print on standard output.
type Outcome = Result<String, BoxError>;

#[derive(Subcommand, Debug)]
enum Common {
    /// Check a security.yaml, and print it resolved with the names to bind
    Check(check::Check),
    /// Show the firewall, the rule and the verdict for a request
    Explain(explain::Explain),
    /// Print every option with its default
    Reference,
    /// Hash a password from a prompt or from standard input
    HashPassword(hash::HashPassword),
    /// Write code to start from
    #[command(subcommand)]
    Make(make::Make),
}

impl Common {
    fn run(self) -> Outcome {
        match self {
            Self::Check(check) => check.run(),
            Self::Explain(explain) => explain.run(),
            Self::Reference => Ok(crate::config::REFERENCE.to_owned()),
            Self::HashPassword(hash) => hash.run(),
            Self::Make(make) => make.run(),
        }
    }
}

#[derive(Subcommand, Debug)]
enum Mounted {
    #[command(flatten)]
    Common(Common),
    /// List this program's voters, in the order in which they are asked
    Voters(listing::Format),
    /// List this program's guards
    Guards(listing::Format),
    /// Print each relation, its SQL, and the columns that want an index
    #[cfg(feature = "sql")]
    Relations(listing::Format),
    /// List this program's routes, each with what protects it
    #[cfg(feature = "axum")]
    Routes(listing::Format),
    /// Print who can reach each route, or compare that with a file
    #[cfg(feature = "axum")]
    Report(routes::Report),
}

/// The security commands
// clap would print a plain doc comment in `--help`, so only rustdoc is shown the example.
#[cfg_attr(
    doc,
    doc = r#"
```
use std::process::ExitCode;

use assize::console::SecurityCommand;
use clap::Parser;
# let authorizer = assize::Authorizer::manual().build()?;
# let folder = tempfile::tempdir()?;
# let path = folder.path().join("security.yaml");
# let file = path.to_str().unwrap();

// This program has no other commands, so it puts these at its top level.
#[derive(Parser)]
struct Tool {
    #[command(flatten)]
    security: SecurityCommand,
}

let check = || Tool::parse_from(["tool", "check", file]).security.run(&authorizer);
std::fs::write(file, "security: { access_control: [{ path: ^/admin, roles: ROLE_ADMIN }] }")?;
assert_eq!(check(), ExitCode::SUCCESS);

// A misspelt key makes the command fail.
std::fs::write(file, "security: { acess_control: [] }")?;
assert_eq!(check(), ExitCode::FAILURE);
# Ok::<(), assize::BoxError>(())
```
"#
)]
#[derive(Args, Debug)]
pub struct SecurityCommand {
    #[command(subcommand)]
    command: Mounted,
}

impl SecurityCommand {
    /// Runs the command and prints its result. `voters`, `guards` and `relations` list this authorizer's.
    pub fn run(self, authorizer: &Authorizer) -> ExitCode {
        report(match self.command {
            Mounted::Common(common) => common.run(),
            Mounted::Voters(format) => Ok(format.voters(authorizer)),
            Mounted::Guards(format) => Ok(format.guards(authorizer)),
            #[cfg(feature = "sql")]
            Mounted::Relations(format) => relations::list(&format, authorizer),
            #[cfg(feature = "axum")]
            Mounted::Routes(_) | Mounted::Report(_) => {
                Err("this needs the program's routes; call `SecurityCommand::run_with`".into())
            }
        })
    }

    /// [`run`](Self::run), with `routes` and `report` too. Needs feature `axum`.
    #[cfg(feature = "axum")]
    pub fn run_with(self, audit: &crate::http::routes::RouteAudit) -> ExitCode {
        match self.command {
            Mounted::Routes(format) => routes::list(&format, audit),
            Mounted::Report(report) => report.run(audit),
            _ => self.run(audit.layer.authorizer()),
        }
    }
}

#[derive(Parser)]
#[command(
    name = "assize",
    version,
    about = "Checks security.yaml files, hashes passwords and writes code to start from"
)]
struct Standalone {
    #[command(subcommand)]
    command: Common,
}

#[doc(hidden)]
pub fn main() -> ExitCode {
    report(Standalone::parse().command.run())
}

fn report(outcome: Outcome) -> ExitCode {
    let printed = outcome.and_then(|text| match std::io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    });
    printed.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

/// Runs `future` on a thread of its own, because the program may already be inside a runtime.
fn block_on<T: Send>(future: impl Future<Output = T> + Send) -> Result<T, BoxError> {
    let run = || {
        Ok(tokio::runtime::Builder::new_current_thread()
            .build()?
            .block_on(future))
    };
    std::thread::scope(|scope| scope.spawn(run).join()).map_err(|_| "the command panicked")?
}
