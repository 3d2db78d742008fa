#include "fitting/ensemble.hpp"

#include <fmt/format.h>

#include <cstring>

#include "engine/fused/fused.hpp"
#include "engine/shared_rows.hpp"
#include "fitting/network_block.hpp"
#include "prediction/draws.hpp"
#include "support/denormals.hpp"
#include "support/machine.hpp"
#include "support/wording.hpp"

namespace hfhr::fitting {
namespace {

using support::divide_up;
using support::kLaneMultiple;
using support::round_up;

std::size_t block_width(const Plan& plan, std::size_t chains, std::size_t threads) {
  const std::size_t each_thread = round_up(divide_up(chains, threads), kLaneMultiple);
  if (plan.engine == EngineKind::kFused) {
    // Full vectors are cheapest, if their rows can keep the threads busy.
    const std::size_t full =
        std::min(engine::fused::native_width(), round_up(chains, kLaneMultiple));
    const std::size_t parts =
        engine::count_parts(plan.architecture, plan.shape.rows / plan.batches);
    return divide_up(chains, full) * parts >= threads ? full : std::min(full, each_thread);
  }
  if (plan.settings.device != "cpu") return round_up(chains, kLaneMultiple);
  // Enough chains to hide the cost of a LibTorch call, and few enough to stay in the cache.
  return std::min<std::size_t>(128, each_thread);
}

// A batch is a run of neighbouring rows, so the rows are shuffled once if there are batches.
models::Rows in_batch_order(const Plan& plan, const models::Rows& rows) {
  if (plan.batches == 1) return rows;
  return rows.select(support::permutation(rows.size(), {plan.seed, support::Purpose::kBatch, 1}));
}

template <class Real>
class LocalEnsemble : public Ensemble {
 public:
  LocalEnsemble(Plan plan, const models::Rows& rows, ChainRange chains, support::ThreadPool& pool)
      : plan_(std::move(plan)),
        chains_(chains.count),
        width_(block_width(plan_, std::max<std::size_t>(1, chains_), pool.size())),
        pool_(pool),
        model_(parameterise(plan_, rows)),
        rows_(in_batch_order(plan_, rows)) {
    const std::size_t blocks = divide_up(chains_, width_);
    const std::size_t threads_each =
        std::max<std::size_t>(1, pool.size() / std::max<std::size_t>(1, blocks));
    engine::Backend<Real> backend;
    const std::vector<features::Sinusoid> cycles = first_cycles(plan_, rows);
    blocks_.reserve(blocks);
    for (std::size_t first = 0; first < chains_; first += width_) {
      // The blocks share a device's copy of the rows.
      if (!backend.device) backend = make_backend(threads_each);
      blocks_.emplace_back(plan_, model_, backend,
                           sampler::BlockId{plan_.seed, chains.first + first, width_}, cycles);
    }
  }

  std::vector<float> advance(std::size_t first, std::size_t end, const Lengths& lengths) override {
    plan_.lengths = lengths;
    const std::size_t record = plan_.architecture.parameters() + prediction::kStatistics;
    std::vector<float> records(chains_ * record);
    pool_.for_each(blocks_.size(), [&](std::size_t block) {
      const support::FlushDenormals flush;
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
      throw input_error("the checkpoint does not fit its settings. Start again with `--force`.");
    // Lanes past the last chain are never looked at; they follow it so that they hold sane numbers.
    for (std::size_t lane = 0; lane < blocks_.size() * width_; ++lane) {
      const char* from = state.data() + std::min(lane, chains_ - 1) * bytes;
      for_each_value(lane, [&](auto& value) {
        std::memcpy(&value, from, sizeof value);
        from += sizeof value;
      });
    }
    for (NetworkBlock<Real>& block : blocks_) block.note_new_state();
  }

 private:
  engine::Backend<Real> make_backend(std::size_t threads_each) const {
    const engine::TorchOptions options{plan_.settings.device, threads_each};
    if constexpr (std::is_same_v<Real, double>) {
      return engine::load_torch_engines().double_precision(plan_.architecture, rows_, options);
    } else {
      if (plan_.engine == EngineKind::kTorch)
        return engine::load_torch_engines().single_precision(plan_.architecture, rows_, options);
      const std::size_t parts =
          engine::count_parts(plan_.architecture, rows_.size() / plan_.batches);
      return {engine::make_fused_engine(plan_.architecture, rows_, std::min(parts, threads_each))};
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
  engine::Parameterisation model_;
  models::Rows rows_;
  std::vector<NetworkBlock<Real>> blocks_;
};

}  // namespace

void require_room(const Plan& plan, std::size_t chains) {
  constexpr double kMostValues = 2e9;
  const auto parameters = static_cast<double>(plan.architecture.parameters());
  const std::string what = fmt::format("{} chains of {} parameters", plan.chains, parameters);
  if (parameters * static_cast<double>(plan.chains) > kMostValues) {
    throw input_error("{} are past the limit of {:.0f} values. Lower `--chains` or `--hidden`.",
                      what, kMostValues);
  }
  // Some twenty-five arrays, a gradient for each batch, and two copies while a checkpoint is
  // written.
  const double arrays = 3 * (25 + static_cast<double>(plan.batches));
  const double bytes = plan.settings.precision == "double" ? 8 : 4;
  support::require_memory(
      arrays * bytes * parameters * static_cast<double>(round_up(chains, kLaneMultiple)), what,
      plan.batches > 20 ? "Raise `--batch-size`, or lower `--chains` or `--hidden`."
                        : "Lower `--chains` or `--hidden`.");
}

std::unique_ptr<Ensemble> make_local_ensemble(const Plan& plan, const models::Rows& rows,
                                              ChainRange chains, support::ThreadPool& pool) {
  if (plan.settings.precision == "double")
    return std::make_unique<LocalEnsemble<double>>(plan, rows, chains, pool);
  return std::make_unique<LocalEnsemble<float>>(plan, rows, chains, pool);
}

}  // namespace hfhr::fitting
