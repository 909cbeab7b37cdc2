mod bit_counts;
mod domains;
mod operators;
mod overflow;
mod samples;
