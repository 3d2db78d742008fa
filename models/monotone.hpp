#pragma once

// The branch through which alone the constrained columns reach the outputs. It adds terms
//
//   direction · softplus(gate) · ψ(Σ sign_k · softplus(weight_k) · x_k + shift)
//
// Each x_k rises with its column. The gate and the shift are further outputs of the last layer,
// which sees only the other columns. So any weights keep the order, and the sampler meets no wall.
//
// A straight term has ψ(z) = z and no shift, and reads one run of inputs. A bent one has ψ = tanh
// and reads them all, so that the constrained columns can interact.

#include <cstddef>
#include <vector>

namespace hfhr::models {

struct Constraints {
  /// Neighbouring inputs, or one output, and the way in which they go: 1 or −1.
  struct Run {
    std::size_t first = 0;
    std::size_t count = 1;
    int sign = 1;
  };

  std::vector<Run> inputs;
  /// The first is the prediction, which alone has bent terms.
  std::vector<Run> outputs;
  std::size_t bent_terms = 0;
};

struct MonotoneTerm {
  std::size_t output;
  int direction;
  std::vector<std::size_t> inputs;
  std::vector<int> signs;
  bool is_bent;
  /// Among the last layer's outputs. A shift follows its gate.
  std::size_t gate;
  /// Among the branch's weights.
  std::size_t first_weight;

  std::size_t gates_end() const { return gate + (is_bent ? 2 : 1); }
  std::size_t weights_end() const { return first_weight + inputs.size(); }
};

/// Their gates follow so many `outputs`.
inline std::vector<MonotoneTerm> terms_for(const Constraints& constraints, std::size_t outputs) {
  std::vector<MonotoneTerm> terms;
  const auto add = [&](Constraints::Run output, const std::vector<Constraints::Run>& runs,
                       bool is_bent) {
    MonotoneTerm term{output.first,
                      output.sign,
                      {},
                      {},
                      is_bent,
                      terms.empty() ? outputs : terms.back().gates_end(),
                      terms.empty() ? 0 : terms.back().weights_end()};
    for (const Constraints::Run& run : runs) {
      for (std::size_t i = 0; i < run.count; ++i) term.inputs.push_back(run.first + i);
      term.signs.resize(term.inputs.size(), run.sign);
    }
    terms.push_back(term);
  };
  for (const Constraints::Run& output : constraints.outputs) {
    for (const Constraints::Run& run : constraints.inputs) add(output, {run}, false);
  }
  for (std::size_t i = 0; i < constraints.bent_terms && !constraints.outputs.empty(); ++i)
    add(constraints.outputs[0], constraints.inputs, true);
  return terms;
}

}  // namespace hfhr::models
