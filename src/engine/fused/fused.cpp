#include "engine/fused/fused.hpp"

#include <algorithm>
#include <array>
#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/fused/fused.cpp"
#include <hwy/foreach_target.h>

#include "engine/fused/network-inl.hpp"
#include "models/likelihood-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {
namespace {

using engine::Query;
using models::Architecture;

// Energies are summed in double, as there may be a million rows.
template <class D>
void add_energy(D d, hn::Vec<D> value, std::span<double> energy, std::size_t lane) {
  if (energy.empty()) return;
  std::array<float, hn::MaxLanes(D())> values{};
  hn::StoreU(value, d, values.data());
  for (std::size_t i = 0; i < hn::Lanes(d); ++i) energy[lane + i] += values[i];
}

template <class D>
void start_with_prior(D d, const Query<float>& query, std::size_t lane) {
  if (query.prior_share == 0) {
    for (std::size_t i = 0; i < query.q.rows(); ++i)
      hn::StoreU(hn::Zero(d), d, query.gradient[i] + lane);
    return;
  }
  const auto share = all(d, query.prior_share);
  const float* const q = query.q.data();
  const float* const precision = query.precision.data();
  float* const gradient = query.gradient.data();
  const bool want_value = !query.energy.empty();
  auto twice_energy = hn::Zero(d);
  for (std::size_t i = lane, size = query.q.size(), width = query.q.width(); i < size; i += width) {
    const auto value = hn::LoadU(d, q + i);
    const auto slope = hn::Mul(hn::Mul(share, hn::LoadU(d, precision + i)), value);
    hn::StoreU(slope, d, gradient + i);
    if (want_value) twice_energy = hn::MulAdd(slope, value, twice_energy);
  }
  add_energy(d, hn::Mul(hn::Set(d, 0.5F), twice_energy), query.energy, lane);
}

template <class D, class Loss>
void add_rows(D d, const Layers& layers, const Loss& loss, const models::Rows& data,
              const Query<float>& query, std::size_t lane) {
  TileNetwork<D> network(layers);
  const std::size_t end = query.first_row + query.rows;
  for (std::size_t row = query.first_row; row < end; row += kTileRows) {
    const models::InputSpan inputs = data.inputs(row, std::min(kTileRows, end - row));
    network.forward(inputs, true);
    if (query.pulls_in_targets)
      pull_in_targets(d, {network.outputs(), network.kUnit, &data.y[row], inputs.rows});
    add_energy(d, loss({network.outputs(), network.kUnit, &data.y[row], inputs.rows}), query.energy,
               lane);
    network.backward(inputs);
  }
}

void gradient_kernel(const Architecture& architecture, const models::Rows& data,
                     const Query<float>& query) {
  const std::size_t width = query.q.width();
  std::ranges::fill(query.energy, 0);
  for_each_vector<float>(width, [&](auto d, std::size_t lane) HWY_ATTR {
    const float* const parameters = query.q.data() + lane;
    float* const gradient = query.gradient.data() + lane;
    start_with_prior(d, query, lane);
    Layers layers = layers_of(architecture, parameters, gradient, width);
    // The last layer is then more than a pair of logits.
    if (architecture.classifies() && !layers.monotone.empty()) {
      const auto loss = [&](const models::OutputTile& tile) HWY_ATTR {
        return softmax_loss(d, tile, architecture.outputs().size(), !query.energy.empty());
      };
      return add_rows(d, layers, loss, data, query, lane);
    }
    std::vector<LogOddsLayer<decltype(d)>> log_odds;
    if (architecture.classifies() && architecture.outputs().size() == 2) {
      log_odds.reserve(3);
      layers.stack.back() = log_odds.emplace_back(layers.stack.back()).layer();
      if (layers.linear_path)
        layers.linear_path = log_odds.emplace_back(*layers.linear_path).layer();
      if (architecture.waves())
        layers.from_waves = log_odds.emplace_back(layers.from_waves).layer();
    }
    const std::size_t own = architecture.first_own_parameter() * width;
    std::visit(
        [&](const auto& likelihood) HWY_ATTR {
          add_rows(d, layers,
                   make_loss(d, likelihood, {parameters + own, gradient + own, width},
                             !query.energy.empty()),
                   data, query, lane);
        },
        architecture.likelihood());
    for (const auto& layer : log_odds) layer.add_gradient_to_pair();
  });
}

void forward_kernel(const Architecture& architecture, const support::Lanes<float>& parameters,
                    models::InputSpan inputs, engine::fused::Outputs outputs) {
  const models::InputCounts counts = architecture.input_counts();
  for_each_vector<float>(parameters.width(), [&](auto d, std::size_t lane) HWY_ATTR {
    const Layers layers =
        layers_of(architecture, parameters.data() + lane, nullptr, parameters.width());
    TileNetwork<decltype(d)> network(layers);
    const float* const units = outputs.of_hidden_units ? network.activations() : network.outputs();
    const std::size_t count =
        outputs.of_hidden_units
            ? static_cast<std::size_t>(network.outputs() - units) / network.kUnit
            : architecture.outputs().size();
    for (std::size_t first = 0; first < inputs.rows; first += kTileRows) {
      const std::size_t rows = std::min(kTileRows, inputs.rows - first);
      network.forward({inputs.x + first * counts.numbers, inputs.levels + first * counts.lookups,
                       inputs.amounts ? inputs.amounts + first * counts.lookups : nullptr, rows},
                      false);
      for (std::size_t output = 0; output < count; ++output) {
        const float* from = units + output * network.kUnit;
        float* to =
            outputs.values + first * outputs.row_stride + output * outputs.output_stride + lane;
        for (std::size_t row = 0; row < rows; ++row) {
          hn::StoreU(hn::LoadU(d, from + row * network.kLanes), d, to + row * outputs.row_stride);
        }
      }
    }
  });
}

std::size_t vector_lanes() { return hn::Lanes(Widest<float>()); }
const char* target_name() { return hwy::TargetName(HWY_TARGET); }

}  // namespace
}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hfhr {

HWY_EXPORT(gradient_kernel);
HWY_EXPORT(forward_kernel);
HWY_EXPORT(vector_lanes);
HWY_EXPORT(target_name);

std::size_t engine::fused::native_width() {
  return std::max(support::kLaneMultiple, HWY_DYNAMIC_DISPATCH(vector_lanes)());
}

std::string engine::fused::instruction_set() { return HWY_DYNAMIC_DISPATCH(target_name)(); }

void engine::fused::gradient(const models::Architecture& architecture, const models::Rows& data,
                             const Query<float>& query) {
  HWY_DYNAMIC_DISPATCH(gradient_kernel)(architecture, data, query);
}

void engine::fused::forward(const models::Architecture& architecture,
                            const Lanes<float>& parameters, models::InputSpan inputs,
                            Outputs outputs) {
  HWY_DYNAMIC_DISPATCH(forward_kernel)(architecture, parameters, inputs, outputs);
}

}  // namespace hfhr
#endif
