//! Cargo wants a target before it fetches the dependencies of a package.
