//! Affine equalities (Karr, "Affine relationships among variables of a program", 1976).

mod equation;
#[cfg(test)]
mod tests;

use equation::Equation;

use super::relational::{Dim, Factor, Linear, Row, bounds_in_copy, has_integer_solution, link_dimensions};
use crate::error::{Result, TryGrow};
use crate::lattice::{Loss, Scope};
use crate::number::{Bounds, Int};

/// Variables in one group of related ones.
const DEFAULT_SIZE_LIMIT: usize = 512;
/// The [`Equation::weight`] of a group, for each variable that it may have.
const WEIGHT_PER_VARIABLE: usize = 32;

fn size_limit(scope: &Scope) -> usize {
    scope.size_limit().unwrap_or(DEFAULT_SIZE_LIMIT)
}

/// An affine space, as sparse equations in reduced echelon form, which is unique.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Karr {
    dimensions: usize,
    /// Normalized, and ascending by pivot. No equation mentions the pivot of another.
    equations: Vec<Equation>,
}

impl Karr {
    fn position(&self, pivot: Dim) -> Result<usize, usize> {
        self.equations.binary_search_by_key(&pivot, |equation| equation.pivot().0)
    }

    /// A positive multiple of `form`, as it is on this space and without any pivot; and the factor.
    fn reduced(&self, form: &Equation) -> (Equation, Int) {
        let (mut reduced, mut scale) = (form.clone(), Int::ONE);
        for (dim, coefficient) in &form.terms {
            if let Ok(index) = self.position(*dim) {
                let equation = &self.equations[index];
                let (value, pivot_value) = (coefficient * &scale, &equation.pivot().1);
                let common = value.gcd(pivot_value);
                let factor = pivot_value / &common;
                reduced = reduced.combined(&factor, equation, &(value / common));
                scale = scale * factor;
            }
        }
        (reduced, scale)
    }

    /// Returns false if that leaves no rational point.
    fn insert(&mut self, equation: &Equation, scope: &Scope) -> Result<bool> {
        let (mut new, _) = self.reduced(equation);
        if new.terms.is_empty() {
            return Ok(new.constant.is_zero());
        }
        new.normalize();
        let (pivot, pivot_value) = new.pivot();
        let (Ok(index) | Err(index)) = self.position(*pivot);
        let values = self.equations.iter().map(|other| other.coefficient(*pivot).cloned().unwrap_or(Int::ZERO));
        self.cancel_all(&values.collect::<Vec<_>>(), &new, pivot_value, scope)?;
        self.equations.insert(index, new);
        self.trim(scope);
        Ok(true)
    }

    /// Cancels by `pivot` some quantity that has `values` on the equations.
    fn cancel_all(&mut self, values: &[Int], pivot: &Equation, pivot_value: &Int, scope: &Scope) -> Result<()> {
        let changing = values.iter().filter(|value| !value.is_zero()).count();
        scope.meter().afford(changing.saturating_mul(pivot.heap_bytes()))?;
        for (equation, value) in self.equations.iter_mut().zip(values).filter(|(_, value)| !value.is_zero()) {
            equation.cancel(value, pivot, pivot_value);
        }
        Ok(())
    }

    /// Takes the hull with one more point or direction, at which each equation has the given value. The
    /// first equation that fails is spent on repairing the others, which keeps their pivots.
    fn extend(&mut self, value_of: impl Fn(&Equation) -> Int, scope: &Scope) -> Result<()> {
        let Some(first) = self.equations.iter().position(|equation| !value_of(equation).is_zero()) else {
            return Ok(());
        };
        let spent = self.equations.remove(first);
        let values: Vec<Int> = self.equations.iter().map(&value_of).collect();
        self.cancel_all(&values, &spent, &value_of(&spent), scope)?;
        self.trim(scope);
        Ok(())
    }

    fn forget(&mut self, dim: Dim, scope: &Scope) -> Result<()> {
        self.extend(|equation| equation.coefficient(dim).cloned().unwrap_or(Int::ZERO), scope)
    }

    /// Keeps the lightest equations that fit the size limit together.
    fn trim(&mut self, scope: &Scope) {
        let mut allowance = size_limit(scope).max(8).saturating_mul(WEIGHT_PER_VARIABLE);
        if self.equations.iter().map(Equation::weight).sum::<usize>() <= allowance {
            return;
        }
        scope.record(Loss::SizeLimit);
        self.equations.sort_by_cached_key(Equation::weight);
        self.equations
            .retain(|equation| allowance.checked_sub(equation.weight()).map(|rest| allowance = rest).is_some());
        self.equations.sort_unstable_by_key(|equation| equation.pivot().0);
    }

    /// For each dimension that is no pivot, and last for the constant, the equations that mention it.
    fn mentions(&self) -> Vec<Vec<(&Equation, &Int)>> {
        let mut mentions = vec![Vec::new(); self.dimensions + 1];
        for equation in &self.equations {
            for (dim, coefficient) in &equation.terms[..equation.terms.len() - 1] {
                mentions[*dim].push((equation, coefficient));
            }
            mentions[self.dimensions].push((equation, &equation.constant));
        }
        mentions
    }

    fn has_integer_point(&self) -> bool {
        has_integer_solution(self.equations.iter().map(|equation| (&equation.terms[..], equation.constant.clone())))
    }
}

impl Linear for Karr {
    const NAME: &'static str = "karr";
    const HAS_INEQUALITIES: bool = false;

    fn product(dimensions: usize, parts: &[Factor<'_, Karr>], scope: &Scope) -> Result<Karr> {
        let mut equations = Vec::new();
        equations.make_room(dimensions)?;
        for part in parts {
            match *part {
                Factor::Range(dim, range) => {
                    equations.extend(range.as_point().map(|value| Equation::new(&[(dim, Int::ONE)], -value)));
                }
                Factor::Group(group, places) => {
                    // Equations on none of the kept dimensions go at once, as when a component is taken out.
                    let is_kept = |term: &(Dim, Int)| places[term.0].is_some();
                    let is_apart = group
                        .equations
                        .iter()
                        .all(|equation| equation.terms.iter().all(|term| is_kept(term) == is_kept(equation.pivot())));
                    let mut kept = Karr { dimensions: group.dimensions, equations: Vec::new() };
                    let is_needed = |equation: &&Equation| !is_apart || is_kept(equation.pivot());
                    kept.equations.extend(group.equations.iter().filter(is_needed).cloned());
                    for dim in (0..places.len()).rev().filter(|&dim| !is_apart && places[dim].is_none()) {
                        kept.forget(dim, scope)?;
                    }
                    for term in kept.equations.iter_mut().flat_map(|equation| &mut equation.terms) {
                        term.0 = places[term.0].unwrap_or(term.0);
                    }
                    equations.append(&mut kept.equations);
                }
            }
        }
        equations.sort_by_key(|equation| equation.pivot().0);
        Ok(Karr { dimensions, equations })
    }

    fn fits(dimensions: usize, _parts: &[Factor<'_, Karr>], scope: &Scope) -> bool {
        dimensions <= size_limit(scope)
    }

    fn components(&self, labels: &mut [Dim]) {
        link_dimensions(labels, self.equations.iter().map(|equation| equation.terms.iter().map(|term| term.0)));
    }

    fn bounds(&self, row: &Row) -> Bounds {
        // The commonest question, and one that needs no arithmetic.
        if let [(dim, _)] = row
            && !self.position(*dim).is_ok_and(|index| self.equations[index].terms.len() == 1)
        {
            return Bounds::default();
        }
        let (Equation { terms, constant }, scale) = self.reduced(&Equation::new(row, Int::ZERO));
        if !terms.is_empty() {
            return Bounds::default();
        }
        Bounds::point(constant).divided(&scale)
    }

    /// Trying each range in turn would make a question about every variable quadratic.
    fn bounds_within(&self, row: &Row, ranges: &[Bounds], scope: &Scope) -> Result<Bounds> {
        if self.dimensions <= 32 { bounds_in_copy(self, row, ranges, scope) } else { Ok(self.bounds(row)) }
    }

    fn constrain(&mut self, row: &Row, range: &Bounds, scope: &Scope) -> Result<bool> {
        let Some(value) = range.as_point() else { return Ok(true) };
        Ok(self.insert(&Equation::new(row, -value), scope)? && self.has_integer_point())
    }

    fn assign(&mut self, target: Dim, row: &Row, offset: &Bounds, scope: &Scope) -> Result<()> {
        let Some(constant) = offset.as_point() else { return self.forget(target, scope) };
        let unit = Equation::new(&[(target, Int::ONE)], Int::ZERO);
        let value = Equation::new(row, constant.clone());
        let Some(factor) = value.coefficient(target) else {
            self.forget(target, scope)?;
            return self.insert(&value.combined(&Int::ONE, &unit, &Int::ONE), scope).map(drop);
        };
        // The old value is the new one, less the other terms, over `factor`.
        let shift = value.combined(&Int::ONE, &unit, &Int::ONE);
        let substitute = |equation: &mut Equation| {
            if let Some(coefficient) = equation.coefficient(target).cloned() {
                equation.cancel(&coefficient, &shift, factor);
            }
        };
        if row.len() == 1 {
            self.equations.iter_mut().for_each(substitute);
            self.trim(scope);
            return Ok(());
        }
        let moved: Vec<_> = self.equations.extract_if(.., |equation| equation.coefficient(target).is_some()).collect();
        for mut equation in moved {
            substitute(&mut equation);
            self.insert(&equation, scope)?;
        }
        Ok(())
    }

    fn leq(&self, other: &Karr) -> bool {
        let holds = |equation: &Equation| {
            self.position(equation.pivot().0).is_ok_and(|index| {
                self.equations[index] == *equation || self.reduced(equation).0 == Equation::new(&[], Int::ZERO)
            })
        };
        other.equations.len() <= self.equations.len() && other.equations.iter().all(holds)
    }

    fn equals(&self, other: &Karr) -> bool {
        self == other
    }

    /// Adds the generators of `other`: a direction for each dimension that is no pivot, and a point.
    fn join(&mut self, other: &Karr, scope: &Scope) -> Result<()> {
        let mut generator = vec![Int::ZERO; self.dimensions + 1];
        for (free, mentions) in other.mentions().iter().enumerate() {
            if other.position(free).is_ok() {
                continue;
            }
            let pivot_values = mentions.iter().map(|(equation, _)| &equation.pivot().1);
            generator[free] = pivot_values.fold(Int::ONE, |lcm, value| value / &lcm.gcd(value) * lcm);
            for (equation, coefficient) in mentions {
                let (pivot, pivot_value) = equation.pivot();
                generator[*pivot] = -(&generator[free] / pivot_value * *coefficient);
            }
            let value_of = |equation: &Equation| {
                let constant = &equation.constant * &generator[other.dimensions];
                equation.terms.iter().fold(constant, |sum, (dim, coefficient)| sum + coefficient * &generator[*dim])
            };
            self.extend(value_of, scope)?;
            generator.fill(Int::ZERO);
        }
        Ok(())
    }

    fn meet(&mut self, other: &Karr, scope: &Scope) -> Result<bool> {
        for equation in &other.equations {
            if !self.insert(equation, scope)? {
                return Ok(false);
            }
        }
        Ok(self.has_integer_point())
    }

    fn constraints(&self, visit: &mut dyn FnMut(&Row, Bounds)) {
        for Equation { terms, constant } in &self.equations {
            visit(terms, Bounds::point(-constant));
        }
    }

    fn heap_bytes(&self) -> usize {
        self.equations.capacity() * size_of::<Equation>()
            + self.equations.iter().map(Equation::heap_bytes).sum::<usize>()
    }
}
