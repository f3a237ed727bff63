//! `routes` and `report`.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;

use super::listing::Format;
use super::report;
use crate::http::routes::{AuditedRoute, RouteAudit};

#[derive(Args, Debug)]
pub(super) struct Report {
    /// Compare with this file, say what has changed, and exit with 1 if anything has
    #[arg(long, value_name = "FILE")]
    check: Option<PathBuf>,
}

impl Report {
    pub(super) fn run(self, audit: &RouteAudit) -> ExitCode {
        let Some(path) = self.check else {
            return report(Ok(audit.report()));
        };
        let renew = format!("write it with `security report > {}`", path.display());
        let changes = match std::fs::read_to_string(&path) {
            Ok(earlier) => audit.changes_since(&earlier),
            Err(error) => {
                return report(Err(format!(
                    "{}: {error}; {renew}, as UTF-8",
                    path.display()
                )
                .into()));
            }
        };
        if changes.is_empty() {
            return ExitCode::SUCCESS;
        }
        report(Ok(changes.join("\n") + "\n"));
        report(Err(format!(
            "the report has changed; if that is meant, {renew}"
        )
        .into()))
    }
}

pub(super) fn list(format: &Format, audit: &RouteAudit) -> ExitCode {
    for warning in audit
        .warnings()
        .into_iter()
        .chain(audit.unproven())
        .chain(audit.faults())
    {
        eprintln!("warning: {warning}");
    }
    let rows = audit.routes().iter().map(AuditedRoute::line).collect();
    report(Ok(format.print(
        &["method", "path", "status", "firewall", "guards", "rules"],
        rows,
    )))
}
