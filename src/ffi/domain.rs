//! Domains
//!
//! A domain says what the values of a problem are. It never changes, and many problems can share it.
//! However it was made, it is freed with kildall_domain_free. Below its values lies one more,
//! "unreachable", which no transfer and no operation of your own lattice ever sees.

use std::ffi::c_char;
use std::rc::Rc;

use super::call::{call, callback_safe, freeing, unknown_enum};
use super::context::Context;
use super::pointer::{ContextPtr, Out, Request, Text};
use super::status::Status;
use crate::domain::{self, Bits, Composite, Finite};
use crate::error::{Result, error};
use crate::lattice::{self, ErasedLattice};
use crate::solve::Repertoire;

/// The handle of a domain.
pub type Domain = u64;

impl Context {
    /// Makes a handle for a new domain, whose plain problems `repertoire` can solve. The parts of a combined domain
    /// have handed over what they need themselves.
    #[inline]
    pub(super) fn add_domain(&self, repertoire: &'static Repertoire, domain: lattice::Domain) -> Result<Domain> {
        self.hand_over(repertoire);
        self.domains.insert(domain)
    }
}

/// How bit sets are joined where paths meet.
pub type Join = u32;
/// By union: a fact holds on some path, as in liveness and reaching definitions.
pub const KILDALL_JOIN_MAY: Join = 0;
/// By intersection: a fact holds on every path, as in available expressions.
pub const KILDALL_JOIN_MUST: Join = 1;

#[inline]
pub(super) fn join_of(join: Join) -> Result<domain::Join> {
    match join {
        KILDALL_JOIN_MAY => Ok(domain::Join::Union),
        KILDALL_JOIN_MUST => Ok(domain::Join::Intersection),
        _ => Err(unknown_enum("join", join)),
    }
}

/// Makes the domain of sets of the facts 0 to `fact_count` - 1. A set is (`fact_count` + 63) / 64 words,
/// and fact f is bit f % 64 of word f / 64. The boundary starts as the empty set.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_domain_new_bits(
    context: ContextPtr,
    join: Join,
    fact_count: u32,
    domain: Out<Domain>,
) -> Status {
    call(context.with_result(&domain), |context| {
        let out = domain.required("domain")?;
        let bits: Rc<dyn ErasedLattice> = context.bit_domains.share(Bits::new(join_of(join)?, fact_count.into())?);
        out.put(context.add_domain(Repertoire::BIT_SETS, bits.into())?)
    })
}

/// Makes a domain of integer variables: "precise", which is the one to start from, "precise+polyhedra", "parity",
/// "sign", "constant", "congruence", "known-bits", "interval", "karr", "octagon", "polyhedra", "collecting", or a reduced
/// product such as "interval+congruence". At the boundary each variable starts as any value of its type. These domains
/// run forward only. Fails with KILDALL_ERROR_INVALID_ARGUMENT for another name.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_domain_new_numeric(context: ContextPtr, name: Text, domain: Out<Domain>) -> Status {
    call(context.with_result(&domain), |context| {
        domain.required("domain")?.put(context.add_domain(Repertoire::FULL, domain::by_name(&name.required("name")?)?)?)
    })
}

/// Frees a domain. What has been made from it stays valid.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_domain_free(context: ContextPtr, domain: Domain) -> Status {
    freeing(context, |context| context.domains.remove(domain, "domain").map(drop))
}

/// The domain's name as a problem file spells it, such as "bits may 8". Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_domain_name(context: ContextPtr, domain: Domain, name: Out<*const c_char>) -> Status {
    callback_safe(context.with_result(&name), |context| {
        name.required("name")?.put(context.lend_text(crate::text::spelling(&*context.domains.get(domain, "domain")?)))
    })
}

/// How many facts a bit set has, elements a finite lattice, or parts a combined domain. Fails with
/// KILDALL_ERROR_UNSUPPORTED for any other. Callback-safe.
#[unsafe(no_mangle)]
pub extern "C" fn kildall_domain_size(context: ContextPtr, domain: Domain, size: Out<u32>) -> Status {
    callback_safe(context.with_result(&size), |context| {
        let (out, domain) = (size.required("size")?, context.domains.get(domain, "domain")?);
        let size = (domain.downcast().map(|bits: &Bits| bits.facts))
            .or(domain.downcast().map(|finite: &Finite| finite.elements().end))
            .or(domain.downcast().map(|composite: &Composite| composite.parts.len() as u32));
        out.put(size.ok_or_else(|| error!(Unsupported, "domain `{}` has no size", domain.name()))?)
    })
}
