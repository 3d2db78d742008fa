#include "fitting/ranks.hpp"

#include <optional>

#include "fitting/decisions.hpp"
#include "support/bytes.hpp"
#include "support/machine.hpp"

namespace hfhr::fitting {
namespace {

using support::bytes_of;
using support::values_of;

struct Order {
  enum Kind : std::size_t { kCreate, kAdvance, kSave, kLoad, kDismiss };

  Kind kind = kDismiss;
  std::size_t first_tick = 0;
  std::size_t end_tick = 0;
  Lengths lengths;
};

// Returns what rank 0 passed, on every rank.
std::string share(Ranks& ranks, std::string_view bytes = {}) {
  std::string shared(bytes);
  ranks.broadcast(shared);
  return shared;
}

void give(Ranks& ranks, const Order& order) { share(ranks, bytes_of(std::span(&order, 1))); }

// Rank 0 passes its rows, and the others get them.
models::Rows share_rows(Ranks& ranks, const DataShape& shape, const models::Rows& rows = {}) {
  models::Rows shared{shape.inputs.numbers, shape.inputs.lookups};
  shared.for_each_array([&](auto member, std::size_t /*each*/) {
    using Value = typename std::remove_reference_t<decltype(shared.*member)>::value_type;
    shared.*member = values_of<Value>(share(ranks, bytes_of(rows.*member)));
  });
  return shared;
}

// One rank's chains. Its calls return on rank 0 what all ranks have.
class RankEnsemble : public Ensemble {
 public:
  RankEnsemble(const Plan& plan, const models::Rows& rows, Ranks& ranks, support::ThreadPool& pool)
      : ranks_(ranks), all_chains_(plan.chains) {
    chains_.first = plan.chains * ranks.rank() / ranks.size();
    chains_.count = plan.chains * (ranks.rank() + 1) / ranks.size() - chains_.first;
    local_ = make_local_ensemble(plan, rows, chains_, pool);
  }

  std::vector<float> advance(std::size_t first, std::size_t end, const Lengths& lengths) override {
    lead({Order::kAdvance, first, end, lengths});
    return values_of<float>(
        ranks_.gather(std::string(bytes_of(local_->advance(first, end, lengths)))));
  }

  std::string save() override {
    lead({Order::kSave});
    return ranks_.gather(local_->save());
  }

  void load(std::string_view state) override {
    lead({Order::kLoad});
    const std::string whole = share(ranks_, state);
    const std::size_t bytes = whole.size() / all_chains_;
    local_->load(std::string_view(whole).substr(chains_.first * bytes, chains_.count * bytes));
  }

 private:
  void lead(const Order& order) {
    if (ranks_.rank() == 0) give(ranks_, order);
  }

  Ranks& ranks_;
  std::size_t all_chains_;
  ChainRange chains_;
  std::unique_ptr<Ensemble> local_;
};

}  // namespace

std::unique_ptr<Ensemble> make_spread_ensemble(const Plan& plan, const models::Rows& rows,
                                               Ranks& ranks, support::ThreadPool& pool) {
  // Rank 0 builds its share first, so that a bad setting is refused once and not on every rank.
  auto ensemble = std::make_unique<RankEnsemble>(plan, rows, ranks, pool);
  give(ranks, {Order::kCreate});
  share(ranks, serialise(plan));
  share_rows(ranks, plan.shape, rows);
  return ensemble;
}

void serve(Ranks& ranks) {
  std::optional<support::ThreadPool> pool;
  std::optional<RankEnsemble> chains;
  while (true) {
    const Order order = values_of<Order>(share(ranks)).at(0);
    switch (order.kind) {
      case Order::kCreate: {
        chains.reset();
        const Plan plan(parse_recipe(share(ranks)));
        chains.emplace(plan, share_rows(ranks, plan.shape), ranks,
                       pool.emplace(thread_count(plan.settings, &ranks)));
        break;
      }
      case Order::kAdvance:
        chains->advance(order.first_tick, order.end_tick, order.lengths);
        break;
      case Order::kSave:
        chains->save();
        break;
      case Order::kLoad:
        chains->load({});
        break;
      case Order::kDismiss:
        return;
    }
  }
}

void dismiss(Ranks& ranks) { give(ranks, {Order::kDismiss}); }

std::size_t thread_count(const Settings& settings, const Ranks* ranks) {
  if (settings.threads.value_or(0) > 0) return static_cast<std::size_t>(*settings.threads);
  return ranks != nullptr ? ranks->cores() : support::available_cores();
}

}  // namespace hfhr::fitting
