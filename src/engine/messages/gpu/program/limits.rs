//! Limits on a protocol's file. Far enough past them, a compiler overflows its stack or takes minutes.

use super::assembly::PREFIX;
use super::expressions;
use super::outline::{Item, Mistake};
use std::collections::HashMap;
use wgpu::naga::{self, ArraySize, TypeInner};

/// naga recurses for each `else if`, and a stack of 2 MiB overflows between 500 and 700 of them.
const MOST_ELSE_IFS: usize = 250;
/// The longest chain of declarations in which each uses the next.
const LONGEST_CHAIN: usize = 250;
/// Drivers copy a function into each place that calls it.
const MOST_INLINED_TOKENS: usize = 400_000;
/// Lavapipe compiles arrays of this many numbers in seconds, and takes up to minutes from 1,024 on.
const MOST_ARRAY_NUMBERS: u64 = 768;

/// Checks what must hold before naga may read the file. Its brackets must be balanced.
pub fn check_text(items: &[Item<'_>]) -> Result<(), Mistake> {
    for &item in items {
        expressions::check(item)?;
        let mut else_ifs = item.tokens.windows(2).filter(|pair| (pair[0].text, pair[1].text) == ("else", "if"));
        if let Some(pair) = else_ifs.nth(MOST_ELSE_IFS) {
            let cause = format!("a function has more than the limit of {MOST_ELSE_IFS} `else if`: use a `switch`");
            return Err(Mistake::at(pair[0], cause));
        }
    }
    check_inlining(items, items)
}

/// A declaration with all that it uses written out in place.
#[derive(Clone, Copy, Default)]
struct Inlined {
    tokens: usize,
    /// The longest chain of declarations, itself included.
    chain: usize,
}

struct Inliner<'a> {
    by_name: HashMap<&'a str, Item<'a>>,
    known: HashMap<&'a str, Inlined>,
}

impl<'a> Inliner<'a> {
    /// `depth` counts the declarations that lead to `item`. It bounds the recursion.
    fn measure(&mut self, item: Item<'a>, depth: usize) -> Inlined {
        if let Some(&known) = self.known.get(item.name()) {
            return known;
        }
        let mut own = Inlined { tokens: item.tokens.len(), chain: 1 };
        if depth > LONGEST_CHAIN {
            return own;
        }
        // Its use of its own name adds nothing. naga refuses a recursive one later.
        self.known.insert(item.name(), Inlined::default());
        for token in item.uses() {
            if let Some(&used) = self.by_name.get(token.text) {
                let used = self.measure(used, depth + 1);
                own = Inlined { tokens: own.tokens.saturating_add(used.tokens), chain: own.chain.max(used.chain + 1) };
            }
        }
        self.known.insert(item.name(), own);
        own
    }
}

/// Checks the declarations `wanted`, with all that they use of `items`.
pub fn check_inlining(wanted: &[Item<'_>], items: &[Item<'_>]) -> Result<(), Mistake> {
    let by_name = items.iter().map(|&item| (item.name(), item)).collect();
    let mut inliner = Inliner { by_name, known: HashMap::new() };
    for &item in wanted {
        let (inlined, start) = (inliner.measure(item, 0), item.tokens[0]);
        if inlined.chain > LONGEST_CHAIN {
            let cause = format!(
                "this begins a chain of more than the limit of {LONGEST_CHAIN} declarations that each use the next: merge some"
            );
            return Err(Mistake::at(start, cause));
        } else if inlined.tokens > MOST_INLINED_TOKENS {
            let cause = format!(
                "with all that it uses written out in place, this has more than the limit of {MOST_INLINED_TOKENS} tokens: make repeated calls a loop"
            );
            return Err(Mistake::at(start, cause));
        }
    }
    Ok(())
}

/// How many numbers a value of this type holds.
fn count_numbers(module: &naga::Module, inner: &TypeInner) -> u64 {
    let of = |part: naga::Handle<naga::Type>| count_numbers(module, &module.types[part].inner);
    match *inner {
        TypeInner::Vector { size, .. } => size as u64,
        TypeInner::Matrix { columns, rows, .. } => columns as u64 * rows as u64,
        TypeInner::Array { base, size: ArraySize::Constant(length), .. } => {
            of(base).saturating_mul(length.get().into())
        }
        TypeInner::Struct { ref members, .. } => {
            members.iter().map(|member| of(member.ty)).fold(0, u64::saturating_add)
        }
        _ => 1,
    }
}

fn check_numbers(numbers: u64, what: &str, span: naga::Span) -> Result<(), Mistake> {
    if numbers <= MOST_ARRAY_NUMBERS {
        return Ok(());
    }
    let cause =
        format!("{what} {numbers} numbers, and the limit is {MOST_ARRAY_NUMBERS}: keep them in the node's table");
    Err(Mistake { offset: span.to_range().unwrap_or_default().start, cause })
}

/// Checks the variables and the values in the file's functions. The offset of a mistake is one in the kernel's text.
pub fn check_arrays(module: &naga::Module, info: &naga::valid::ModuleInfo) -> Result<(), Mistake> {
    let is_of_file = |function: &naga::Function| function.name.as_ref().is_some_and(|name| name.starts_with(PREFIX));
    let mut in_array_variables: u64 = 0;
    for (handle, function) in module.functions.iter().filter(|(_, function)| is_of_file(function)) {
        for (variable, declared) in function.local_variables.iter() {
            let (inner, span) = (&module.types[declared.ty].inner, function.local_variables.get_span(variable));
            let numbers = count_numbers(module, inner);
            check_numbers(numbers, "this variable holds", span)?;
            if matches!(inner, TypeInner::Array { .. }) {
                in_array_variables += numbers;
                check_numbers(in_array_variables, "with this one, the file's array variables hold", span)?;
            }
        }
        for (expression, _) in function.expressions.iter() {
            let numbers = count_numbers(module, info[handle][expression].ty.inner_with(&module.types));
            let own_span = Some(function.expressions.get_span(expression)).filter(naga::Span::is_defined);
            check_numbers(numbers, "this value holds", own_span.unwrap_or(module.functions.get_span(handle)))?;
        }
    }
    Ok(())
}
