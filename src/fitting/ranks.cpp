#include "fitting/ranks.hpp"

#include <cstring>
#include <optional>

#include "fitting/options.hpp"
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
  DataShape shape;
};

// Returns what rank 0 passed, on every rank.
std::string share(Ranks& ranks, std::string_view bytes = {}) {
  std::string shared(bytes);
  ranks.broadcast(shared);
  return shared;
}

void give(Ranks& ranks, const Order& order) { share(ranks, bytes_of(std::span(&order, 1))); }

// One rank's chains. Its calls return on rank 0 what all ranks have.
class RankEnsemble : public Ensemble {
 public:
  RankEnsemble(const Plan& plan, engine::TrainingRows rows, Ranks& ranks, support::ThreadPool& pool)
      : ranks_(ranks), all_chains_(plan.chains) {
    chains_.first = plan.chains * ranks.rank() / ranks.size();
    chains_.count = plan.chains * (ranks.rank() + 1) / ranks.size() - chains_.first;
    local_ = make_local_ensemble(plan, rows, chains_, pool);
  }

  std::vector<float> advance(std::size_t first, std::size_t end) override {
    lead({Order::kAdvance, first, end});
    return values_of<float>(ranks_.gather(std::string(bytes_of(local_->advance(first, end)))));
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

std::unique_ptr<Ensemble> make_spread_ensemble(const Plan& plan, engine::TrainingRows rows,
                                               Ranks& ranks, support::ThreadPool& pool) {
  // Rank 0 builds its share first, so that a bad setting is refused once and not on every rank.
  auto ensemble = std::make_unique<RankEnsemble>(plan, rows, ranks, pool);
  give(ranks, {.kind = Order::kCreate, .shape = plan.shape});
  share(ranks, to_toml(plan.settings));
  share(ranks, bytes_of(rows.x));
  share(ranks, bytes_of(rows.y));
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
        const Plan plan(from_toml(share(ranks)), order.shape);
        const std::vector<float> x = values_of<float>(share(ranks));
        const std::vector<float> y = values_of<float>(share(ranks));
        chains.emplace(plan, engine::TrainingRows{x, y}, ranks,
                       pool.emplace(thread_count(plan.settings, &ranks)));
        break;
      }
      case Order::kAdvance:
        chains->advance(order.first_tick, order.end_tick);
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
