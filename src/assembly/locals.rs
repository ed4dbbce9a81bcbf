//! The local matrices and vectors of one batch: the contraction, and the terms that go with it.

use super::batch::BatchSite;
use super::comoving::Comoving;
use super::contraction::{Block, Contraction, Curvature, Functions, Local, Top};
use super::metric::{Metric, mean};
use super::penalty::Penalty;
use crate::form::channels::{
    ADVECTION, Channels, FLUX, STABILISATION, TRANSPORT, TRANSPORTED_FLUX,
};
use crate::motion::geometry::Geometry;
use crate::polynomial::lanes::{Lanes, dot, vectorised};
use crate::polynomial::products::{View, ViewMut, add_weighted};
use crate::polynomial::sizes::with_sizes;
use crate::polynomial::symmetric::Symmetric;
use crate::space::Field;
use crate::space::numbering::entry;
use crate::space::table::Table;
use std::sync::Arc;

type Vector = [Lanes; 2];

/// Turns channels into local matrices and vectors.
#[derive(Default)]
pub(super) struct Locals {
    pub geometry: Geometry,
    pub metric: Metric,
    pub comoving: Comoving,
    /// 0 in the cells that stay on the reference mesh, and so take no correction for the map, and 1 elsewhere.
    pub moving: Lanes,
    /// For each component; empty for the classical form of transport.
    pub penalties: Vec<Penalty>,
    /// The cell means that multiply the metric's defect, for each block and for each load.
    /// Empty where there is nothing to correct.
    drifts: Vec<Drift>,
    fluxes: Vec<Vector>,
    contraction: Contraction,
    state: Vec<Lanes>,
    state_top: Vec<Lanes>,
    defects: Vec<Lanes>,
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Drift {
    advection: Vector,
    transport: Vector,
}

/// One pair of components, and what to do with it.
#[derive(Clone, Copy)]
pub(super) struct Pair<'a> {
    pub channels: &'a Channels,
    pub test: usize,
    pub trial: usize,
    /// Whether these are the operator's channels, which alone take penalties and corrections.
    pub is_operator: bool,
    pub curvature: Option<&'a [Curvature]>,
    /// If given, the result is the matrix times this state: a single column.
    pub state: Option<&'a Field>,
}

/// The basis functions of a space on a batch.
pub(super) fn functions(table: &Table, batch: usize, with_top: bool) -> Functions<'_> {
    let has_top = with_top && !table.element.has_full_gradient;
    let remainder = has_top.then(|| table.remainder(batch)).flatten();
    Functions {
        projections: table.projections(batch),
        top: remainder.map(|remainder| Top {
            polynomials: &remainder.top_polynomials,
            gradients: &remainder.top_gradients,
        }),
    }
}

impl Locals {
    /// Takes the means of the first-order terms, or forgets them. Returns whether there are any.
    pub fn measure_drifts(&mut self, channels: Option<&Channels>) -> bool {
        self.drifts.clear();
        self.fluxes.clear();
        let Some(channels) = channels else {
            return false;
        };
        let (geometry, none, moving) = (&self.geometry, Vector::default(), self.moving);
        let drift = |block: usize, vector| match channels.used[block].has(vector) {
            true => mean(geometry, channels.block(block), vector).map(|part| part * moving),
            false => none,
        };
        self.drifts
            .extend((0..channels.used.len()).map(|block| Drift {
                advection: drift(block, ADVECTION),
                transport: drift(block, TRANSPORT),
            }));
        self.fluxes.extend(
            (0..channels.components).map(|c| match channels.loaded[c].has(FLUX) {
                true => mean(geometry, channels.load(c), FLUX).map(|part| part * moving),
                false => none,
            }),
        );
        self.drifts.iter().any(|drift| *drift != Drift::default())
            || self.fluxes.iter().any(|flux| *flux != none)
    }

    /// The local matrix of a pair of components, or its product with a state.
    pub fn block(&mut self, site: &BatchSite<'_>, pair: Pair<'_>) -> Local<'_> {
        let (channels, batch) = (pair.channels, site.index);
        let number = pair.test * channels.components + pair.trial;
        let (test_table, trial_table) = (site.table(pair.test), site.table(pair.trial));
        let block = Block {
            geometry: &self.geometry,
            products: &test_table.tiling.products,
            coefficients: channels.block(number),
            used: channels.used[number],
            curvature: pair.curvature,
        };
        let penalty = self.penalties.get(pair.test).filter(|_| pair.is_operator);
        let test = functions(
            test_table,
            batch,
            penalty.is_some() && block.used.has(TRANSPORT),
        );
        let mut trial = functions(
            trial_table,
            batch,
            penalty.is_some() && block.used.has(ADVECTION),
        );

        let values = pair.state.map(|state| {
            let numbers = site.basis.numbers(pair.trial);
            let value = |dof: usize, _| entry(numbers, state.dofs(), dof);
            let values = &*trial_table.gather(batch, 1, value, &mut self.state);
            trial.projections = state.projections(batch, pair.trial);
            if let Some(top) = &mut trial.top {
                let rows = top.gradients.len() / values.len();
                ViewMut::within(&mut self.state_top, rows, 1).product(
                    View::new(top.gradients, rows, values.len()),
                    View::new(values, values.len(), 1),
                );
                top.gradients = &self.state_top;
            }
            values
        });
        let mut local = with_sizes!(test_table, |sizes| self
            .contraction
            .block(sizes, block, test, trial));

        let tables = site.basis.tables();
        let stabilisation = Arc::ptr_eq(&tables[pair.test], &tables[pair.trial])
            .then(|| {
                (
                    &test_table.batches[batch].stabilisation,
                    stabilisation_weight(block),
                )
            })
            .filter(|term| term.1 != Lanes::ZERO);
        let penalty = penalty
            .filter(|own| {
                pair.test == pair.trial && (own.weight != Lanes::ZERO || own.advection.is_some())
            })
            .and_then(|own| Some((own, test_table.remainder(batch)?)));
        match (
            stabilisation,
            penalty.map(|(own, remainder)| (&remainder.penalty, own.weight)),
        ) {
            (Some(first), Some(second)) => add_symmetric(local.entries, [first, second], values),
            (Some(term), None) | (None, Some(term)) => add_symmetric(local.entries, [term], values),
            (None, None) => {}
        }
        if let Some((own, remainder)) = penalty
            && let Some([x, y]) = own.advection
        {
            let [first, second] = remainder.oriented(test_table, batch);
            add_symmetric(local.entries, [(first, x), (second, y)], values);
        }
        if pair.is_operator && pair.test == pair.trial {
            (self.comoving).add_to(&mut local, (pair.test, site.dofs(pair.test).len()), values);
        }
        if let Some(&drift) = self.drifts.get(number).filter(|_| pair.is_operator) {
            subtract_defects(
                &mut local,
                (&self.metric, &mut self.defects),
                (site, pair),
                drift,
                values,
            );
        }
        local
    }

    /// The local vector of a component, and the load tested with 1.
    pub fn load(
        &mut self,
        site: &BatchSite<'_>,
        channels: &Channels,
        component: usize,
    ) -> (&mut [Lanes], Lanes) {
        let (table, used) = (site.table(component), channels.loaded[component]);
        let test = functions(
            table,
            site.index,
            !self.penalties.is_empty() && used.has(TRANSPORTED_FLUX),
        );
        let loads = (channels.load(component), used);
        let (local, total) = with_sizes!(table, |sizes| self.contraction.load(
            sizes,
            &self.geometry,
            loads,
            test
        ));
        if let Some(&flux) = self
            .fluxes
            .get(component)
            .filter(|&&flux| flux != Vector::default())
        {
            let defects = self
                .metric
                .defects(site.dofs(component), flux, &mut self.defects);
            add_weighted(local, -Lanes::ONE, defects);
        }
        (local, total)
    }
}

/// Adds weighted matrices to a local matrix, or their products with `values` to a local vector.
#[inline]
fn add_symmetric<const N: usize>(
    local: &mut [Lanes],
    terms: [(&Symmetric, Lanes); N],
    values: Option<&[Lanes]>,
) {
    match values {
        None => Symmetric::add_sum(local, terms),
        Some(values) => terms
            .iter()
            .for_each(|(matrix, weight)| matrix.add_product(local, *weight, values)),
    }
}

/// The mean over the reference cell of the stabilisation's density.
fn stabilisation_weight(block: Block<'_>) -> Lanes {
    vectorised(
        #[inline(always)]
        || {
            let points = block.geometry.points.iter().zip(block.coefficients);
            let sum = points.fold(Lanes::ZERO, |sum, (point, given)| {
                sum + given[STABILISATION] * point.weight
            });
            sum * block.geometry.girth / block.geometry.reference_area
        },
    )
}

/// Takes out ū τ̄ · γ(v) and v̄ ᾱ · γ(u), where a bar is the cell mean.
fn subtract_defects(
    local: &mut Local<'_>,
    (metric, scratch): (&Metric, &mut Vec<Lanes>),
    (site, pair): (&BatchSite<'_>, Pair<'_>),
    drift: Drift,
    values: Option<&[Lanes]>,
) {
    let width = values.map_or(site.dofs(pair.trial).len(), |_| 1);
    if drift.transport != Vector::default() {
        let (columns, weights) = site.table(pair.trial).mean_weights(site.index);
        let state_mean = values.map(|values| [dot(weights, &values[columns.clone()])]);
        let (first, means) = state_mean
            .as_ref()
            .map_or((columns.start, weights), |mean| (0, mean));
        let defects = metric.defects(site.dofs(pair.test), drift.transport, scratch);
        for (row, &defect) in local.entries.chunks_mut(width).zip(defects) {
            std::iter::zip(&mut row[first..], means)
                .for_each(|(entry, &mean)| *entry -= defect * mean);
        }
    }
    if drift.advection != Vector::default() {
        let defects = metric.defects(site.dofs(pair.trial), drift.advection, scratch);
        let of_state = values.map(|values| [dot(defects, values)]);
        let defects = of_state.as_ref().map_or(defects, |defect| defect);
        let (rows, weights) = site.table(pair.test).mean_weights(site.index);
        for (row, &weight) in rows.zip(weights) {
            add_weighted(&mut local.entries[row * width..], -weight, defects);
        }
        if let Some(total) = &mut local.total {
            add_weighted(total, -Lanes::ONE, defects);
        }
    }
}
