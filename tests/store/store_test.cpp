// The stored model and the fit in memory, through the public classes.

#include <gmock/gmock.h>

#include <fstream>
#include <random>
#include <thread>

#include "hfhr/fit.hpp"
#include "support/files.hpp"
#include "tests/support/scratch.hpp"

namespace hfhr {
namespace {

using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

Table made_up(double slope) {
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  std::vector<double> x, days, y;
  std::vector<std::string> kind;
  for (int row = 0; row < 60; ++row) {
    x.push_back(normal(random));
    days.push_back(19'000 + row * 7 % 11);
    kind.emplace_back(row % 3 == 0 ? "NA" : row % 3 == 1 ? "EU" : "");
    y.push_back(slope * x.back() + (row % 3 == 0 ? 5 : 0) + 0.1 * normal(random));
  }
  return Table()
      .add_numbers("x", x)
      .add_dates("day", days)
      .add_text("kind", kind)
      .add_numbers("y", y);
}

const Settings kBrief{.target = "y",
                      .hidden = {0},
                      .likelihood = "gaussian",
                      .chains = 8,
                      .warmup = 200,
                      .steps = 40,
                      .threads = 2};

std::vector<double> means_of(const Posterior& posterior) {
  return posterior.predict(made_up(0))["mean"];
}

TEST(InMemory, TypedColumnsGiveAModelWithItsScoresAndNotices) {
  std::vector<std::string> notices;
  double done = 0;
  const Fit fitted = fit(made_up(2), kBrief,
                         {[&](const std::string& sentence) { notices.push_back(sentence); },
                          [&](const std::string& /*phase*/, double share) { done = share; }});
  EXPECT_EQ(notices, fitted.notices);
  EXPECT_EQ(done, 1);
  EXPECT_EQ(fitted.test.rows, 12);
  EXPECT_LT(fitted.test.rmse, 0.3);
  EXPECT_EQ(fitted.importances.back().column, "day");
  EXPECT_THAT(fitted.report_html, HasSubstr(fitted.verdict.level));
  const Predictions from_text = fitted.posterior.predict_text("kind,day,x\nEU,2022-01-10,1\n");
  const Predictions typed =
      fitted.posterior.predict(Table()
                                   .add_numbers("x", std::array{1.0, 1.0})
                                   .add_dates("day", std::array{19'002.0, 19'002.0})
                                   .add_text("kind", {"EU", "NA"}),
                               {.num_draws = 7});
  EXPECT_EQ(typed["mean"][0], from_text["mean"][0]);
  EXPECT_NEAR(typed["mean"][1], 7, 4 * typed["sd_epistemic"][1]);
  EXPECT_EQ(typed.draws[1].size(), 7);
}

TEST(InMemory, StopsWhenAskedAndNamesSettingsAsAProgramDoes) {
  int asked = 0;
  EXPECT_THROW(fit(made_up(2), kBrief, {.should_stop = [&] { return ++asked == 5; }}), Interrupted);
  EXPECT_THAT([] { fit(made_up(2), {.target = "y", .test_fraction = 2}); },
              ThrowsMessage<InputError>(::testing::StartsWith("test_fraction cannot be 2")));
  EXPECT_THAT([] { fit(made_up(2), {.target = "--drop"}); },
              ThrowsMessage<InputError>(HasSubstr("no column '--drop'")));
  EXPECT_THAT([] { made_up(2).add_numbers("short", std::array{1.0}); },
              ThrowsMessage<InputError>(HasSubstr("'short' has 1 row")));
}

TEST(Store, AModelThatIsWrittenOverStaysAsItWasOpened) {
  const testing::Scratch scratch;
  const Posterior first = fit(made_up(2), kBrief).posterior;
  const Posterior second = fit(made_up(-3), kBrief).posterior;
  first.save(scratch / "model.nc");
  const Posterior opened(scratch / "model.nc");
  std::ofstream(scratch / "model.nc", std::ios::binary) << second.to_bytes();
  EXPECT_EQ(means_of(Posterior(scratch / "model.nc")), means_of(second));
  EXPECT_EQ(means_of(opened), means_of(first));
  EXPECT_EQ(means_of(Posterior::from_bytes(opened.to_bytes())), means_of(first));
  EXPECT_THROW(Posterior::from_bytes(first.to_bytes().substr(0, 5000)), InputError);
}

TEST(Store, ThreadsOpenAndPredictAtOnceAndInSilence) {
  const Posterior shared = fit(made_up(2), kBrief).posterior;
  const std::string bytes = shared.to_bytes();
  const std::vector<double> expected = means_of(shared);
  ::testing::internal::CaptureStderr();
  std::array<std::thread, 3> threads;
  for (std::thread& thread : threads) {
    thread = std::thread([&] {
      EXPECT_EQ(means_of(shared), expected);
      EXPECT_EQ(means_of(Posterior::from_bytes(Posterior::from_bytes(bytes).to_bytes())), expected);
      EXPECT_EQ(means_of(Posterior::from_bytes(shared.to_bytes())), expected);
    });
  }
  for (std::thread& thread : threads) thread.join();
  EXPECT_EQ(::testing::internal::GetCapturedStderr(), "");
}

TEST(Store, OpensEachFormat) {
  for (const std::string version : {"1", "2", "3"}) {
    const std::string run = HFHR_SOURCE_DIR "/tests/formats/" + version + "/run";
    const Predictions predictions =
        Posterior(run).predict_text(support::read_file(run + "/checkpoint.hfhr/data.copy"));
    EXPECT_TRUE(std::isfinite(predictions["log_density"].at(0)));
  }
}

}  // namespace
}  // namespace hfhr
