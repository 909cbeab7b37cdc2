//! Fixed limits. Input past one of them is refused with `ErrorKind::Limit`.

/// Nodes in a graph.
pub(crate) const NODES: usize = 1 << 26;
/// Edges in a graph.
pub(crate) const EDGES: usize = 1 << 28;
/// Facts in a bit-set domain.
pub(crate) const FACTS: usize = 1 << 28;
/// Elements of a finite lattice.
pub(crate) const ELEMENTS: usize = 4096;
/// Bytes in the name of an element of a product of finite lattices.
pub(crate) const ELEMENT_NAME_BYTES: usize = 4096;
/// Domains in a tree of products, liftings and duals, whose operations recurse.
pub(crate) const PARTS: usize = 64;
/// Partitions of a state. A join compares each with each.
pub(crate) const PARTITIONS: u64 = 256;
/// Variables in a problem.
pub(crate) const VARIABLES: usize = 1 << 26;
/// Expressions, statements or listed facts in a problem.
pub(crate) const ITEMS: usize = 1 << 30;
/// Nesting of an expression. Domains recurse over expressions, and must fit a 256 KiB stack.
pub(crate) const EXPRESSION_DEPTH: u16 = 256;
/// Operators in an expression, counting a shared operand once for each use.
pub(crate) const EXPRESSION_SIZE: u32 = 1 << 18;
/// Bits in a literal. A domain that computes a larger number covers it soundly instead.
pub(crate) const NUMBER_BITS: u64 = 4096;
/// Freed objects of one kind whose memory is kept for reuse.
pub(crate) const SPARE_OBJECTS: usize = 16;
/// Bytes in one value of a host's lattice.
pub(crate) const VALUE_BYTES: usize = 1 << 28;
/// Bytes in a problem file.
pub(crate) const FILE_BYTES: usize = 1 << 30;
