//! A polyhedron as a cone of one more dimension, in both of its descriptions, both minimal.
//!
//! Rows of either kind are added one at a time by the double description method (Motzkin, Raiffa,
//! Thompson and Thrall, 1953; Chernikova, 1968), with the adjacency tests of Le Verge ("A note on
//! Chernikova's algorithm", 1992). The two kinds are dual, so one routine serves for both.

use smallvec::SmallVec;

use super::coefficient::{Coefficient, cancel, dot, negate};
use super::description::{Description, Loose};
use super::incidence::{Incidence, RowIndices};
use super::widening::Chain;
use super::work::{Attempt, Interruption, Work};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum RowKind {
    Constraints,
    Generators,
}

impl RowKind {
    fn dual(self) -> RowKind {
        if self == RowKind::Constraints { RowKind::Generators } else { RowKind::Constraints }
    }
}

/// The constraints imply that column 0 is not negative, and some generator is a vertex.
#[derive(Clone, Debug)]
pub(super) struct Cone<N> {
    pub(super) constraints: Description<N>,
    pub(super) generators: Description<N>,
    /// Which one-way rows are orthogonal. Transposed only when the other way round is needed.
    incidence: Incidence,
    incidence_rows: RowKind,
    /// Empty unless this is the result of a widening.
    pub(super) chain: Chain,
}

impl<N: Coefficient> Cone<N> {
    pub(super) fn universe(dimensions: usize) -> Self {
        let mut constraints = Description::new(dimensions + 1);
        constraints.one_way.push_zeros()[0] = N::ONE;
        let mut generators = constraints.clone();
        for column in (1..=dimensions).rev() {
            generators.two_way.push_zeros()[column] = N::ONE;
        }
        Cone {
            constraints,
            generators,
            incidence: Incidence::new(1, 1),
            incidence_rows: RowKind::Generators,
            chain: Chain::default(),
        }
    }

    pub(super) fn width(&self) -> usize {
        self.constraints.width()
    }

    pub(super) fn vertices(&self) -> impl Iterator<Item = &[N]> {
        self.generators.one_way.rows().filter(|generator| !generator[0].is_zero())
    }

    pub(super) fn coefficients(&self) -> impl Iterator<Item = &N> {
        self.constraints.rows().chain(self.generators.rows()).flat_map(|(row, _)| row)
    }

    pub(super) fn heap_bytes(&self) -> usize {
        size_of::<Self>()
            + self.constraints.heap_bytes()
            + self.generators.heap_bytes()
            + self.incidence.heap_bytes()
            + self.chain.heap_bytes()
    }

    pub(super) fn convert<M: Coefficient>(&self) -> Attempt<Cone<M>> {
        let converted = self.with_descriptions(self.constraints.convert()?, self.generators.convert()?);
        Ok(Cone { chain: self.chain.clone(), ..converted })
    }

    /// The one-way rows must correspond to this cone's, one for one.
    pub(super) fn with_descriptions<M>(&self, constraints: Description<M>, generators: Description<M>) -> Cone<M> {
        Cone {
            constraints,
            generators,
            incidence: self.incidence.clone(),
            incidence_rows: self.incidence_rows,
            chain: Chain::default(),
        }
    }

    /// For each inequality, the generators on it.
    pub(super) fn facets(&self) -> Incidence {
        if self.incidence_rows == RowKind::Constraints { self.incidence.clone() } else { self.incidence.transposed() }
    }

    /// Intersects with constraints, or takes the hull with generators.
    pub(super) fn add(&mut self, kind: RowKind, new: &Description<N>, work: &mut Work<'_>) -> Attempt {
        if new.len() == 0 {
            return Ok(());
        }
        self.orient(kind.dual());
        let (own, dual) = match kind {
            RowKind::Constraints => (&mut self.constraints, &mut self.generators),
            RowKind::Generators => (&mut self.generators, &mut self.constraints),
        };
        let mut conversion = Conversion { own, dual, incidence: &mut self.incidence, work };
        let (mut has_pivoted, mut has_cut) = (false, false);
        // Directions go before vertices, and the constraints of a cone before the others: they remove the most.
        for is_homogeneous in [true, false] {
            for (row, is_two_way) in
                new.rows().filter(|&(row, is_two_way)| (is_two_way || row[0].is_zero()) == is_homogeneous)
            {
                if conversion.pivot(row, is_two_way)? {
                    has_pivoted = true;
                } else {
                    has_cut |= conversion.cut(row, is_two_way)?;
                }
            }
        }
        if has_cut {
            self.vertices().next().ok_or(Interruption::Empty)?;
            self.remove_redundant(kind, work)?;
        }
        if has_cut || has_pivoted { self.reduce(work) } else { Ok(()) }
    }

    pub(super) fn reduce(&mut self, work: &mut Work<'_>) -> Attempt {
        self.constraints.reduce(work)?;
        self.generators.reduce(work)
    }

    fn orient(&mut self, rows: RowKind) {
        if self.incidence_rows != rows {
            self.incidence = self.incidence.transposed();
            self.incidence_rows = rows;
        }
    }

    /// A row that touches all of the dual's is two-way, and one that touches no more than another is redundant.
    fn remove_redundant(&mut self, kind: RowKind, work: &mut Work<'_>) -> Attempt {
        self.orient(kind);
        let own = if kind == RowKind::Constraints { &mut self.constraints } else { &mut self.generators };
        work.spend(own.one_way.len().pow(2))?;
        for row in (0..own.one_way.len()).rev() {
            if self.incidence.is_full(row) {
                own.two_way.push(&own.one_way[row]);
                own.one_way.swap_remove(row);
                self.incidence.swap_remove(row);
            }
        }
        for row in (0..own.one_way.len()).rev() {
            if self.incidence.is_dominated(row) {
                own.one_way.swap_remove(row);
                self.incidence.swap_remove(row);
            }
        }
        Ok(())
    }
}

/// Adds rows to `own` and keeps `dual` minimal. The comments speak of adding constraints.
struct Conversion<'a, 'w, N> {
    own: &'a mut Description<N>,
    dual: &'a mut Description<N>,
    /// A row for each ray, a column for each inequality.
    incidence: &'a mut Incidence,
    work: &'a mut Work<'w>,
}

impl<N: Coefficient> Conversion<'_, '_, N> {
    /// If a line crosses the constraint, slides every other generator along it onto the constraint.
    fn pivot(&mut self, constraint: &[N], is_equality: bool) -> Attempt<bool> {
        self.work.spend(N::effort(constraint) * self.dual.len())?;
        // The lines are in echelon form or near it, and the last that will do disturbs that least.
        for index in (0..self.dual.two_way.len()).rev() {
            let mut slope = dot(constraint, &self.dual.two_way[index])?;
            if slope.is_zero() {
                continue;
            }
            let mut line: Loose<N> = self.dual.two_way[index].iter().cloned().collect();
            self.dual.two_way.swap_remove(index);
            if slope.sign().is_lt() {
                negate(&mut line)?;
                slope = slope.negated()?;
            }
            self.dual.edit_rows(|generator| {
                let value = dot(constraint, generator)?;
                if value.is_zero() {
                    return Ok(());
                }
                self.work.spend(N::effort(generator) + N::effort(&line))?;
                cancel(generator, &value, &line, &slope)
            })?;
            if is_equality {
                self.own.two_way.push(constraint);
            } else {
                self.own.one_way.push(constraint);
                self.incidence.push_full_row();
                let column = self.incidence.push_column();
                (0..self.dual.one_way.len()).for_each(|ray| self.incidence.set(ray, column));
                self.dual.one_way.push(&line);
            }
            return Ok(true);
        }
        Ok(false)
    }

    /// Replaces the rays that break the constraint by the points where their edges cross it. Returns
    /// whether there were any.
    fn cut(&mut self, constraint: &[N], is_equality: bool) -> Attempt<bool> {
        let count = self.dual.one_way.len();
        let mut values = SmallVec::<[N; 32]>::new();
        for ray in self.dual.one_way.rows() {
            values.push(dot(constraint, ray)?);
        }
        let breaks = |value: &N| if is_equality { !value.is_zero() } else { value.sign().is_lt() };
        if !values.iter().any(breaks) {
            return Ok(false);
        }
        self.cross_edges(&values)?;
        if is_equality {
            self.own.two_way.push(constraint);
        } else {
            self.own.one_way.push(constraint);
            let column = self.incidence.push_column();
            let lies_on_it = |&ray: &usize| values.get(ray).is_none_or(N::is_zero);
            (0..self.dual.one_way.len()).filter(lies_on_it).for_each(|ray| self.incidence.set(ray, column));
        }
        for ray in (0..count).rev().filter(|&ray| breaks(&values[ray])) {
            self.dual.one_way.swap_remove(ray);
            self.incidence.swap_remove(ray);
        }
        Ok(true)
    }

    /// Appends a ray for each edge whose ends have values of opposite signs.
    fn cross_edges(&mut self, values: &[N]) -> Attempt {
        let count = values.len();
        let mut inside = RowIndices::new();
        inside.extend((0..count).filter(|&ray| values[ray].sign().is_gt()));
        // An edge lies on at least this many inequalities.
        let needed = self.own.width().saturating_sub(self.own.two_way.len() + self.dual.two_way.len() + 2);
        let bytes_each = self.own.width() * size_of::<N>() + self.incidence.row_bytes();
        let (rays, mut neighbours) = (&mut self.dual.one_way, RowIndices::new());
        for outer in (0..count).filter(|&ray| values[ray].sign().is_lt()) {
            self.work.spend(self.incidence.find_neighbours(outer, &inside, needed, count, &mut neighbours))?;
            for inner in neighbours.drain(..) {
                self.work.spend(4 * (N::effort(&rays[inner]) + N::effort(&rays[outer])))?;
                self.incidence.push_intersection(inner, outer);
                let crossing = rays.duplicate(outer);
                let (crossing, inner_ray) = rays.pair(crossing, inner);
                cancel(crossing, &values[outer], inner_ray, &values[inner])?;
            }
            self.work.admit(rays.len(), bytes_each)?;
        }
        Ok(())
    }
}
