//! `--cases`: a study that is several grids, each with a few settings of its own.

use super::value::Value;
use super::{Settings, group};
use crate::error::{Error, Result, refuse};
use crate::scenario::CONDITIONS;
use crate::units::format::quoted;

/// The settings that span a grid, besides the conditions.
const AXES: [&str; 8] = ["nodes", "degree", "ratio", "period", "protocol", "clock", "read-at", "shock"];

/// For each case, the names of flags with their texts.
#[derive(Debug, Clone)]
pub struct Cases(Vec<Vec<(String, String)>>);

fn parse_case(text: &str) -> Result<Vec<(String, String)>> {
    let names: Vec<&str> = AXES.into_iter().chain(CONDITIONS.iter().map(|condition| condition.name)).collect();
    let (mut case, mut probe) = (Vec::<(String, String)>::new(), Settings::default());
    for word in text.split_whitespace() {
        let (name, value) = word.split_once('=').unwrap_or((word, ""));
        let name = name.to_lowercase().replace('_', "-");
        if !names.contains(&name.as_str()) || value.is_empty() {
            refuse!("write {} as KEY=VALUE without spaces, where the key is one of {}", quoted(word), names.join(", "));
        } else if case.iter().any(|(other, _)| *other == name) {
            refuse!("{name} is set twice");
        }
        probe.read(&name, value).map_err(|cause| Error::input(format!("{name}: {cause}")))?;
        case.push((name, value.to_owned()));
    }
    probe.check_ranges().map(|()| case)
}

impl Value for Cases {
    fn parse(text: &str) -> Result<Self> {
        let lines = text.lines().map(|line| line.split('#').next().unwrap_or_default());
        let cases = lines.flat_map(|line| line.split(';')).filter(|case| !case.trim().is_empty());
        let parse = |case: &str| {
            parse_case(case).map_err(|cause| Error::input(format!("in the case {}: {cause}", quoted(case.trim()))))
        };
        cases.map(parse).collect::<Result<_>>().map(Self)
    }

    fn text(&self) -> String {
        let words = |case: &Vec<(String, String)>| {
            case.iter().map(|(name, value)| format!("{name}={value}")).collect::<Vec<String>>().join(" ")
        };
        self.0.iter().map(words).collect::<Vec<String>>().join("; ")
    }

    fn is_empty_list(&self) -> bool {
        self.0.is_empty()
    }
}

impl Settings {
    pub fn uses_messages(&self) -> bool {
        let in_cases = |name: &str| {
            self.cases.given.iter().flat_map(|cases| cases.0.iter().flatten()).any(|(flag, _)| flag == name)
        };
        let mut of_messages = self.all().into_iter().filter(|setting| setting.flag().group == group::MESSAGES);
        of_messages.any(|setting| setting.is_given() || in_cases(setting.flag().name))
    }

    /// The settings of each case. A study without cases is its own only case.
    pub fn each_case(&self) -> Result<Vec<Self>> {
        let Some(Cases(cases)) = &self.cases.given else { return Ok(vec![self.clone()]) };
        let mut shared = self.clone();
        shared.cases.given = None;
        // A study keeps to one model.
        shared.protocols.given = self.uses_messages().then(|| self.protocols.get());
        let settings_of = |case: &Vec<(String, String)>| {
            let mut of_case = shared.clone();
            if case.iter().any(|(name, _)| name == "ratio" || name == "period") {
                (of_case.ratios.given, of_case.periods.given) = (None, None);
            }
            case.iter().try_for_each(|(name, text)| of_case.read(name, text)).map(|()| of_case)
        };
        cases.iter().map(settings_of).collect()
    }
}
