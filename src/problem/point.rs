//! The places of a program that have a value.

use super::Problem;
use crate::graph::Direction;
use crate::program::{Site, Stmt};

/// The place in a node or an edge that has `offset` statements before it in program order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Point {
    pub(crate) site: Site,
    pub(crate) offset: u32,
}

impl Point {
    /// The offset that stands for "all of them".
    pub(crate) const END: u32 = u32::MAX;

    pub(crate) fn before(site: Site) -> Point {
        Point { site, offset: 0 }
    }

    pub(crate) fn after(site: Site) -> Point {
        Point { site, offset: Point::END }
    }

    /// Whether it is the point before or after its site, which every site has.
    #[inline]
    pub(crate) fn is_end(self) -> bool {
        self.offset == 0 || self.offset == Point::END
    }

    /// It, and the same offset in each later site of its kind.
    #[inline]
    pub(crate) fn and_following(self) -> impl Iterator<Item = Point> {
        (0..).map(move |distance| Point { site: self.site.advanced(distance), ..self })
    }

    /// Where values flow into the site.
    pub(crate) fn entering(site: Site, direction: Direction) -> Point {
        if direction == Direction::Forward { Point::before(site) } else { Point::after(site) }
    }

    /// Where values flow out of the site.
    pub(crate) fn leaving(site: Site, direction: Direction) -> Point {
        Point::entering(site, direction.reversed())
    }

    /// The statements through which a value flows to get here, and whether this is where it leaves the site.
    #[inline]
    pub(crate) fn upstream(self, problem: &Problem) -> (&[Stmt], bool) {
        let statements = problem.code().at(self.site);
        let (before, after) = statements.split_at(statements.len().min(self.offset as usize));
        match problem.direction {
            Direction::Forward => (before, after.is_empty() && self.offset != 0),
            Direction::Backward => (after, self.offset == 0),
        }
    }
}
