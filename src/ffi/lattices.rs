//! Lattices without code
//!
//! A finite lattice is its Hasse diagram, and its transfers are tables. As plain memory its value is
//! the element's number, a uint32_t. Products, liftings and duals combine any domains, yours included.

use super::call::{call, callback_safe, unknown_enum};
use super::domain::Domain;
use super::pointer::{Array, ContextPtr, Out, Request, Text};
use super::problem::Problem;
use super::state::{State, StateObject};
use super::status::Status;
use super::transfer::{Site, first_of_range};
use crate::domain::{self, Composite, Finite};
use crate::error::{Result, TryGrow, ensure, error};
use crate::program::{Action, Stmt};
use crate::solve::Repertoire;
use crate::{lattice, limits};

/// Makes the lattice of the elements 0 to `element_count` - 1, at most 4,096, in which each `lower[i]` lies
/// below `upper[i]`. `names` is optional, and so is each name. The boundary starts as the greatest element.
/// Fails with KILDALL_ERROR_INVALID_ARGUMENT, and names the pair that has no join, if the order is no lattice.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_domain_new_finite(
    context: ContextPtr,
    element_count: u32,
    names: Array<Text>,
    lower: Array<u32>,
    upper: Array<u32>,
    pair_count: usize,
    domain: Out<Domain>,
) -> Status {
    call(context.with_result(&domain), |context| {
        let (out, count) = (domain.required("domain")?, element_count as usize);
        Finite::check_count(count)?;
        let given = names.optional_slice(count, "names")?;
        let name = |element: usize| match given.get(element).and_then(|&name| name.optional()) {
            Some(name) => name.into_owned(),
            None => format!("e{element}"),
        };
        let (lower, upper) = (lower.slice(pair_count, "lower")?, upper.slice(pair_count, "upper")?);
        let mut pairs = Vec::new();
        pairs.make_room(pair_count)?;
        pairs.extend(lower.iter().copied().zip(upper.iter().copied()));
        let finite = Finite::new((0..count).map(name).collect(), &pairs)?;
        out.put(context.add_domain(Repertoire::WHOLE_STATES, lattice::Domain::new(finite))?)
    })
}

/// Adds a table to each of `count` places: place `first` + i maps element e to `tables[i * element_count + e]`.
/// A table whose entries are all alike sets a boundary. kildall_problem_check_laws tells whether it is monotone.
/// Fails with KILDALL_ERROR_INVALID_ARGUMENT unless `element_count` is that of the lattice.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_problem_add_tables(
    context: ContextPtr,
    problem: Problem,
    site: Site,
    first: u32,
    count: u32,
    tables: Array<u32>,
    element_count: u32,
) -> Status {
    call(context, |context| {
        context.edit_problem_within(Repertoire::WHOLE_STATES, problem, |graph, problem| {
            let (first, width) = (first_of_range(graph, site, first, count)?, element_count as usize);
            Finite::check_count(width)?;
            let length = width.saturating_mul(count as usize);
            ensure!(length <= limits::ITEMS, Limit, "more than {} items in statements", limits::ITEMS);
            let tables = tables.slice(length, "tables")?;
            for (table, offset) in tables.chunks(width).zip(0..) {
                problem.check(Action::Table(table)).map_err(|error| error.at(first.advanced(offset)))?;
            }
            let all = problem.code_mut().store_numbers(tables)?;
            let table = |index: u32| Stmt::Table(all.part(index * element_count..(index + 1) * element_count));
            problem.code_mut().append_each(first, (0..count).map(table))
        })
    })
}

/// A way to make a domain of others.
pub type Combinator = u32;
/// Tuples of two or more parts, ordered part by part. A statement applies to every part that can take it.
pub const KILDALL_COMBINATOR_PRODUCT: Combinator = 0;
/// One part, with a new bottom below it: "unreachable", which transfers leave alone.
pub const KILDALL_COMBINATOR_LIFT: Combinator = 1;
/// One part, upside down. Its `top` and `meet` become bottom and join.
pub const KILDALL_COMBINATOR_DUAL: Combinator = 2;

/// Makes a domain of `parts`. If all are finite lattices it is one too: in a product the pair (a, b) is element
/// a * m + b, where the second part has m elements; a lifting gives its bottom the next number; and a dual keeps
/// the numbers. Otherwise see kildall_state_part. Fails with KILDALL_ERROR_INVALID_ARGUMENT for a wrong `count`.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_domain_new_combined(
    context: ContextPtr,
    combinator: Combinator,
    parts: Array<Domain>,
    count: usize,
    domain: Out<Domain>,
) -> Status {
    call(context.with_result(&domain), |context| {
        let out = domain.required("domain")?;
        let combinator = match combinator {
            KILDALL_COMBINATOR_PRODUCT => domain::Combinator::Product,
            KILDALL_COMBINATOR_LIFT => domain::Combinator::Lift,
            KILDALL_COMBINATOR_DUAL => domain::Combinator::Dual,
            _ => return Err(unknown_enum("combinator", combinator)),
        };
        ensure!(count < limits::PARTS, Limit, "`count` is {count}, but fewer than {} parts fit", limits::PARTS);
        let part = |&part: &Domain| Ok(context.domains.get(part, "parts")?.clone());
        let parts = parts.slice(count, "parts")?.iter().map(part).collect::<Result<_>>()?;
        out.put(context.add_domain(Repertoire::WHOLE_STATES, combinator.of(parts)?)?)
    })
}

fn part_of(domain: &lattice::Domain, index: u32) -> Result<(&Composite, &lattice::Domain)> {
    let composite = domain.downcast::<Composite>();
    let composite = composite.ok_or_else(|| error!(Unsupported, "domain `{}` has no parts", domain.name()))?;
    let count = composite.parts.len();
    let part = composite.parts.get(index as usize);
    Ok((composite, part.ok_or_else(|| error!(OutOfRange, "part {index} does not exist; there are {count}"))?))
}

/// Makes a copy of one part of a combined state, to be freed with kildall_state_free. Each part of "unreachable"
/// is "unreachable". A lifting or a dual of plain memory is plain memory itself, so it needs this less. Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_state_part(context: ContextPtr, state: State, index: u32, part: Out<State>) -> Status {
    callback_safe(context.with_result(&part), |context| {
        let (out, object) = (part.required("part")?, context.state(state, "state")?);
        let (_, domain) = part_of(&object.domain, index)?;
        let value = object.value.is_reachable().then(|| Composite::states(&object.value)[index as usize].clone());
        out.put(context.adopt_state(value.unwrap_or_default(), domain, &object.scope)?)
    })
}

/// Gives one part of a combined state the value of `part`. If the state was "unreachable", its other parts
/// become bottom, and so does a `part` that is "unreachable". Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_state_set_part(context: ContextPtr, state: State, index: u32, part: State) -> Status {
    callback_safe(context, |context| {
        context.edit_state(state, |StateObject { value, domain, scope, .. }| {
            let (composite, part_domain) = part_of(domain, index)?;
            let mut parts = match value.is_reachable() {
                true => Composite::states(value).to_vec(),
                false => composite.parts.iter().map(|part| part.bottom(scope)).collect::<Result<_>>()?,
            };
            let part = context.state_in(part, "part", part_domain, scope)?;
            parts[index as usize] = if part.is_reachable() { part } else { part_domain.bottom(scope)? };
            *value = Composite::state_of(&parts, scope);
            Ok(())
        })
    })
}
