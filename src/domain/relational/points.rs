//! Enumerated point sets, against which the linear domains are tested.

use std::collections::BTreeSet;

use super::{Dim, Linear};
use crate::number::{Bounds, Int};

pub(crate) type Points = BTreeSet<Vec<i64>>;

pub(crate) fn row_of(factors: &[i64]) -> Vec<(Dim, Int)> {
    factors.iter().enumerate().filter(|term| *term.1 != 0).map(|(dim, &factor)| (dim, Int::from(factor))).collect()
}

pub(crate) fn dot(factors: &[i64], point: &[i64]) -> i64 {
    factors.iter().zip(point).map(|(a, b)| a * b).sum()
}

pub(crate) fn grid(ranges: &[(i64, i64)]) -> Points {
    let extend = |points: Points, &(low, high): &(i64, i64)| {
        points.iter().flat_map(|point| (low..=high).map(move |value| [&point[..], &[value]].concat())).collect()
    };
    ranges.iter().fold(Points::from([Vec::new()]), extend)
}

pub(crate) fn extremes(points: &Points, factors: &[i64]) -> (i64, i64) {
    let values = points.iter().map(|point| dot(factors, point));
    (values.clone().min().unwrap(), values.max().unwrap())
}

pub(crate) fn between(lower: impl Into<Int>, upper: impl Into<Int>) -> Bounds {
    Bounds { lower: Some(lower.into()), upper: Some(upper.into()) }
}

/// Those of `window` that satisfy the constraints of `value`, with each coordinate moved by `origin`.
pub(crate) fn members(value: &impl Linear, mut window: Points, origin: &Int) -> Points {
    value.constraints(&mut |row, Bounds { lower, upper }| {
        window.retain(|point| {
            let sum = row.iter().fold(Int::ZERO, |sum, (dim, factor)| sum + (Int::from(point[*dim]) + origin) * factor);
            lower.as_ref().is_none_or(|lower| *lower <= sum) && upper.as_ref().is_none_or(|upper| sum <= *upper)
        });
    });
    window
}

/// The points after `target` becomes `factors` plus each of `offsets`.
pub(crate) fn images(points: &Points, target: Dim, factors: &[i64], offsets: &[i64]) -> Points {
    let image = |point: &Vec<i64>, offset| {
        let mut image = point.clone();
        image[target] = dot(factors, point) + offset;
        image
    };
    points.iter().flat_map(|point| offsets.iter().map(|offset| image(point, offset))).collect()
}
