mod operators;
mod samples;
