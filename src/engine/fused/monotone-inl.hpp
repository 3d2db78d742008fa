// The branch of models/monotone.hpp, over one tile of rows.
#if defined(HFHR_MONOTONE_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef HFHR_MONOTONE_INL
#undef HFHR_MONOTONE_INL
#else
#define HFHR_MONOTONE_INL
#endif

#include "engine/fused/activations-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hfhr::HWY_NAMESPACE {

template <class D>
class MonotoneBranch {
 public:
  explicit MonotoneBranch(const Layers& layers)
      : terms_(layers.monotone), numbers_(layers.inputs.numbers), given_(layers.of_monotone) {
    if (terms_.empty()) return;
    thread_local support::AlignedVector<float> memory;
    const std::size_t count = terms_.back().weights_end();
    memory.resize(std::max(memory.size(), 2 * (terms_.size() * kUnit + count * kLanes)));
    weights_ = memory.data();
    weight_slopes_ = weights_ + count * kLanes;
    slopes_ = weight_slopes_ + count * kLanes;
    for (const models::MonotoneTerm& term : terms_) {
      for (std::size_t k = 0, i = term.first_weight; k < term.inputs.size(); ++k, ++i) {
        const Softplus<D> weight(d_, load(given_.weights + i * given_.width));
        hn::StoreU(hn::Mul(all(d_, term.signs[k]), weight.value), d_, weights_ + i * kLanes);
        hn::StoreU(hn::Mul(all(d_, term.signs[k]), weight.slope), d_, weight_slopes_ + i * kLanes);
      }
    }
  }

  /// `outputs` are the last layer's, [output][row][lane].
  void forward(models::InputSpan inputs, float* outputs) {
    float* slopes = slopes_;
    for (const models::MonotoneTerm& term : terms_) {
      const auto direction = all(d_, term.direction);
      for (std::size_t row = 0, at = 0; row < inputs.rows; ++row, at += kLanes) {
        const float* const x = inputs.x + row * numbers_;
        auto value = term.is_bent ? load(outputs + (term.gate + 1) * kUnit + at) : hn::Zero(d_);
        for (std::size_t k = 0; k < term.inputs.size(); ++k)
          value = hn::MulAdd(load(weights_ + (term.first_weight + k) * kLanes),
                             hn::Set(d_, x[term.inputs[k]]), value);
        auto slope = direction;
        if (term.is_bent) {
          const Tanh<D> bent(d_, value);
          value = bent.value;
          slope = hn::Mul(slope, bent.slope);
        }
        value = hn::Mul(direction, value);
        const Softplus<D> gate(d_, load(outputs + term.gate * kUnit + at));
        add_to(d_, hn::Mul(gate.value, value), outputs + term.output * kUnit + at);
        hn::StoreU(hn::Mul(gate.slope, value), d_, slopes + at);
        hn::StoreU(hn::Mul(gate.value, slope), d_, slopes + kUnit + at);
      }
      slopes += 2 * kUnit;
    }
  }

  /// Fills in the deltas of the gates and the shifts, from those of the likelihood's outputs.
  void backward(models::InputSpan inputs, float* deltas) {
    float* slopes = slopes_;
    for (const models::MonotoneTerm& term : terms_) {
      float* const by_sum = term.is_bent ? deltas + (term.gate + 1) * kUnit : slopes + kUnit;
      for (std::size_t at = 0; at < inputs.rows * kLanes; at += kLanes) {
        const auto delta = load(deltas + term.output * kUnit + at);
        hn::StoreU(hn::Mul(delta, load(slopes + at)), d_, deltas + term.gate * kUnit + at);
        hn::StoreU(hn::Mul(delta, load(slopes + kUnit + at)), d_, by_sum + at);
      }
      for (std::size_t k = 0, i = term.first_weight; k < term.inputs.size(); ++k, ++i) {
        auto sum = hn::Zero(d_);
        for (std::size_t row = 0; row < inputs.rows; ++row)
          sum = hn::MulAdd(load(by_sum + row * kLanes),
                           hn::Set(d_, inputs.x[row * numbers_ + term.inputs[k]]), sum);
        add_to(d_, hn::Mul(sum, load(weight_slopes_ + i * kLanes)),
               given_.weight_gradient + i * given_.width);
      }
      slopes += 2 * kUnit;
    }
  }

 private:
  static constexpr std::size_t kLanes = hn::MaxLanes(D());
  static constexpr std::size_t kUnit = kUnitStride<D>;

  HWY_INLINE hn::Vec<D> load(const float* at) const { return hn::LoadU(d_, at); }

  D d_;
  std::span<const models::MonotoneTerm> terms_;
  std::size_t numbers_;
  Dense given_;
  /// With their signs, and their slopes by what is given.
  float* weights_ = nullptr;
  float* weight_slopes_ = nullptr;
  /// For each term, a unit with its slope by its gate, and one with that by its sum.
  float* slopes_ = nullptr;
};

}  // namespace hfhr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
