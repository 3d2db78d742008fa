#include "fitting/ensemble.hpp"

#include <fmt/format.h>

#include <cstring>
#include <numeric>

#ifdef __SSE__
#include <xmmintrin.h>
#endif

#include "engine/fused/fused.hpp"
#include "fitting/network_block.hpp"
#include "prediction/draws.hpp"
#include "support/machine.hpp"

namespace hfhr::fitting {
namespace {

using support::divide_up;
using support::kLaneMultiple;
using support::round_up;

// The weights of an idle unit decay towards zero, and denormal numbers are slow on many processors.
class FlushDenormals {
#ifdef __SSE__
 public:
  FlushDenormals() { _mm_setcsr(before_ | 0x8040); }
  ~FlushDenormals() { _mm_setcsr(before_); }

 private:
  unsigned before_ = _mm_getcsr();
#endif
};

std::size_t block_width(const Plan& plan, std::size_t chains, std::size_t threads) {
  const std::size_t each_thread = round_up(divide_up(chains, threads), kLaneMultiple);
  if (plan.settings.engine == "fused") return std::min(engine::fused::native_width(), each_thread);
  if (plan.settings.device != "cpu") return round_up(chains, kLaneMultiple);
  // Enough chains to hide the cost of a LibTorch call, and few enough to stay in the cache.
  return std::min<std::size_t>(128, each_thread);
}

// A change of coordinates costs about as much as twice as many rows as there are features.
engine::Whitening whitening_for(const Plan& plan, engine::TrainingRows rows) {
  const DataShape shape = plan.shape;
  if (!plan.tuned || 4 * shape.features > shape.rows / plan.batches) return {};
  return {plan.architecture.layers().front(), rows.x, 1 / static_cast<double>(shape.rows)};
}

template <class Real>
class LocalEnsemble : public Ensemble {
 public:
  LocalEnsemble(Plan plan, engine::TrainingRows rows, ChainRange chains, support::ThreadPool& pool)
      : plan_(std::move(plan)),
        chains_(chains.count),
        width_(block_width(plan_, std::max<std::size_t>(1, chains_), pool.size())),
        pool_(pool),
        whitening_(whitening_for(plan_, rows)) {
    copy_rows(rows);
    const std::size_t blocks = divide_up(chains_, width_);
    const engine::EngineMaker<Real> make_engine =
        engine_maker(std::max<std::size_t>(1, pool.size() / std::max<std::size_t>(1, blocks)));
    blocks_.reserve(blocks);
    for (std::size_t first = 0; first < chains_; first += width_) {
      blocks_.emplace_back(plan_, make_engine(width_), whitening_,
                           sampler::BlockId{plan_.seed, chains.first + first, width_});
    }
  }

  std::vector<float> advance(std::size_t first, std::size_t end) override {
    const std::size_t record = plan_.architecture.parameters() + prediction::kStatistics;
    std::vector<float> records(chains_ * record);
    pool_.for_each(blocks_.size(), [&](std::size_t block) {
      [[maybe_unused]] const FlushDenormals flush;
      for (std::size_t tick = first; tick < end; ++tick) blocks_[block].take_tick(tick);
      blocks_[block].write_records(std::min(width_, chains_ - block * width_),
                                   &records[block * width_ * record]);
    });
    return records;
  }

  std::string save() override {
    const std::size_t bytes = chain_bytes();
    std::string state(chains_ * bytes, '\0');
    pool_.for_each(chains_, [&](std::size_t chain) {
      char* to = state.data() + chain * bytes;
      for_each_value(chain, [&](const auto& value) {
        std::memcpy(to, &value, sizeof value);
        to += sizeof value;
      });
    });
    return state;
  }

  void load(std::string_view state) override {
    const std::size_t bytes = chain_bytes();
    if (state.size() != chains_ * bytes)
      throw InputError("the checkpoint does not fit its settings. Start again with --force.");
    // Lanes past the last chain are never looked at; they follow it so that they hold sane numbers.
    for (std::size_t lane = 0; lane < blocks_.size() * width_; ++lane) {
      const char* from = state.data() + std::min(lane, chains_ - 1) * bytes;
      for_each_value(lane, [&](auto& value) {
        std::memcpy(&value, from, sizeof value);
        from += sizeof value;
      });
    }
  }

 private:
  // A batch is a run of neighbouring rows, so the rows are shuffled once if there are batches.
  void copy_rows(engine::TrainingRows rows) {
    std::vector<std::size_t> order(rows.y.size());
    std::iota(order.begin(), order.end(), 0);
    if (plan_.batches > 1)
      std::shuffle(order.begin(), order.end(),
                   support::Random(plan_.seed, support::Purpose::kBatch, 1));
    x_.reserve(rows.x.size());
    for (const std::size_t row : order) {
      const auto features = rows.x.subspan(row * plan_.shape.features, plan_.shape.features);
      x_.insert(x_.end(), features.begin(), features.end());
      y_.push_back(rows.y[row]);
    }
  }

  engine::EngineMaker<Real> engine_maker(std::size_t threads_each) const {
    const engine::TrainingRows rows{x_, y_};
    const engine::TorchOptions options{plan_.settings.device, threads_each};
    if constexpr (std::is_same_v<Real, double>) {
      return engine::load_torch_engines().double_precision(plan_.architecture, rows, options);
    } else {
      if (plan_.settings.engine == "torch")
        return engine::load_torch_engines().single_precision(plan_.architecture, rows, options);
      return [this, rows](std::size_t /*width*/) {
        return [this, rows](const engine::Query<float>& query) {
          engine::fused::gradient(plan_.architecture, rows, query);
        };
      };
    }
  }

  template <class Action>
  void for_each_value(std::size_t chain, Action action) {
    auto visit = [&, lane = chain % width_](auto& lanes) {
      for (std::size_t row = 0; row < lanes.rows(); ++row) action(lanes[row][lane]);
    };
    blocks_[chain / width_].visit_state(visit);
  }

  std::size_t chain_bytes() {
    std::size_t bytes = 0;
    if (chains_ > 0) for_each_value(0, [&](const auto& value) { bytes += sizeof value; });
    return bytes;
  }

  Plan plan_;
  std::size_t chains_;
  std::size_t width_;
  support::ThreadPool& pool_;
  engine::Whitening whitening_;
  std::vector<float> x_;
  std::vector<float> y_;
  std::vector<NetworkBlock<Real>> blocks_;
};

}  // namespace

void require_room(const Plan& plan, std::size_t chains) {
  constexpr double kMostValues = 2e9;
  const auto parameters = static_cast<double>(plan.architecture.parameters());
  const std::string what = fmt::format("{} chains of {} parameters", plan.chains, parameters);
  if (parameters * static_cast<double>(plan.chains) > kMostValues) {
    throw InputError(fmt::format(
        "{} are past the limit of {:.0f} values. Lower --chains or --hidden.", what, kMostValues));
  }
  // Some twenty-five arrays, a gradient for each batch, and two copies while a checkpoint is
  // written.
  const double arrays = 3 * (25 + static_cast<double>(plan.batches));
  const double bytes = plan.settings.precision == "double" ? 8 : 4;
  support::require_memory(
      arrays * bytes * parameters * static_cast<double>(round_up(chains, kLaneMultiple)), what,
      plan.batches > 20 ? "Raise --batch-size, or lower --chains or --hidden."
                        : "Lower --chains or --hidden.");
}

std::unique_ptr<Ensemble> make_local_ensemble(const Plan& plan, engine::TrainingRows rows,
                                              ChainRange chains, support::ThreadPool& pool) {
  if (plan.settings.precision == "double")
    return std::make_unique<LocalEnsemble<double>>(plan, rows, chains, pool);
  return std::make_unique<LocalEnsemble<float>>(plan, rows, chains, pool);
}

}  // namespace hfhr::fitting
