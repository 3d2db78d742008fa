#include "checks/scan.hpp"

#include <gmock/gmock.h>

#include <random>

#include "checks/checks.hpp"

namespace hfhr::checks {
namespace {

using prediction::Prediction;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

// Rows along one column of their own places, each at the level that `level_of` makes of a uniform
// one.
template <class Level>
std::optional<Misfit> scan_of(std::size_t count, Sets sets, Level level_of, Tolerance tolerance,
                              unsigned seed = 1, const std::vector<std::size_t>& units = {}) {
  std::mt19937 random(seed);
  std::vector<Prediction> rows(count);
  std::vector<double> places(count);
  for (std::size_t i = 0; i < count; ++i) {
    rows[i].below = rows[i].cumulative =
        level_of(std::uniform_real_distribution<double>()(random), i);
    places[i] = static_cast<double>(i);
  }
  return Scan(rows, {}, {}, units).along(places, sets, tolerance, 0.05);
}

TEST(Scan, KeepsItsLevelWithNoToleranceAtAll) {
  for (const Sets sets : {Sets::kAll, Sets::kStretches, Sets::kLatest}) {
    int alarms = 0;
    for (unsigned seed = 0; seed < 200; ++seed)
      alarms += scan_of(
                    100, sets, [](double u, std::size_t /*row*/) { return u; }, {0, 1}, seed)
                    ? 1
                    : 0;
    EXPECT_LE(alarms, 10);
  }
}

TEST(Scan, NamesWhatIsWrongWithAllRows) {
  const auto event_of = [](double (*level)(double)) {
    const auto misfit = scan_of(
        2000, Sets::kAll, [&](double u, std::size_t /*row*/) { return level(u); },
        kLimits.of_all_rows);
    return misfit ? misfit->event.what.worded() : "";
  };
  EXPECT_EQ(event_of([](double u) { return 0.25 + u / 2; }), "");
  EXPECT_THAT(event_of([](double u) { return 0.06 + u; }), HasSubstr("above their"));
  // Two peaks taken for one: the tails are right and the middle is empty.
  EXPECT_EQ(event_of([](double u) { return std::abs(u - 0.5) < 0.3 ? (u < 0.5 ? 0.2 : 0.8) : u; }),
            "lie outside their 50% interval");
}

TEST(Scan, FindsFarRowsThatLieTogetherAndNotThoseThatAreScattered) {
  const auto with_far_rows = [](auto is_far) {
    return scan_of(
        1024, Sets::kStretches,
        [&](double u, std::size_t row) { return is_far(row) ? 0.995 : 0.98 * u; },
        kLimits.of_a_part);
  };
  const std::vector<std::size_t> rows =
      with_far_rows([](std::size_t row) { return row / 16 == 7; }).value_or(Misfit()).rows;
  ASSERT_EQ(rows.size(), 16U);
  EXPECT_EQ(rows.front(), 112U);
  EXPECT_FALSE(with_far_rows([](std::size_t row) { return row % 64 == 7; }));
}

TEST(Scan, CountsTheRowsOfAUnitThatShareTheirErrorAsOne) {
  std::vector<std::size_t> units(600);
  for (std::size_t i = 0; i < units.size(); ++i) units[i] = i / 100;
  const auto by_unit = [](double /*u*/, std::size_t row) {
    return std::array{0.3, 0.95, 0.6, 0.1, 0.5, 0.92}[row / 100];
  };
  EXPECT_TRUE(scan_of(600, Sets::kAll, by_unit, kLimits.of_all_rows));
  EXPECT_FALSE(scan_of(600, Sets::kAll, by_unit, kLimits.of_all_rows, 1, units));
}

TEST(Scan, CatchesProbabilitiesThatAreTooSure) {
  const auto is_caught = [](double claimed) {
    std::vector<Prediction> rows;
    std::vector<double> firsts;
    // The likelier class is right in seven rows of ten.
    for (int i = 0; i < 2000; ++i) {
      const double first = firsts.emplace_back(i % 20 < 10 ? claimed : 1 - claimed);
      rows.push_back({.observed = (i % 10 < 7) == (first > 0.5) ? 0.0 : 1.0,
                      .probabilities = {first, 1 - first}});
    }
    return Scan(rows, {"a", "b"}, {}, {})
        .along(firsts, Sets::kStretches, kLimits.of_all_rows, 0.01)
        .has_value();
  };
  EXPECT_FALSE(is_caught(0.7));
  EXPECT_TRUE(is_caught(0.85));
}

template <class Spoil>
std::vector<std::string> codes_after(Spoil spoil, std::size_t warmup = 300) {
  diagnostics::Health health{.chains = std::vector<diagnostics::ChainHealth>(16),
                             .draws_per_chain = 8,
                             .temperature = 1.02,
                             .typical_prediction = {.r_hat = 2},
                             .monte_carlo_error = 0.1};
  spoil(health);
  std::vector<std::string> codes;
  for (const Note& note : check_chains(health, true, true, warmup).findings)
    codes.push_back(note.code);
  return codes;
}

TEST(Chains, EachFaultIsNamedAndNoneIsMadeUp) {
  EXPECT_THAT(codes_after([](auto& /*health*/) {}), ElementsAre());
  EXPECT_THAT(codes_after([](auto& /*health*/) {}, 30), ElementsAre("short-warmup"));
  EXPECT_THAT(codes_after([](auto& health) { health.temperature = 2; }),
              ElementsAre("temperature"));
  EXPECT_THAT(codes_after([](auto& health) { health.chains[3].collapsed = true; }),
              ElementsAre("collapsed-steps"));
  EXPECT_THAT(codes_after([](auto& health) { health.chains.assign(16, {.recoveries = 1}); }),
              ElementsAre("recoveries"));
  EXPECT_THAT(codes_after([](auto& health) { health.drift = 0.3; }), ElementsAre("drift"));
  EXPECT_THAT(codes_after([](auto& health) { health.monte_carlo_error = 0.4; }),
              ElementsAre("chains-disagree"));
  EXPECT_THAT(codes_after([](auto& health) { health.chains.resize(2); }), ElementsAre("few-draws"));
  EXPECT_THAT(codes_after([](auto& health) { health.draws_per_chain = 3; }),
              ElementsAre("few-draws"));
}

}  // namespace
}  // namespace hfhr::checks
