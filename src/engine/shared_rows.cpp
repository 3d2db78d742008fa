#include "engine/shared_rows.hpp"

#include <algorithm>
#include <bit>

#include "engine/fused/fused.hpp"
#include "engine/schedule.hpp"
#include "support/denormals.hpp"
#include "support/thread_pool.hpp"

namespace hfhr::engine {
namespace {

class SharedRows {
 public:
  SharedRows(const models::Architecture& architecture, const models::Rows& rows,
             std::size_t threads)
      : architecture_(architecture),
        rows_(rows),
        pool_(threads, support::ThreadPool::kUntilTheNextRound) {}

  void evaluate(const Query<float>& query) {
    const std::size_t count = count_parts(architecture_, query.rows);
    // One thread adds each part as it comes, while that is in its cache.
    const bool alone = pool_.size() == 1;
    parts_.resize(std::max(parts_.size(), alone ? 1 : count - 1));
    pool_.for_each(count, [&](std::size_t index) {
      const support::FlushDenormals flush;
      const std::size_t first = Batch{index, count}.first_of(query.rows);
      const std::size_t rows = Batch{index, count}.size_of(query.rows);
      if (index == 0) {
        return fused::gradient(architecture_, rows_,
                               {query.q, query.precision, query.prior_share, query.first_row, rows,
                                query.gradient, query.energy, query.pulls_in_targets});
      }
      Part& part = parts_[alone ? 0 : index - 1];
      if (part.gradient.size() == 0) part.gradient = Lanes<float>(query.q.rows(), query.q.width());
      part.energy.resize(query.energy.size());
      fused::gradient(architecture_, rows_,
                      {query.q, query.precision, 0, query.first_row + first, rows, part.gradient,
                       part.energy, query.pulls_in_targets});
      if (alone) part.add_to(query);
    });
    for (std::size_t index = 1; !alone && index < count; ++index) parts_[index - 1].add_to(query);
  }

 private:
  struct Part {
    void add_to(const Query<float>& query) const {
      query.gradient += gradient;
      for (std::size_t lane = 0; lane < energy.size(); ++lane) query.energy[lane] += energy[lane];
    }

    Lanes<float> gradient;
    std::vector<double> energy;
  };

  const models::Architecture& architecture_;
  const models::Rows& rows_;
  support::ThreadPool pool_;
  std::vector<Part> parts_;
};

}  // namespace

// A part must be long enough to pay for waking a thread, and for clearing and adding a gradient.
std::size_t count_parts(const models::Architecture& architecture, std::size_t rows) {
  const auto parts_of = [&](std::size_t least_work, std::size_t least_by_parameter) {
    return rows * architecture.row_cost() /
           std::max(least_work, least_by_parameter * architecture.parameters());
  };
  // A second thread gains the most, so two parts may be shorter than many.
  const std::size_t least = parts_of(100'000, 50) >= 2 ? 2 : 1;
  return std::bit_floor(std::clamp<std::size_t>(parts_of(200'000, 160), least, 64));
}

Engine<float> make_fused_engine(const models::Architecture& architecture, const models::Rows& rows,
                                std::size_t threads) {
  return [shared = std::make_shared<SharedRows>(architecture, rows, threads)](
             const Query<float>& query) { shared->evaluate(query); };
}

}  // namespace hfhr::engine
