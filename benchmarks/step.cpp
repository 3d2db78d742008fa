// Times whole steps, with their trace, beside this machine's multiply-add peak.
//
//   step          the paper's workload on both engines, and the default network
//   step widths   where the torch engine overtakes the fused one

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <random>

#include "engine/fused/fused.hpp"
#include "fitting/driver.hpp"
#include "fitting/recipe.hpp"
#include "support/machine.hpp"
#include "support/random.hpp"
#include "support/stopwatch.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "benchmarks/step.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {

// Twelve independent chains of multiply-adds, and nothing else. Returns the flops done.
double spin(std::size_t turns, float factor, float* result) {
  namespace hn = hwy::HWY_NAMESPACE;
  constexpr std::size_t kChains = 12;
  const hn::CappedTag<float, 16> d;
  const auto scale = hn::Set(d, factor);
  hn::Vec<decltype(d)> sums[kChains];
#pragma GCC unroll 12
  for (std::size_t i = 0; i < kChains; ++i) sums[i] = hn::Set(d, factor * static_cast<float>(i));
  for (std::size_t turn = 0; turn < turns; ++turn) {
#pragma GCC unroll 12
    for (auto& sum : sums) sum = hn::MulAdd(sum, scale, scale);
  }
#pragma GCC unroll 12
  for (const auto& sum : sums) *result += hn::GetLane(hn::SumOfLanes(d, sum));
  return 2.0 * static_cast<double>(kChains * turns * hn::Lanes(d));
}

}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hfhr {

HWY_EXPORT(spin);

namespace {

double peak_flops(std::size_t threads, std::size_t turns = 50'000'000) {
  support::ThreadPool pool(threads);
  std::vector<double> flops(threads);
  std::vector<float> results(threads);
  const support::Stopwatch stopwatch;
  pool.for_each(threads, [&](std::size_t i) {
    flops[i] = HWY_DYNAMIC_DISPATCH(spin)(turns, 0.5F, &results[i]);
  });
  return flops[0] * static_cast<double>(threads) / stopwatch.seconds();
}

// The time of a step does not depend on the values, so made-up rows serve.
fitting::EncodedSplit two_classes(std::size_t train_rows, std::size_t test_rows,
                                  std::size_t features) {
  support::Random random(1, support::Purpose::kStart, 0);
  std::normal_distribution<float> normal;
  fitting::EncodedSplit data;
  data.encoding.response.classes = {"0", "1"};
  data.encoding.columns.assign(features, features::plain_number(""));
  for (const auto& [set, rows] :
       {std::pair{&data.train, train_rows}, std::pair{&data.test, test_rows}}) {
    set->numbers = features;
    for (std::size_t row = 0; row < rows; ++row) {
      for (std::size_t i = 0; i < features; ++i) set->x.push_back(normal(random));
      set->observed.push_back(set->x.back() > 0 ? 1 : 0);
      set->rows.push_back(row);
    }
    data.encoding.response.encode(*set);
  }
  return data;
}

double seconds_a_step(const fitting::EncodedSplit& data, const Settings& settings,
                      std::size_t threads) {
  support::ThreadPool pool(threads);
  fitting::Driver fit(fitting::Plan(fitting::recipe_for(settings, data.shape())), data, pool,
                      nullptr);
  while (!fit.finished()) fit.advance();
  return fit.progress.seconds / static_cast<double>(fit.plan().ticks());
}

// The share of the peak that one vector of chains reaches, given the flops of one chain. A gradient
// is short enough that the best of many escapes whatever else shares the core. The peak is the best
// of as many short bursts.
double share_of_a_gradient(const fitting::EncodedSplit& data, const Settings& settings,
                           double flops) {
  const models::Architecture network = fitting::recipe_for(settings, data.shape()).network();
  const support::Lanes<float> q(network.parameters(), engine::fused::native_width(), 0.01F);
  support::Lanes<float> gradient = q;
  double least = HUGE_VAL;
  double peak = 0;
  for (const support::Stopwatch all; all.seconds() < 3;) {
    const support::Stopwatch one;
    engine::fused::gradient(network, data.train, {q, q, 1, 0, data.train.size(), gradient, {}});
    least = std::min(least, one.seconds());
    peak = std::max(peak, peak_flops(1, 100'000));
  }
  return flops * static_cast<double>(q.width()) / least / peak;
}

void time_paper_workload() {
  constexpr int kRepeats = 5;
  // Forward, the weights' gradients, and the hidden layer's deltas; nothing else is counted.
  constexpr double kUsefulFlops = 2.0 * 1000 * 156 * (2 * 22 * 10 + 3 * 10 * 2);
  const fitting::EncodedSplit data = two_classes(156, 39, 22);
  fmt::print("1,000 chains, 156 rows, 22-10-2, {}; the best of {} runs each\n",
             engine::fused::instruction_set(), kRepeats);
  fmt::print(
      "| engine | threads | ms a step | GFLOP/s | peak | of peak |\n|---|---|---|---|---|---|\n");
  const std::size_t cores = support::available_cores();
  for (const auto& [engine, threads] :
       {std::pair{"fused", cores}, std::pair{"fused", std::size_t{1}}, std::pair{"torch", cores}}) {
    const Settings settings{.hidden = {10},
                            .step_size = 0.01,
                            .chains = 1000,
                            .warmup = 0,
                            .steps = engine[0] == 'f' ? 1000 : 60,
                            .engine = engine};
    double peak = 0;
    double step = HUGE_VAL;
    for (int i = 0; i < kRepeats; ++i) {
      peak = std::max(peak, peak_flops(threads));
      step = std::min(step, seconds_a_step(data, settings, threads));
    }
    fmt::print("| {} | {} | {:.2f} | {:.1f} | {:.1f} | {:.1f}% |\n", engine, threads, 1e3 * step,
               kUsefulFlops / step / 1e9, peak / 1e9, 100 * kUsefulFlops / step / peak);
    if (threads == 1 && engine[0] == 'f') {
      fmt::print("| its gradient alone | 1 | | | | {:.1f}% |\n",
                 100 * share_of_a_gradient(data, settings, kUsefulFlops / 1000));
    }
  }
}

// A self-tuned step, with all that it does besides the gradient. Twenty columns with their curves
// are eighty inputs.
void time_default_network() {
  fitting::EncodedSplit data = two_classes(1000, 0, 80);
  fmt::print(
      "\nThe default network, 16 chains, 1,000 rows, 80 inputs, one thread\n| task | ms a step | "
      "of peak | the gradient alone |\n|---|---|---|---|\n");
  for (const bool classifies : {true, false}) {
    if (!classifies) data.encoding.response.classes.clear();
    const Settings settings{.warmup = 100, .steps = 500, .batch_size = 0};
    const models::Architecture network = fitting::recipe_for(settings, data.shape()).network();
    // Forward and the weights' gradients; and the deltas of each hidden layer.
    double multiply_adds = 2.0 * static_cast<double>(network.row_cost());
    for (const models::Layer& layer : std::span(network.layers()).subspan(1))
      multiply_adds += static_cast<double>(layer.inputs * layer.outputs);
    double peak = 0;
    double step = HUGE_VAL;
    for (int i = 0; i < 5; ++i) {
      peak = std::max(peak, peak_flops(1));
      step = std::min(step, seconds_a_step(data, settings, 1));
    }
    const double at_peak = 2 * 16 * 1000 * multiply_adds / peak;
    fmt::print("| {} | {:.2f} | {:.1f}% | {:.1f}% |\n", classifies ? "two classes" : "regression",
               1e3 * step, 100 * at_peak / step,
               100 * share_of_a_gradient(data, settings, 2 * 1000 * multiply_adds));
  }
}

void time_widths() {
  const fitting::EncodedSplit data = two_classes(1000, 0, 20);
  fmt::print(
      "16 chains, 1,000 rows, 20 inputs; ms a step\n| hidden | fused | torch |\n|---|---|---|\n");
  for (const std::vector<std::int64_t>& hidden : {std::vector<std::int64_t>{50},
                                                  {2000},
                                                  {64, 64},
                                                  {128, 128},
                                                  {256, 256},
                                                  {512, 512},
                                                  {1024, 1024}}) {
    const auto time = [&](const char* engine) {
      const Settings settings{.hidden = hidden,
                              .step_size = 1e-6,
                              .warmup = 0,
                              .steps = hidden[0] > 256 ? 4 : 30,
                              .thin = hidden[0] > 256 ? 4 : 30,
                              .trace_every = 100,
                              .engine = engine};
      return 1e3 * seconds_a_step(data, settings, support::available_cores());
    };
    fmt::print("| {} | {:.2f} | {:.2f} |\n", fmt::join(hidden, ","), time("fused"), time("torch"));
  }
}

}  // namespace
}  // namespace hfhr

int main(int argc, char** argv) {
  if (argc > 1 && std::string_view(argv[1]) == "widths") {
    hfhr::time_widths();
  } else {
    hfhr::time_paper_workload();
    hfhr::time_default_network();
  }
}
#endif
