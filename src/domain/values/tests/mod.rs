mod domains;
mod operators;
mod samples;
