//! The study's settings as clap's flags. Values stay text here: `study::settings` reads them.

use crate::engine::messages::Registry;
use crate::error::{Error, Result};
use crate::study::file;
use crate::study::settings::{AnySetting, Settings, group};
use crate::study::shaders;
use clap::builder::{PossibleValue, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, Command, ValueHint};
use std::path::Path;

/// Offers these words in completions, and leaves the reading to the settings.
#[derive(Clone)]
struct Words(&'static [&'static str]);

impl TypedValueParser for Words {
    type Value = String;

    fn parse_ref(&self, _: &Command, _: Option<&Arg>, value: &std::ffi::OsStr) -> clap::error::Result<String> {
        Ok(value.to_string_lossy().into_owned())
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(self.0.iter().map(PossibleValue::new)))
    }
}

fn heading(group: u32) -> &'static str {
    match group {
        group::NETWORK => "Real networks",
        group::MESSAGES | group::SHOCK => "Message model",
        group::SAMPLING | group::TOLERANCE => "Sampling",
        group::ENGINE => "Engine",
        group::PART => "Parts of a study",
        group::FOLDER | group::FORMAT => "Output",
        _ => "Parameters",
    }
}

fn argument(setting: &dyn AnySetting) -> Arg {
    let flag = setting.flag();
    let argument = Arg::new(flag.name).long(flag.name).help_heading(heading(flag.group));
    if flag.placeholder.is_empty() {
        return argument.help(flag.help.trim()).num_args(0).action(ArgAction::Set).default_missing_value("true");
    }
    let default = flag.default.map(|text| format!(" [default: {text}]")).unwrap_or_default();
    let argument = argument.help(flag.help.trim().to_owned() + &default).value_name(flag.placeholder);
    match (flag.placeholder, setting.words()) {
        ("FILE", _) => argument.value_hint(ValueHint::FilePath),
        ("DIR", _) => argument.value_hint(ValueHint::DirPath),
        // A node's name can be any text.
        _ if flag.name == "root" => argument.allow_hyphen_values(true),
        (_, []) => argument,
        (_, words) => argument.value_parser(Words(words)),
    }
    .allow_negative_numbers(true)
}

/// The flags of some groups of settings: those that were given, by name.
#[derive(Debug)]
pub struct Flags<const GROUPS: u32> {
    given: Vec<(&'static str, String)>,
    /// The protocols that the flags can name.
    pub registry: Registry,
}

impl<const GROUPS: u32> Flags<GROUPS> {
    fn of(settings: &Settings) -> impl Iterator<Item = &dyn AnySetting> {
        settings.all().into_iter().filter(|setting| setting.flag().group & GROUPS != 0)
    }

    /// Takes the flag `name` out if it says `auto`, and returns whether it did.
    pub fn take_auto(&mut self, name: &str) -> bool {
        self.given.extract_if(.., |(flag, text)| *flag == name && text.trim().eq_ignore_ascii_case("auto")).count() > 0
    }

    /// The settings of an experiment file, if there is one, under those of the flags.
    pub fn settings(&self, file: Option<&Path>) -> Result<Settings> {
        let mut settings = file.map(file::read).transpose()?.unwrap_or_default();
        settings.registry = self.registry.clone();
        for (name, text) in &self.given {
            settings.read(name, text).map_err(|cause| Error::input(format!("--{name}: {cause}")))?;
        }
        shaders::read_protocol_files(&mut settings)?;
        Ok(settings)
    }
}

impl<const GROUPS: u32> clap::FromArgMatches for Flags<GROUPS> {
    fn from_arg_matches(matches: &ArgMatches) -> clap::error::Result<Self> {
        let given = |name: &'static str| Some((name, matches.get_one::<String>(name)?.clone()));
        let given = Self::of(&Settings::default()).filter_map(|setting| given(setting.flag().name)).collect();
        Ok(Self { given, registry: Registry::default() })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> clap::error::Result<()> {
        Self::from_arg_matches(matches).map(|later| self.given.extend(later.given))
    }
}

impl<const GROUPS: u32> clap::Args for Flags<GROUPS> {
    fn augment_args(command: Command) -> Command {
        command.args(Self::of(&Settings::default()).map(argument))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}
