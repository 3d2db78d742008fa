#include "questions/shapley.hpp"

#include <bit>

#include "questions/background.hpp"
#include "support/random.hpp"

namespace hfhr::questions {
namespace {

constexpr std::size_t kMostExactPlayers = 5;
// About so many mixed rows are predicted for each row, if there are more players than that.
constexpr std::size_t kMixedRows = 800;
constexpr std::size_t kFewestReferences = 4;

void add_scaled(const std::vector<double>& values, double factor, std::vector<double>& sum) {
  for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += factor * values[i];
}

// The players that take the explained row's cells, and what the outcome then counts for each
// player.
struct Coalition {
  std::vector<std::size_t> members;
  std::vector<std::pair<std::size_t, double>> counts;
};

// The first has no members, and the last has all.
std::vector<Coalition> every_subset(const std::vector<std::size_t>& players) {
  const std::size_t count = players.size();
  // The share of the orders in which just a given set of that size comes before a given player.
  const auto share = [&](std::size_t size) {
    double ways = static_cast<double>(count);
    for (std::size_t i = 0; i < size; ++i)
      ways *= static_cast<double>(count - 1 - i) / static_cast<double>(i + 1);
    return 1 / ways;
  };
  std::vector<Coalition> all(std::size_t{1} << count);
  for (std::size_t set = 0; set < all.size(); ++set) {
    const auto size = static_cast<std::size_t>(std::popcount(set));
    for (std::size_t i = 0; i < count; ++i) {
      const bool is_member = (set >> i & 1) != 0;
      if (is_member) all[set].members.push_back(players[i]);
      all[set].counts.emplace_back(players[i], is_member ? share(size - 1) : -share(size));
    }
  }
  return all;
}

// Likewise.
std::vector<Coalition> along_both_ways(std::vector<std::size_t> order) {
  std::vector<Coalition> all{{{}, {{order.front(), -0.5}, {order.back(), -0.5}}}};
  for (int way = 0; way < 2; ++way, std::ranges::reverse(order)) {
    for (auto next = order.begin() + 1; next != order.end(); ++next)
      all.push_back({{order.begin(), next}, {{next[-1], 0.5}, {*next, -0.5}}});
  }
  all.push_back({order, {{order.front(), 0.5}, {order.back(), 0.5}}});
  return all;
}

}  // namespace

Shapley::Shapley(const prediction::Predictor& predictor, const models::Rows& background,
                 support::ThreadPool& pool)
    : predictor_(predictor),
      writers_(features::ColumnWriter::for_columns(predictor.model().encoding)),
      players_(writers_.size() + (predictor.model().encoding.response.exposure ? 1 : 0)),
      background_(as_dataset(background, background.size())) {
  for_each_expected(
      predictor, background_, pool,
      [&](std::size_t /*row*/, const Outcomes& outcomes) { of_background_.push_back(outcomes); });
  const std::size_t all = background.size();
  std::size_t used = all;
  while (players_ > kMostExactPlayers && 2 * (players_ - 1) * used > kMixedRows &&
         used / 2 >= kFewestReferences)
    used /= 2;
  for (std::size_t i = 0; i < used; ++i) references_.emplace_back(i, 1 / static_cast<double>(used));
  offsets_.assign(players_ + 1, Outcomes(of_background_[0].size()));
  for (const Outcomes& outcomes : of_background_)
    add_scaled(outcomes, 1 / static_cast<double>(all), offsets_.back());
  if (used == all) return;

  // Against the whole background, its own rows' values average 0. So their average against the part
  // is the part's error, and all of it where the columns' effects add up.
  std::vector<Values> of_rows(all);
  pool.for_each(all, [&](std::size_t row) {
    std::vector<Reference> shares;
    for (std::size_t i = row * used / all; i * all < (row + 1) * used; ++i) {
      const std::size_t overlap =
          std::min((i + 1) * all, (row + 1) * used) - std::max(i * all, row * used);
      shares.emplace_back(i, static_cast<double>(overlap) / static_cast<double>(all * used));
    }
    support::ThreadPool alone(1);
    of_rows[row] = against(background_.at({row}), shares, alone);
  });
  for (const Values& values : of_rows) {
    for (std::size_t player = 0; player < players_; ++player)
      add_scaled(values[player], -1, offsets_[player]);
  }
}

std::vector<std::size_t> Shapley::differing(const features::Dataset& row,
                                            std::size_t reference) const {
  std::vector<std::size_t> players;
  for (const std::size_t player :
       support::permutation(players_, {reference, support::Purpose::kSearch, 0})) {
    if (player == writers_.size()
            ? row.y[0].exposure != background_.y[reference].exposure
            : !writers_[player].are_equal(row.inputs(0, 1), background_.inputs(reference, 1)) ||
                  std::ranges::count(row.unknown, player, &features::UnknownCell::column) > 0)
      players.push_back(player);
  }
  return players;
}

Shapley::Values Shapley::against(const features::Dataset& row,
                                 const std::vector<Reference>& references,
                                 support::ThreadPool& pool) const {
  Values values(players_, Outcomes(of_background_[0].size()));
  // The first of the mixed rows is the row itself.
  std::vector<Coalition> coalitions(1);
  std::vector<std::size_t> sources(1);
  for (std::size_t player = 0; player < players_; ++player) coalitions[0].members.push_back(player);
  for (const auto& [reference, share] : references) {
    const std::vector<std::size_t> players = differing(row, reference);
    std::vector<Coalition> own = players_ <= kMostExactPlayers || players.size() < 3
                                     ? every_subset(players)
                                     : along_both_ways(players);
    for (Coalition& coalition : own) {
      for (auto& count : coalition.counts) count.second *= share;
    }
    for (const auto& [player, count] : own.front().counts)
      add_scaled(of_background_[reference], count, values[player]);
    std::ranges::copy(own.back().counts, std::back_inserter(coalitions[0].counts));
    for (std::size_t i = 1; i + 1 < own.size(); ++i) coalitions.push_back(std::move(own[i]));
    sources.resize(coalitions.size(), reference);
  }
  features::Dataset mixed = background_.at(sources);
  for (std::size_t i = 0; i < coalitions.size(); ++i) {
    for (const std::size_t player : coalitions[i].members) {
      if (player == writers_.size()) {
        mixed.y[i].exposure = row.y[0].exposure;
        continue;
      }
      writers_[player].copy(row.inputs(0, 1), features::inputs_of(mixed, i));
      for (const features::UnknownCell& cell : row.unknown) {
        if (cell.column == player) (mixed.unknown.emplace_back() = cell).row = i;
      }
    }
  }
  for_each_expected(predictor_, mixed, pool, [&](std::size_t i, const Outcomes& outcomes) {
    for (const auto& [player, count] : coalitions[i].counts)
      add_scaled(outcomes, count, values[player]);
  });
  return values;
}

Shapley::Values Shapley::of(const features::Dataset& rows, std::size_t row,
                            support::ThreadPool& pool) const {
  const Values own = against(rows.at({row}), references_, pool);
  Values values = offsets_;
  for (std::size_t player = 0; player < players_; ++player)
    add_scaled(own[player], 1, values[player]);
  return values;
}

}  // namespace hfhr::questions
