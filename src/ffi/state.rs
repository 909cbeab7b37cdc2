//! States
//!
//! A state is one value of a problem's domain, or "unreachable". With these functions a callback models
//! its own instructions in a builtin domain; all of them are callback-safe. Two states can meet in one
//! call if they have the same domain and, if that has variables or parts, the same problem; otherwise the call
//! fails with KILDALL_ERROR_INVALID_ARGUMENT. An operation that the domain lacks fails with
//! KILDALL_ERROR_UNSUPPORTED, and an ill-typed one with KILDALL_ERROR_TYPE.

use std::ffi::{c_char, c_void};
use std::rc::Rc;

use super::call::{callback_safe, callback_safe_freeing, host_result, unknown_enum};
use super::context::Context;
use super::expr::Expr;
use super::facts::{ConstraintFn, Facts, Verdict, show_constraint, verdict_code};
use super::instruction::pairs_of;
use super::pointer::{Array, Callback, ContextPtr, Out, OutArray, Request, UserData};
use super::problem::Problem;
use super::status::Status;
use crate::domain::Composite;
use crate::error::{Result, ensure};
use crate::lattice::{self, Domain, Scope};
use crate::number::Int;
use crate::problem::check_action;
use crate::program::{Action, Var};

/// The handle of a state.
pub type State = u64;

#[derive(Clone)]
pub(super) struct StateObject {
    pub(super) value: lattice::State,
    pub(super) domain: Domain,
    pub(super) scope: Rc<Scope>,
    is_lent: bool,
}

impl StateObject {
    fn apply(&mut self, action: Action<'_>) -> Result<()> {
        check_action(action, &self.domain, &self.scope)?;
        self.domain.apply(&mut self.value, action, &self.scope)
    }

    fn facts(&self, expr: Expr) -> Result<(Option<lattice::Facts>, crate::program::Type)> {
        let expr = self.scope.terms().expression(expr)?;
        Ok((self.domain.facts(&self.value, expr, &self.scope)?, self.scope.terms().ty(expr)))
    }
}

impl Context {
    pub(super) fn adopt_state(&self, value: lattice::State, domain: &Domain, scope: &Rc<Scope>) -> Result<State> {
        self.check_not_stopped()?;
        self.states.insert(StateObject { value, domain: domain.clone(), scope: Rc::clone(scope), is_lent: false })
    }

    /// A handle that host code may not free.
    #[inline]
    pub(super) fn insert_lent(&self, value: lattice::State, domain: &Domain, scope: &Rc<Scope>) -> Result<State> {
        self.check_not_stopped()?;
        self.states.insert(StateObject { value, domain: domain.clone(), scope: Rc::clone(scope), is_lent: true })
    }

    /// Gives host code a handle to `value` for the length of `borrow`.
    pub(super) fn lend_state<R>(
        &self,
        value: &mut lattice::State,
        domain: &Domain,
        scope: &Rc<Scope>,
        borrow: impl FnOnce(State) -> Result<R>,
    ) -> Result<R> {
        let handle = self.insert_lent(std::mem::take(value), domain, scope)?;
        let outcome = borrow(handle);
        if let Some(object) = self.states.remove(handle, "state")? {
            *value = object.value;
        }
        outcome
    }

    /// A copy, so that host code can run while it is in use.
    pub(super) fn state(&self, state: State, name: &str) -> Result<StateObject> {
        Ok(self.states.get(state, name)?.clone())
    }

    /// The value of a state that can be mixed with those of `domain` and `scope`.
    pub(super) fn state_in(
        &self,
        state: State,
        name: &str,
        domain: &Domain,
        scope: &Rc<Scope>,
    ) -> Result<lattice::State> {
        let object = self.state(state, name)?;
        ensure!(object.domain.is(domain), InvalidArgument, "`{name}` belongs to another domain");
        let may_have_variables = domain.numeric().is_some() || domain.downcast::<Composite>().is_some();
        let shares_variables = !may_have_variables || Rc::ptr_eq(&object.scope, scope);
        ensure!(shares_variables, InvalidArgument, "`{name}` belongs to another problem");
        Ok(object.value)
    }

    /// Edits a copy, so that a failure changes nothing.
    pub(super) fn edit_state<R>(&self, state: State, edit: impl FnOnce(&mut StateObject) -> Result<R>) -> Result<R> {
        let mut object = self.state(state, "state")?;
        let result = edit(&mut object)?;
        self.check_not_stopped()?;
        // The old value is dropped after the table's borrow has ended, since that can run host code.
        std::mem::swap(&mut self.states.get_mut(state, "state")?.value, &mut object.value);
        Ok(result)
    }

    fn combine_states<R>(
        &self,
        state: State,
        other: State,
        combine: impl FnOnce(&Domain, &mut lattice::State, &lattice::State, &Scope) -> Result<R>,
    ) -> Result<R> {
        self.edit_state(state, |StateObject { value, domain, scope, .. }| {
            combine(domain, value, &self.state_in(other, "other", domain, scope)?, scope)
        })
    }
}

/// A state that every domain has.
pub type Extreme = u32;
/// No run.
pub const KILDALL_EXTREME_UNREACHABLE: Extreme = 0;
/// The domain's least value. For numeric domains that is "unreachable".
pub const KILDALL_EXTREME_BOTTOM: Extreme = 1;
/// The domain's greatest value: nothing is known.
pub const KILDALL_EXTREME_TOP: Extreme = 2;

/// Makes a state of a problem's domain, to be freed with kildall_state_free.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_state_new(
    context: ContextPtr,
    problem: Problem,
    extreme: Extreme,
    state: Out<State>,
) -> Status {
    callback_safe(context.with_result(&state), |context| {
        let (out, problem) = (state.required("state")?, Rc::clone(&context.problems.get(problem, "problem")?.problem));
        let (domain, scope) = (problem.domain(), problem.scope());
        let value = match extreme {
            KILDALL_EXTREME_UNREACHABLE => lattice::State::Unreachable,
            KILDALL_EXTREME_BOTTOM => domain.bottom(scope)?,
            KILDALL_EXTREME_TOP => domain.top(scope)?,
            _ => return Err(unknown_enum("extreme", extreme)),
        };
        out.put(context.adopt_state(value, domain, scope)?)
    })
}

/// Makes a copy, in constant time, to be freed with kildall_state_free.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_state_copy(context: ContextPtr, state: State, copy: Out<State>) -> Status {
    callback_safe(context.with_result(&copy), |context| {
        let (out, object) = (copy.required("copy")?, context.state(state, "state")?);
        out.put(context.adopt_state(object.value, &object.domain, &object.scope)?)
    })
}

/// Frees a state. Fails with KILDALL_ERROR_INVALID_ARGUMENT for one that is only lent to a callback.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_state_free(context: ContextPtr, state: State) -> Status {
    callback_safe_freeing(context, |context| {
        let is_lent = state != 0 && context.states.get(state, "state")?.is_lent;
        ensure!(!is_lent, InvalidArgument, "`state` is only lent to this callback");
        context.states.remove(state, "state").map(drop)
    })
}

/// Gives `state` the value of `other`.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_state_set(context: ContextPtr, state: State, other: State) -> Status {
    callback_safe(context, |context| {
        context.combine_states(state, other, |_, value, other, _| {
            value.clone_from(other);
            Ok(())
        })
    })
}

/// Joins `other` into `state`. The optional `changed` gets whether it grew.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_state_join(context: ContextPtr, state: State, other: State, changed: Out<u32>) -> Status {
    callback_safe(context.with_result(&changed), |context| {
        let grew = context.combine_states(state, other, |domain, value, other, scope| {
            // A host's join works on a copy, and the host may still point at the original.
            let mut joined = value.clone();
            let grew = domain.join(&mut joined, other, scope)?;
            if grew {
                *value = joined;
            }
            Ok(grew)
        })?;
        changed.optional().put(grew.into())
    })
}

/// Meets `other` into `state`.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_state_meet(context: ContextPtr, state: State, other: State) -> Status {
    callback_safe(context, |context| context.combine_states(state, other, Domain::meet))
}

/// Widens `state` with its join with `other`, without thresholds.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_state_widen(context: ContextPtr, state: State, other: State) -> Status {
    callback_safe(context, |context| {
        context.combine_states(state, other, |domain, value, other, scope| {
            domain.widen(value, other, &Default::default(), scope).map(drop)
        })
    })
}

/// Narrows `state` with `other`, which should lie below it.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_state_narrow(context: ContextPtr, state: State, other: State) -> Status {
    callback_safe(context, |context| context.combine_states(state, other, Domain::narrow))
}

/// Whether `state` lies at or below `other`.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_state_leq(context: ContextPtr, state: State, other: State, holds: Out<u32>) -> Status {
    callback_safe(context.with_result(&holds), |context| {
        let (out, StateObject { value, domain, scope, .. }) =
            (holds.required("holds")?, context.state(state, "state")?);
        out.put(domain.leq(&value, &context.state_in(other, "other", &domain, &scope)?, &scope)?.into())
    })
}

/// Computes all `values` and then assigns them to `targets`, which must differ.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_state_assign(
    context: ContextPtr,
    state: State,
    targets: Array<u32>,
    values: Array<Expr>,
    count: usize,
) -> Status {
    callback_safe(context, |context| {
        context.edit_state(state, |object| {
            let pairs = pairs_of(&mut object.scope.terms_mut(), targets, values, count)?;
            object.apply(Action::Assign(&pairs))
        })
    })
}

/// Keeps the runs on which `condition` holds.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_state_assume(context: ContextPtr, state: State, condition: Expr) -> Status {
    callback_safe(context, |context| {
        context.edit_state(state, |object| {
            let condition = object.scope.terms().expression(condition)?;
            object.apply(Action::Assume(condition))
        })
    })
}

/// Lets each of `variables` be any value of its type.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_state_forget(
    context: ContextPtr,
    state: State,
    variables: Array<u32>,
    count: usize,
) -> Status {
    callback_safe(context, |context| {
        context.edit_state(state, |StateObject { value, domain, scope, .. }| {
            let (numeric, numbers) = (domain.require_numeric()?, variables.slice(count, "variables")?);
            let mut variables =
                numbers.iter().map(|&number| scope.terms().variable(number)).collect::<Result<Vec<Var>>>()?;
            variables.sort_unstable();
            variables.dedup();
            if value.is_reachable() { numeric.forget(value, &variables, scope) } else { Ok(()) }
        })
    })
}

/// Changes a value in place.
pub type EditFn = Option<unsafe extern "C" fn(user_data: *mut c_void, value: *mut c_void) -> i32>;

/// Has `edit` change in place a state that is plain memory: the words of a bit set, or a value of your
/// own lattice. It is not called for "unreachable".
#[unsafe(no_mangle)]
pub extern "C" fn kildall_state_edit(context: ContextPtr, state: State, edit: EditFn, user_data: UserData) -> Status {
    callback_safe(context, |context| {
        let edit = Callback::required(edit, user_data, "edit")?;
        context.edit_state(state, |StateObject { value, domain, scope, .. }| match value.is_reachable() {
            true => domain.edit_in_place(value, scope, &mut |memory| host_result(edit.call(memory.cast()), "edit")),
            false => Ok(()),
        })
    })
}

/// Points `value` at a state that is plain memory; NULL for "unreachable". The pointer lasts until the state is freed
/// or a function updates it, even to an equal value. A join that does not make it grow is no update.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_state_value(context: ContextPtr, state: State, value: Out<*const c_void>) -> Status {
    callback_safe(context.with_result(&value), |context| {
        let (out, object) = (value.required("value")?, context.state(state, "state")?);
        out.put(if object.value.is_reachable() {
            object.domain.memory(&object.value)?.0.cast()
        } else {
            std::ptr::null()
        })
    })
}

/// Whether the state is anything but "unreachable".
#[unsafe(no_mangle)]
pub extern "C" fn kildall_state_reachable(context: ContextPtr, state: State, reachable: Out<u32>) -> Status {
    callback_safe(context.with_result(&reachable), |context| {
        reachable.required("reachable")?.put(context.states.get(state, "state")?.value.is_reachable().into())
    })
}

/// What is known of an expression. `size` is sizeof(kildall_facts).
#[unsafe(no_mangle)]
pub extern "C" fn kildall_state_facts(
    context: ContextPtr,
    state: State,
    expr: Expr,
    facts: OutArray<Facts>,
    size: usize,
) -> Status {
    callback_safe(context, |context| {
        let out = facts.records(1, size, "facts")?;
        let (facts, ty) = context.state(state, "state")?.facts(expr)?;
        out.write(0, Facts::new(facts, ty));
        Ok(())
    })
}

/// The exact bounds of an expression in its own type, in decimal and of any size; NULL for no bound.
/// If no run gives it a value, they are "1" and "0".
#[unsafe(no_mangle)]
pub extern "C" fn kildall_state_bounds(
    context: ContextPtr,
    state: State,
    expr: Expr,
    min: Out<*const c_char>,
    max: Out<*const c_char>,
) -> Status {
    callback_safe(context.with_result(&min).with_result(&max), |context| {
        let (min, max) = (min.required("min")?, max.required("max")?);
        let bounds =
            context.state(state, "state")?.facts(expr)?.0.map(|facts| [facts.bounds.lower, facts.bounds.upper]);
        let [lower, upper] = bounds
            .unwrap_or([Some(Int::ONE), Some(Int::ZERO)])
            .map(|bound| bound.map_or(String::new(), |bound| bound.to_string()));
        let both = context.lend_text(format!("{lower}\0{upper}"));
        min.put(if lower.is_empty() { std::ptr::null() } else { both })?;
        max.put(if upper.is_empty() { std::ptr::null() } else { both.wrapping_add(lower.len() + 1) })
    })
}

/// The verdict on a condition.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_state_verdict(
    context: ContextPtr,
    state: State,
    condition: Expr,
    verdict: Out<Verdict>,
) -> Status {
    callback_safe(context.with_result(&verdict), |context| {
        let (out, object) = (verdict.required("verdict")?, context.state(state, "state")?);
        let condition = object.scope.terms().expression(condition)?;
        object.scope.terms().check_condition(condition)?;
        out.put(verdict_code(object.domain.verdict(&object.value, condition, &object.scope)?))
    })
}

/// Calls `visit` with each linear constraint that holds in the state, apart from those that the types imply.
/// "Unreachable" has the one constraint 0 <= -1.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_state_constraints(
    context: ContextPtr,
    state: State,
    visit: ConstraintFn,
    user_data: UserData,
) -> Status {
    callback_safe(context, |context| {
        let visit = Callback::required(visit, user_data, "visit")?;
        let object = context.state(state, "state")?;
        let numeric = object.domain.require_numeric()?;
        let constraints = match object.value.is_reachable() {
            true => numeric.constraints(&object.value, &object.scope)?,
            false => vec![lattice::Constraint { terms: Vec::new(), is_equality: false, constant: Int::from(-1) }],
        };
        constraints.iter().try_for_each(|constraint| show_constraint(constraint, visit))
    })
}

/// The state as text for people.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_state_text(context: ContextPtr, state: State, text: Out<*const c_char>) -> Status {
    callback_safe(context.with_result(&text), |context| {
        let (out, object) = (text.required("text")?, context.state(state, "state")?);
        out.put(context.lend_text(object.domain.describe(&object.value, &object.scope)?))
    })
}
