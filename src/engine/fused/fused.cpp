#include "engine/fused/fused.hpp"

#include <algorithm>
#include <array>
#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/fused/fused.cpp"
#include <hwy/foreach_target.h>

#include "engine/fused/loss-inl.hpp"
#include "engine/fused/network-inl.hpp"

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
  const auto share = hn::Set(d, static_cast<float>(query.prior_share));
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

// loss(outputs, y, rows) is one of those in loss-inl.hpp.
template <class D, class Loss>
void add_rows(D d, TileNetwork<D> network, Loss loss, const Architecture& architecture,
              engine::TrainingRows data, const Query<float>& query, std::size_t lane) {
  const std::size_t end = query.first_row + query.rows;
  for (std::size_t row = query.first_row; row < end; row += kTileRows) {
    const std::size_t rows = std::min(kTileRows, end - row);
    const float* const x = &data.x[row * architecture.inputs()];
    network.forward(x, rows);
    add_energy(d, loss(network.outputs(), &data.y[row], rows), query.energy, lane);
    network.backward(x, rows);
  }
}

void gradient_kernel(const Architecture& architecture, engine::TrainingRows data,
                     const Query<float>& query) {
  const std::size_t width = query.q.width();
  const bool want_value = !query.energy.empty();
  std::ranges::fill(query.energy, 0);
  for_each_vector<float>(width, [&](auto d, std::size_t lane) HWY_ATTR {
    using D = decltype(d);
    const float* const parameters = query.q.data() + lane;
    float* const gradient = query.gradient.data() + lane;
    start_with_prior(d, query, lane);
    std::vector<Dense> layers = layers_of(architecture, parameters, gradient, width);
    const auto add = [&](auto loss) HWY_ATTR {
      add_rows(d, TileNetwork<D>(layers, architecture.activation()), loss, architecture, data,
               query, lane);
    };
    if (!architecture.classifies())
      return add(RegressionLoss<D>(architecture, parameters, gradient, width, want_value));
    if (architecture.outputs() != 2) {
      return add([&](float* logits, const float* y, std::size_t rows) HWY_ATTR {
        return categorical_loss(d, logits, architecture.outputs(), y, rows, want_value);
      });
    }
    const LogOddsLayer<D> log_odds(layers.back());
    layers.back() = log_odds.layer();
    add([&](float* odds, const float* y, std::size_t rows)
            HWY_ATTR { return binary_loss(d, odds, y, rows, want_value); });
    log_odds.add_gradient_to_pair();
  });
}

void forward_kernel(const Architecture& architecture, const support::Lanes<float>& parameters,
                    std::span<const float> x, engine::fused::Outputs outputs) {
  const std::size_t end = x.size() / architecture.inputs();
  for_each_vector<float>(parameters.width(), [&](auto d, std::size_t lane) HWY_ATTR {
    const std::vector<Dense> layers =
        layers_of(architecture, parameters.data() + lane, nullptr, parameters.width());
    TileNetwork<decltype(d)> network(layers, architecture.activation());
    for (std::size_t first = 0; first < end; first += kTileRows) {
      const std::size_t rows = std::min(kTileRows, end - first);
      network.forward(&x[first * architecture.inputs()], rows);
      for (std::size_t output = 0; output < architecture.outputs(); ++output) {
        const float* from = network.outputs() + output * network.kUnit;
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

void engine::fused::gradient(const models::Architecture& architecture, TrainingRows data,
                             const Query<float>& query) {
  HWY_DYNAMIC_DISPATCH(gradient_kernel)(architecture, data, query);
}

void engine::fused::forward(const models::Architecture& architecture,
                            const Lanes<float>& parameters, std::span<const float> x,
                            Outputs outputs) {
  HWY_DYNAMIC_DISPATCH(forward_kernel)(architecture, parameters, x, outputs);
}

}  // namespace hfhr
#endif
