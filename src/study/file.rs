//! Experiment files: TOML whose keys are the flags of `churnsim run`.

use super::settings::Settings;
use crate::error::{Result, refuse};
use crate::input::Text;
use crate::units::format::quoted;
use std::path::Path;
use toml::{Spanned, Value};

const FORMAT_VERSION: &str = "1";
const MOST_BYTES: u64 = 1 << 20;
/// Inputs are found beside the file, wherever the command runs.
const INPUT_KEYS: [&str; 2] = ["topology", "trace"];

/// Writes a value as its flag would take it.
fn as_flag(value: &Value, in_list: bool) -> Result<String> {
    Ok(match value {
        Value::String(text) => text.clone(),
        Value::Integer(number) => number.to_string(),
        Value::Float(number) => number.to_string(),
        Value::Boolean(truth) => truth.to_string(),
        Value::Array(items) if !in_list => {
            items.iter().map(|item| as_flag(item, true)).collect::<Result<Vec<String>>>()?.join(",")
        }
        _ => refuse!("write a number, a string or a list of them, at the top level: there are no sections"),
    })
}

pub fn read(path: &Path) -> Result<Settings> {
    if path.metadata().is_ok_and(|file| file.len() > MOST_BYTES) {
        refuse!(
            "{} is larger than the limit of 1 MiB for an experiment file. A graph goes after --topology",
            path.display()
        );
    }
    let text = Text::read(path)?;
    let table: std::collections::BTreeMap<Spanned<String>, Value> = toml::from_str(&text.content)
        .map_err(|error| text.error_at(error.span().map_or(0, |span| span.start), error.message()))?;
    let mut entries: Vec<(Spanned<String>, Value)> = table.into_iter().collect();
    entries.sort_by_key(|(key, _)| key.span().start);

    let mut settings = Settings { experiment_file: Some(path.to_owned()), ..Settings::default() };
    let mut seen = std::collections::HashSet::new();
    for (key, value) in entries {
        let name = key.get_ref().to_lowercase().replace('_', "-");
        let mut apply = || {
            let flag = as_flag(&value, false)?;
            match name.as_str() {
                _ if !seen.insert(name.clone()) => refuse!("this key is set twice"),
                "version" if flag == FORMAT_VERSION => return Ok(()),
                "version" => refuse!("this churnsim reads experiment files of version {FORMAT_VERSION}: upgrade it"),
                input if INPUT_KEYS.contains(&input) => {
                    settings.read(input, &path.with_file_name("").join(flag).to_string_lossy())?
                }
                "protocol-file" => {
                    let beside = flag.split(',').map(|name| path.with_file_name("").join(name.trim()));
                    settings.protocol_files.set(beside.collect());
                }
                _ => settings.read(&name, &flag)?,
            }
            settings.check_ranges()
        };
        apply().map_err(|cause| text.error_at(key.span().start, format!("{}: {cause}", quoted(key.get_ref()))))?;
    }
    Ok(settings)
}
