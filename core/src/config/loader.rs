use std::collections::HashMap;
use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::read::Reading;
use super::text::{
    LARGEST_FILE, Node, Resolver, Selected, Source, merge_security, select_environment,
};
use super::{Bindings, Config, ConfigError, Finding};

/// Reads a `security.yaml` file, fills in its placeholders, and checks it.
///
/// ```
/// use assize::config::Loader;
///
/// let yaml = "
/// security:
///     access_control:
///         - { path: '^/%area%', roles: ROLE_ADMIN }
/// ";
/// let config = Loader::new().parameter("area", "admin").load("security.yaml", yaml)?;
/// assert!(config.to_string().contains("^/admin"));
///
/// // Without the parameter, the error points at the line that needs it.
/// let error = Loader::new().load("security.yaml", yaml).unwrap_err();
/// assert_eq!(error.findings()[0].line(), Some(4));
/// # Ok::<(), assize::BoxError>(())
/// ```
///
/// The [module](super) describes the format. Loading needs no [`Bindings`] yet.
#[derive(Clone)]
#[must_use]
pub struct Loader {
    environment: String,
    parameters: HashMap<String, String>,
    variables: HashMap<String, String>,
}

impl Loader {
    /// For the environment `prod`.
    pub fn new() -> Self {
        Self {
            environment: "prod".to_owned(),
            parameters: HashMap::new(),
            variables: HashMap::new(),
        }
    }

    /// Chooses the `when@name` overlay.
    pub fn environment(self, name: impl Into<String>) -> Self {
        Self {
            environment: name.into(),
            ..self
        }
    }

    /// The value of `%name%`, in place of the file's. A `%name%` inside it is expanded if that
    /// parameter is defined, except in `kernel.secret`, a password or another secret. Where the file
    /// needs a map or a list, write the value as YAML on one line, such as `{ login_path: /enter }`.
    pub fn parameter(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.parameters.insert(name.into(), value.into());
        self
    }

    /// The value of `%env(NAME)%`, in place of the process's.
    pub fn variable(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.variables.insert(name.into(), value.into());
        self
    }

    /// Loads a file of up to 1 MiB.
    pub fn load_file(&self, path: impl AsRef<Path>) -> Result<Config, ConfigError> {
        let (name, mut bytes) = (path.as_ref().display().to_string(), Vec::new());
        let read = File::open(path)
            .and_then(|file| file.take(LARGEST_FILE as u64 + 1).read_to_end(&mut bytes));
        read.map_err(|error| Finding::nowhere(format!("{name} cannot be read: {error}")))?;
        self.load(&name, bytes)
    }

    /// Loads a file's content. `name` is for messages.
    pub fn load(&self, name: &str, content: impl AsRef<[u8]>) -> Result<Config, ConfigError> {
        let read = |structures: &[Structure]| self.load_with(name, content.as_ref(), structures);
        let (mut outcome, mut structures) = (read(&[]), Vec::new());
        // A regular expression or a JSON key set can look like YAML too, so a parameter is parsed as
        // YAML only if that removes an error.
        let mut candidates = Vec::from_iter(&self.parameters);
        candidates.sort();
        for (name, text) in candidates {
            let Err(before) = &outcome else { break };
            let Some(node) = as_structure(text) else {
                continue;
            };
            structures.push((name.clone(), node));
            match read(&structures) {
                Err(after)
                    if before
                        .findings()
                        .iter()
                        .all(|it| after.findings().contains(it)) =>
                {
                    drop(structures.pop())
                }
                better => outcome = better,
            }
        }
        outcome
    }

    fn load_with(
        &self,
        name: &str,
        content: &[u8],
        structures: &[Structure],
    ) -> Result<Config, ConfigError> {
        let source = Source::decode(name, content)?;
        let Selected {
            parameters,
            security,
            faults,
        } = select_environment(source.parse()?, &self.environment);
        let mut texts = self.parameters.clone();
        texts.retain(|name, _| structures.iter().all(|(other, _)| other != name));
        let mut resolver = Resolver::new(&parameters, &texts, &self.variables, faults);
        structures
            .iter()
            .for_each(|(name, node)| resolver.define(name, node));
        let (security, faults, warnings) = merge_security(&security, &mut resolver);
        let kernel_secret = resolver.kernel_secret();

        let no_bindings = Bindings::new();
        let reading = Reading::new(&source, &no_bindings);
        reading.add_faults(resolver.into_faults());
        reading.add_faults(faults);
        reading.add_warnings(warnings);
        reading.dry_run(reading.security(&security, kernel_secret.as_deref()));
        Ok(Config {
            summary: reading.finish()?,
            source,
            security,
            kernel_secret,
        })
    }
}

/// A parameter from `Loader::parameter` whose value is parsed as a YAML map or list, with its name.
type Structure = (String, Node);

fn as_structure(text: &str) -> Option<Node> {
    let source = text
        .starts_with(['{', '['])
        .then(|| Source::decode("", text.as_bytes()))?;
    let mut node = source.and_then(|source| source.parse()).ok()?;
    node.mark_as_given();
    Some(node)
}

impl Default for Loader {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Loader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Loader")
            .field("environment", &self.environment)
            .finish_non_exhaustive()
    }
}
