//! The `churnsim` command. Each subcommand has a module of its own.

mod args;
mod bench;
mod console;
mod devices;
mod dry_run;
mod flags;
mod long_study;
mod paper;
mod plan;
mod report;
mod run;
mod slurm;
mod solve;

use crate::engine::messages::Registry;
use crate::error::{ErrorKind, Result, refuse};
use crate::protocol::Protocol;
use crate::results::Results;
use crate::study::settings::Settings;
use args::{Action, Cli};
use clap::{CommandFactory, FromArgMatches};
use std::path::PathBuf;
use std::process::ExitCode;

/// The `churnsim` command, with protocols of your own beside the built-in ones.
///
/// ```no_run
/// fn main() -> std::process::ExitCode {
///     churnsim::Command::new() /* .register::<MyProtocol>() */ .main()
/// }
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Command {
    registry: Registry,
}

impl Command {
    /// The command as it is installed.
    pub fn new() -> Self {
        Self::default()
    }

    /// Lets `--protocol` name `P`.
    pub fn register<P: Protocol>(mut self) -> Self {
        self.registry.add::<P>();
        self
    }

    /// Runs the command with this process's arguments.
    pub fn main(self) -> ExitCode {
        let matches = with_protocols(Cli::command(), &self.registry).get_matches();
        let mut action = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit()).action;
        match &mut action {
            Action::Run(args) => args.flags.registry = self.registry,
            Action::Plan(args) => args.flags.registry = self.registry,
            Action::Slurm(args) => args.flags.registry = self.registry,
            Action::Bench(args) => args.flags.registry = self.registry,
            _ => {}
        }
        match dispatch(action) {
            Ok(()) => ExitCode::SUCCESS,
            Err(error) => {
                console::say(&format!("error: {error}"));
                ExitCode::from(if error.kind() == ErrorKind::Input { 2 } else { 1 })
            }
        }
    }
}

/// Adds the registered protocols to the help of `--protocol`.
fn with_protocols(command: clap::Command, registry: &Registry) -> clap::Command {
    let listed = |argument: clap::Arg| match argument.get_help().filter(|_| argument.get_id() == "protocol") {
        Some(help) => argument.clone().help(format!("{help} [registered: {}]", registry.names().join(", "))),
        None => argument,
    };
    command.mut_subcommands(|subcommand| subcommand.mut_args(listed))
}

/// Runs the command with this process's arguments.
pub fn main() -> ExitCode {
    Command::new().main()
}

fn dispatch(action: Action) -> Result<()> {
    match action {
        Action::Run(args) => run::run(&args),
        Action::Solve(args) => solve::run(&args.flags.settings(None)?),
        Action::Plan(args) => plan::run(args),
        Action::Paper(args) => paper::run(&args.flags.settings(None)?, args.quick),
        Action::Slurm(args) => slurm::run(&args),
        Action::Bench(args) => bench::run(&args),
        Action::Devices { check: false, flags } => devices::list(flags.settings(None)?.format.get()),
        Action::Devices { check: true, flags } => devices::check(flags.settings(None)?.format.get()),
        Action::Report { folder, tolerance, flags } => {
            report::run(&folder, tolerance.as_deref(), flags.settings(None)?)
        }
        Action::Merge(args) => {
            let settings = args.flags.settings(None)?;
            run::show(&Results::merge_with_notices(&args.shards, required_out(&settings)?, &console::say)?, &settings)
        }
        Action::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "churnsim", &mut script);
            console::print(|out| out.write_all(&script))
        }
    }
}

fn required_out(settings: &Settings) -> Result<&PathBuf> {
    match &settings.out.given {
        Some(folder) => Ok(folder),
        None => refuse!("--out is missing: name a folder for the results"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use clap::Parser;

    #[test]
    fn experiment_files_take_exactly_the_flags_of_run() {
        let command = Cli::command();
        let mut flags: Vec<_> =
            command.find_subcommand("run").unwrap().get_arguments().filter_map(|arg| arg.get_long()).collect();
        let mut keys = Settings::default().all().iter().map(|setting| setting.flag().name).collect::<Vec<_>>();
        flags.sort();
        keys.sort();
        assert_eq!(flags, keys);
    }

    #[test]
    fn every_subcommand_has_an_example_that_parses() {
        for subcommand in Cli::command().get_subcommands() {
            let help = subcommand.get_after_help().unwrap().to_string();
            let examples: Vec<_> = help.lines().filter(|line| line.starts_with("  churnsim")).collect();
            assert!(!examples.is_empty(), "{subcommand}");
            for example in examples {
                Cli::try_parse_from(example.split_whitespace().take_while(|&word| word != ">")).unwrap();
            }
        }
    }
}
