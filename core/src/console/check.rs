use std::path::PathBuf;

use clap::Args;

use super::Outcome;
use crate::BoxError;
use crate::config::{Config, Finding, Loader};

#[derive(Args)]
pub(super) struct Check {
    /// The security.yaml
    file: PathBuf,
    /// The environment, for `when@NAME`
    #[arg(long, value_name = "NAME", default_value = "prod")]
    env: String,
    /// The value of `%KEY%`
    #[arg(long, value_name = "KEY=VALUE")]
    param: Vec<String>,
}

pub(super) fn warn<'a>(findings: impl Iterator<Item = &'a Finding>) {
    findings.for_each(|finding| eprintln!("warning: {finding}\n"));
}

impl Check {
    pub(super) fn load(&self) -> Result<Config, BoxError> {
        let mut loader = Loader::new().environment(&self.env);
        for pair in &self.param {
            let (key, value) = pair
                .split_once('=')
                .ok_or("write each --param as KEY=VALUE")?;
            loader = loader.parameter(key, value);
        }
        Ok(loader.load_file(&self.file)?)
    }

    pub(super) fn run(self) -> Outcome {
        let config = self.load()?;
        warn(config.remarks_and_notes());
        let names: String = config
            .names_to_bind()
            .map(|name| format!("  {name}\n"))
            .collect();
        Ok(format!(
            "{config}\nThe application must bind{}\n{names}",
            if names.is_empty() { " nothing." } else { ":" }
        ))
    }
}

/// Leaves out the parameters, which may be secrets.
impl std::fmt::Debug for Check {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Check")
            .field("file", &self.file)
            .finish_non_exhaustive()
    }
}
