//! What a maker writes, and what it tells the user to add.

use std::fmt::Write as _;
use std::fs::{self, File};
use std::io::{self, Write as _};
use std::path::{Path, PathBuf};

use crate::BoxError;
use crate::console::Outcome;

#[derive(Default)]
pub(super) struct Plan {
    pub(super) files: Vec<(PathBuf, String)>,
    /// Whether to skip a file that exists with the same content, since two makers share their files.
    pub(super) keeps_identical_files: bool,
    /// The Cargo features of assize that the code needs.
    pub(super) features: &'static [&'static str],
    /// The arguments of one `cargo add` each.
    pub(super) dependencies: Vec<&'static str>,
    pub(super) steps: Vec<Step>,
}

pub(super) struct Step {
    sentence: String,
    language: &'static str,
    lines: String,
}

impl Step {
    pub(super) fn new(
        sentence: impl Into<String>,
        language: &'static str,
        lines: impl Into<String>,
    ) -> Self {
        Self {
            sentence: sentence.into(),
            language,
            lines: lines.into(),
        }
    }
}

impl Plan {
    /// Writes every file or none, and gives the instructions.
    pub(super) fn carry_out(mut self) -> Outcome {
        let is_there =
            |(path, text): &(PathBuf, String)| fs::read_to_string(path).is_ok_and(|it| it == *text);
        if self.keeps_identical_files {
            self.files.retain(|file| !is_there(file));
        }
        self.write()?;
        let mut text = String::new();
        for (path, _) in &self.files {
            writeln!(text, "Wrote {}.", path.display())?;
        }
        if !Path::new("Cargo.toml").exists() {
            text.push_str("This folder has no Cargo.toml. The files belong in a crate's root.\n");
        }
        let commands = self.commands();
        let dependencies = if commands.is_empty() {
            text.push_str("It needs no further dependency.\n");
            None
        } else {
            Some(Step::new("Add the dependencies:", "sh", commands))
        };
        for step in dependencies.iter().chain(&self.steps) {
            let (sentence, language, lines) = (&step.sentence, step.language, &step.lines);
            let lines = lines.trim_end();
            writeln!(text, "\n{sentence}\n\n```{language}\n{lines}\n```")?;
        }
        Ok(text)
    }

    fn commands(&self) -> String {
        // Without a source, `cargo add` would take whichever crate has the name in the registry.
        let source = match depends_on_assize() {
            true => "",
            false => " --git URL_OF_ITS_REPOSITORY",
        };
        let features = match self.features {
            [] => String::new(),
            features => format!(" --features {}", features.join(",")),
        };
        let assize = format!("assize{source}{features}");
        let all = [&*assize].into_iter().chain(self.dependencies.clone());
        all.filter(|arguments| *arguments != "assize")
            .map(|arguments| format!("cargo add {arguments}\n"))
            .collect()
    }

    fn write(&self) -> Result<(), BoxError> {
        let mut paths = self.files.iter().map(|(path, _)| path);
        if let Some(path) = paths.find(|path| path.symlink_metadata().is_ok()) {
            return Err(
                format!("{} exists already, so nothing was written", path.display()).into(),
            );
        }
        let mut created = Vec::new();
        for (path, text) in &self.files {
            let written = create(path).and_then(|mut file| {
                created.push(path);
                file.write_all(text.as_bytes())
            });
            if let Err(error) = written {
                for path in created {
                    // The first error is the one to report.
                    let _ = fs::remove_file(path);
                }
                return Err(format!("{} cannot be written: {error}", path.display()).into());
            }
        }
        Ok(())
    }
}

fn create(path: &Path) -> io::Result<File> {
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder)?;
    }
    File::create_new(path)
}

/// A false negative only makes the advice longer, so the manifest need not be parsed properly.
fn depends_on_assize() -> bool {
    let manifest = fs::read_to_string("Cargo.toml").unwrap_or_default();
    let mut section = "";
    manifest.lines().map(str::trim).any(|line| {
        if line.starts_with('[') {
            section = line;
        }
        let key = line.split([' ', '=', '.']).next();
        section == "[dependencies.assize]" || section == "[dependencies]" && key == Some("assize")
    })
}
