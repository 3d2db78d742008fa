// How the tuner treats one coordinate, for vectors of the processor and for tensors. It is included
// inside a namespace that defines least(a, b), times(a, number) and root(a) for them.

/// The bound keeps one freak gradient from freezing a coordinate.
template <class V>
V next_mean_square(const V& mean_square, const V& gradient, const V& precision, const V& share) {
  const V square = least(gradient * gradient, times(mean_square + precision, 1e4));
  return mean_square + share * (square - mean_square);
}

template <class V>
V scale_for(const V& mean_square, const V& floor, const V& prior_curvature, const V& step_size) {
  return step_size / root(mean_square + floor + prior_curvature);
}
