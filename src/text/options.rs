//! The options of a solve as text: one table for `option` lines, the command's flags and dumps.

use std::fmt::Display;

use super::tokens::{count, integer};
use crate::error::{Result, error};
use crate::graph::Graph;
use crate::number::Int;
use crate::problem::{Calls, Options, SolutionKind, Strategy, checked_partitions};

pub(crate) struct Setting {
    pub(crate) name: &'static str,
    /// The form of its value, and what it means.
    pub(crate) value: &'static str,
    pub(crate) help: &'static str,
    set: fn(&mut Options, &str, &Graph) -> Result<()>,
    /// Takes the names of the nodes, with an empty one for a removed node.
    show: fn(&Options, &[String]) -> Option<String>,
}

/// An option whose value `$parse` reads and `$show` writes.
macro_rules! setting {
    ($name:literal $value:literal, $field:ident, $parse:expr, $show:expr, $help:literal) => {
        Setting {
            name: $name,
            value: $value,
            help: $help,
            set: |options, text, _| $parse(text).map(|value| options.$field = value),
            show: |options, _| $show(&options.$field),
        }
    };
}

pub(crate) const SETTINGS: &[Setting] = &[
    setting!("solution" "S", solution, |text| solution_kind(text).map(Some), if_set,
        "lfp, widened, jop or gfp [default: lfp where ascending chains are finite, else widened]"),
    setting!("strategy" "I", strategy, strategy, |chosen: &Strategy| always(&STRATEGIES[*chosen as usize].0),
        "worklist, or kleene: every node in each round [default: worklist]"),
    setting!("calls" "C", calls, calls, always,
        "tabulation, functional, strings:K or insensitive [default: tabulation]"),
    setting!("max-contexts" "N", max_contexts, |text| count(text).map(Some), if_set,
        "Contexts of one procedure before further ones are merged [default: 64 in numeric domains]"),
    setting!("max-steps" "N", max_steps, |text| count(text).map(Some), if_set,
        "Budget of node visits [default: grows with the problem]"),
    setting!("max-bytes" "N", max_bytes, count, always, "Budget of memory for states [default: 4 GiB]"),
    setting!("widening-delay" "N", widening_delay, count, always, "Joins at a loop head before it is widened"),
    setting!("narrowing-passes" "N", narrowing_passes, count, always, "Descending passes over each loop"),
    Setting {
        name: "thresholds",
        value: "LIST",
        help: "Bounds at which widening stops, or `none`; `auto` stands for 0 and the constants that limit a variable \
               [default: auto]",
        set: |options, text, _| {
            options.thresholds = list(text).filter(|&item| item != "auto").map(signed).collect::<Result<_>>()?;
            options.has_automatic_thresholds = list(text).any(|item| item == "auto");
            Ok(())
        },
        show: |options, _| {
            let automatic = options.has_automatic_thresholds.then(|| "auto".to_owned());
            Some(show_list(automatic.into_iter().chain(options.thresholds.iter().map(Int::to_string))))
        },
    },
    Setting {
        name: "widening-points",
        value: "LIST",
        help: "Nodes to prefer as loop heads",
        set: |options, text, graph| {
            options.widening_points = list(text).map(|name| graph.node_named(name)).collect::<Result<_>>()?;
            Ok(())
        },
        show: |options, names| {
            let points = options.widening_points.iter().filter_map(|&node| names.get(node as usize));
            Some(show_list(points.filter(|name| !name.is_empty())))
        },
    },
    setting!("size-limit" "N", size_limit, |text| count(text).map(Some), if_set,
        "Size past which a state gives up precision [default: the domain's]"),
    setting!("forget-dead" "BOOL", forget_dead, |text| truth(text).map(Some), if_set,
        "With `true`, a relational domain forgets each variable after its last use"),
    setting!("partitions" "N", partitions, |text| count(text).and_then(checked_partitions).map(Some), if_set,
        "States that are kept apart at a point, by loops and branches [default: up to 8 in `precise`, else 1]"),
    setting!("seed-every-node" "BOOL", seed_every_node, truth, always,
        "With `true`, nodes that no entry reaches take part too"),
];

/// `graph` has the nodes that the value may name.
pub(crate) fn set_option(options: &mut Options, graph: &Graph, name: &str, value: &str) -> Result<()> {
    let Some(setting) = SETTINGS.iter().find(|setting| setting.name == name) else {
        let names: Vec<&str> = SETTINGS.iter().map(|setting| setting.name).collect();
        return Err(error!(InvalidArgument, "unknown option `{name}`; the options are {}", names.join(", ")));
    };
    (setting.set)(options, value.trim(), graph).map_err(|error| error.at(name))
}

/// The name and value of each option that differs from its default.
pub(super) fn changed(options: &Options, nodes: &[String]) -> impl Iterator<Item = (&'static str, String)> {
    SETTINGS.iter().filter_map(move |Setting { name, show, .. }| {
        let value = show(options, nodes);
        (value != show(&Options::default(), nodes)).then_some((*name, value?))
    })
}

fn always(value: &impl Display) -> Option<String> {
    Some(value.to_string())
}

fn if_set(value: &Option<impl Display>) -> Option<String> {
    value.as_ref().and_then(always)
}

fn list(text: &str) -> impl Iterator<Item = &str> {
    let items = if text == "none" { "" } else { text };
    items.split(|character: char| character == ',' || character.is_whitespace()).filter(|item| !item.is_empty())
}

fn show_list(items: impl Iterator<Item = impl Display>) -> String {
    match items.map(|item| item.to_string()).collect::<Vec<_>>().join(", ") {
        text if text.is_empty() => "none".to_owned(),
        // The comma tells a node of that name from the empty list.
        text if text == "none" => text + ",",
        text => text,
    }
}

fn signed(word: &str) -> Result<Int> {
    word.strip_prefix('-').map_or_else(|| integer(word), |magnitude| integer(magnitude).map(|value| -value))
}

fn truth(text: &str) -> Result<bool> {
    text.parse().map_err(|_| error!(InvalidArgument, "`{text}` is neither true nor false"))
}

fn solution_kind(text: &str) -> Result<SolutionKind> {
    let kinds = [
        SolutionKind::LeastFixpoint,
        SolutionKind::Widened,
        SolutionKind::JoinOverPaths,
        SolutionKind::GreatestFixpoint,
    ];
    let kind = kinds.into_iter().find(|kind| kind.to_string() == text);
    kind.ok_or_else(|| error!(InvalidArgument, "`{text}` is none of lfp, widened, jop and gfp"))
}

const STRATEGIES: [(&str, Strategy); 2] = [("worklist", Strategy::Worklist), ("kleene", Strategy::Kleene)];

fn strategy(text: &str) -> Result<Strategy> {
    let known = STRATEGIES.iter().find(|known| known.0 == text);
    known.map(|known| known.1).ok_or_else(|| error!(InvalidArgument, "`{text}` is neither worklist nor kleene"))
}

fn calls(text: &str) -> Result<Calls> {
    if let Some(length) = text.strip_prefix("strings:") {
        return count(length).map(Calls::Strings);
    }
    let methods = [Calls::Tabulation, Calls::Functional, Calls::Insensitive];
    let method = methods.into_iter().find(|method| method.to_string() == text);
    method
        .ok_or_else(|| error!(InvalidArgument, "`{text}` is none of tabulation, functional, strings:K and insensitive"))
}

impl Display for SolutionKind {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            SolutionKind::LeastFixpoint => "lfp",
            SolutionKind::Widened => "widened",
            SolutionKind::JoinOverPaths => "jop",
            SolutionKind::GreatestFixpoint => "gfp",
        })
    }
}

impl Display for Calls {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Calls::Tabulation => f.write_str("tabulation"),
            Calls::Functional => f.write_str("functional"),
            Calls::Strings(length) => write!(f, "strings:{length}"),
            Calls::Insensitive => f.write_str("insensitive"),
        }
    }
}
