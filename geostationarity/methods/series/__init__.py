"""Maps in order of time or depth: one joint model, sums over its slices, and a pooled test."""
