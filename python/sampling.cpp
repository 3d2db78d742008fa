// All of this runs on the caller's thread, with the interpreter's lock, since it calls back at each
// step.

#include "python/sampling.hpp"

#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "api/internals.hpp"
#include "checks/density_chains.hpp"
#include "density/sample.hpp"
#include "python/arrays.hpp"
#include "sampler/tensor_tuning.hpp"

namespace hfhr::python {
namespace {

const Spelling kSpelling{true, {{"seed", "random_state"}}};

nb::tuple sample(const nb::callable& evaluate, const std::vector<std::vector<double>>& starts,
                 const nb::dict& given) {
  Chains chains = with_spelling(kSpelling, [&] {
    density::Task task =
        density::task_for(density::sample_settings(to_settings(given, kSpelling)), starts);
    task.density = [&](std::span<const double> points, std::span<double> values,
                       std::span<double> gradients) {
      if (PyErr_CheckSignals() != 0) throw nb::python_error();
      const nb::object both = evaluate(to_array(std::vector(points.begin(), points.end())));
      std::copy_n(nb::cast<Values<double>>(both[0]).data(), values.size(), values.begin());
      std::copy_n(nb::cast<Values<double>>(both[1]).data(), gradients.size(), gradients.begin());
    };
    return density::sample_chains(task, kSpelling);
  });
  return nb::make_tuple(
      chains.chains, to_array(std::move(chains.draws)), to_array(std::move(chains.log_densities)),
      to_array(std::move(chains.step_sizes)), to_array(std::move(chains.divergences)),
      to_array(std::move(chains.r_hat)), to_array(std::move(chains.ess)),
      nb::make_tuple(chains.verdict.level, chains.verdict.text, chains.verdict.next));
}

// A tensor of PyTorch, with the methods of LibTorch's that the tuner uses.
struct Tensor {
  static const nb::object& plain(const Tensor& tensor) { return tensor.held; }
  static auto plain(auto number) { return number; }

#define HFHR_METHOD(name) \
  Tensor name(const auto&... values) const { return {held.attr(#name)(plain(values)...)}; }
  HFHR_METHOD(add)
  HFHR_METHOD(sub)
  HFHR_METHOD(mul)
  HFHR_METHOD(div)
  HFHR_METHOD(square)
  HFHR_METHOD(sqrt)
  HFHR_METHOD(rsqrt)
  HFHR_METHOD(sum)
  HFHR_METHOD(mean)
  HFHR_METHOD(minimum)
  HFHR_METHOD(gt)
  HFHR_METHOD(where)
  HFHR_METHOD(nan_to_num)
  HFHR_METHOD(clone)
  HFHR_METHOD(zero_)
  HFHR_METHOD(copy_)
#undef HFHR_METHOD

  template <class Number>
  Number item() const {
    return nb::cast<Number>(held.attr("item")());
  }
  std::int64_t dim() const { return nb::cast<std::int64_t>(held.attr("dim")()); }
  std::int64_t numel() const { return nb::cast<std::int64_t>(held.attr("numel")()); }
  std::int64_t size(int axis) const { return nb::cast<std::int64_t>(held.attr("size")(axis)); }
  bool defined() const { return held.is_valid(); }

  nb::object held;
};

// For each stage: q from p, g and the first normal; then p from p, g and both normals.
nb::list coefficients_of(const sampler::Step& step) {
  nb::list stages;
  for (const sampler::Stage& stage : step) {
    const sampler::Move& move = stage.move;
    const sampler::NoiseFactor noise = sampler::factor_noise(move);
    stages.append(nb::make_tuple(move.q_from_p, move.q_from_g, noise.x_from_first, move.p_from_p,
                                 move.p_from_g, noise.y_from_first, noise.y_from_second));
  }
  return stages;
}

// `parts` has a position, a gradient and a dictionary of state for each parameter.
nb::tuple tune(sampler::SelfTuning& tuning, const nb::list& parts) {
  using State = sampler::TunedState<Tensor>;
  std::vector<State> states(parts.size());
  std::vector<sampler::TunedPart<Tensor>> all;
  for (std::size_t i = 0; i < parts.size(); ++i) {
    const auto state = nb::cast<nb::dict>(parts[i][2]);
    for (const auto& [name, member] : State::kMembers) {
      if (state.contains(name)) (states[i].*member).held = state[name];
    }
    all.push_back({{parts[i][0]}, {parts[i][1]}, &states[i]});
  }
  const sampler::Order order = sampler::tune<Tensor>(tuning, all, 0);
  for (std::size_t i = 0; i < parts.size(); ++i) {
    for (const auto& [name, member] : State::kMembers) parts[i][2][name] = (states[i].*member).held;
  }
  return nb::make_tuple(order.is_rejected ? nb::list() : coefficients_of(order.step),
                        order.has_diverged);
}

nb::tuple judge_optimizer(const std::vector<double>& series, const std::vector<double>& virials,
                          std::size_t steps, std::size_t divergences, bool is_tuned) {
  const checks::Verdict verdict = checks::judge_chains({.chains = 1,
                                                        .draws = series,
                                                        .quantities = 2,
                                                        .virials = virials,
                                                        .coordinates = 1,
                                                        .steps = steps,
                                                        .divergences = divergences,
                                                        .is_tuned = is_tuned,
                                                        .is_summary = true})
                                      .verdict;
  return nb::make_tuple(verdict.level(), verdict.text.worded(kSpelling),
                        verdict.next.worded(kSpelling));
}

}  // namespace

void define_sampling(nb::module_& module) {
  module.def("sample", &sample);
  module.def("validate", [](const nb::dict& given) {
    with_spelling(kSpelling, [&] { fitting::validate_values(to_settings(given, kSpelling)); });
  });
  // The flow that opens a step, if it has one, and then the rest.
  module.def("published_step",
             [](const std::string& scheme, double step_size, double gamma, double alpha) {
               return coefficients_of(
                   sampler::plan_step({sampler::kSchemes(scheme), step_size, gamma, alpha}));
             });
  module.def("judge_optimizer", &judge_optimizer);
  nb::class_<sampler::SelfTuning>(module, "SelfTuning")
      .def("__init__",
           [](sampler::SelfTuning* tuning, const std::string& scheme, std::size_t warmup,
              double gamma, double alpha) {
             new (tuning) sampler::SelfTuning({.scheme = sampler::kSchemes(scheme),
                                               .warmup = warmup,
                                               .gamma = gamma,
                                               .alpha = alpha});
           })
      .def("tune", &tune)
      .def("save", &sampler::SelfTuning::save)
      .def("load", [](sampler::SelfTuning& tuning, const std::vector<double>& saved) {
        return tuning.load(saved);
      });
}

}  // namespace hfhr::python
