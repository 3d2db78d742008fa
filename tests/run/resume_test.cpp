#include <gmock/gmock.h>

#include <random>

#include "fitting/inputs.hpp"
#include "run/train.hpp"
#include "support/files.hpp"
#include "tests/support/scratch.hpp"

namespace hfhr::run {
namespace {

class StopsAfter : public fitting::Context {
 public:
  explicit StopsAfter(int calls) : calls_(calls) {}
  bool stop_requested() override { return calls_-- <= 0; }

 private:
  int calls_;
};

class Resume : public ::testing::Test {
 protected:
  Resume() {
    std::mt19937 random(1);
    std::normal_distribution<double> normal;
    std::string text = "id,dose,batch,weight,y\n";
    for (int row = 0; row < 150; ++row) {
      const double dose = normal(random);
      text += fmt::format("{},{:.3f},{},{},{:.3f}\n", row, dose, row % 4, 1 + row % 2,
                          std::exp(dose + 0.2 * normal(random)));
    }
    support::write_file(settings.data, text);
  }

  // As another release might decide from the same settings: it keeps the identifier, takes whole
  // numbers for labels, splits otherwise, and has other thresholds.
  fitting::Decisions decide_otherwise() {
    Settings otherwise = settings;
    otherwise.numeric = {"id"};
    otherwise.categorical = {"batch"};
    otherwise.seed = 5;
    otherwise.defaults = "1.1";
    const fitting::Inputs inputs(otherwise, tables());
    fitting::Decisions decisions =
        inputs.decide(inputs.prepare(inputs.splits.back(), otherwise), settings);
    for (fitting::DecidedFit& fit : decisions.fits) {
      fit.recipe.components = 4;
      fit.recipe.waves.units = 6;
      fit.recipe.noise_share = 0.5;
      fit.recipe.warm_start = 13;
      fit.recipe.probed_rows = 0;
      fit.recipe.warmup.phases.front() = {33, 0, {.power = 0.3, .looseness = 0.5}};
      fit.recipe.effort = {0.1, 110, 260, 64, 1};
    }
    return decisions;
  }

  fitting::Tables tables() const {
    Streams none;
    return read_tables(settings, none);
  }

  void start(const fitting::Decisions& decisions, fitting::Context& context) const {
    train(tables(), decisions, decisions.fits.back().rows_in(tables()), context);
  }

  std::string results() const {
    std::string all = support::read_file(settings.out + "/predictions.csv") +
                      support::read_file(settings.out + "/checkpoint.hfhr/draws-3.bin");
    std::filesystem::remove_all(settings.out);
    return all;
  }

  testing::Scratch scratch;
  Settings settings{.data = scratch / "table.csv",
                    .out = scratch / "run",
                    .target = "y",
                    .folds = 2,
                    .hidden = {4},
                    .chains = 4,
                    .weights = "weight"};
  fitting::Context silent;
};

TEST_F(Resume, GivesTheSameBitsThoughThresholdsAndGuessesHaveChanged) {
  const fitting::Decisions decisions = decide_otherwise();
  start(decisions, silent);
  const std::string unbroken = results();
  train(settings, silent);
  ASSERT_TRUE(results() != unbroken) << "today's rules must decide otherwise";

  // Before the first step, in the first fold's warm-up, and in later fits.
  for (const int calls : {0, 10, 150, 500}) {
    StopsAfter stopping(calls);
    EXPECT_THROW(start(decisions, stopping), Interrupted) << calls;
    resume(settings.out, {}, silent);
    EXPECT_TRUE(results() == unbroken) << calls;
  }
}

TEST_F(Resume, RefusesRowsThatAreNotThoseDecidedOn) {
  fitting::DecidedFit fit = decide_otherwise().fits.front();
  EXPECT_NO_THROW(fit.rows_in(tables()));
  fit.split.train.back() = fit.split.test.back();
  EXPECT_THROW(fit.rows_in(tables()), InputError);
}

}  // namespace
}  // namespace hfhr::run
