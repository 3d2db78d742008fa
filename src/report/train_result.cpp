#include "report/train_result.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace hfhr::report {

void Highlights::add(const prediction::Prediction& prediction) {
  constexpr std::size_t kMostSampled = 400;
  constexpr std::size_t kLeastCertain = 10;
  if (seen_++ % stride_ == 0) sample_.push_back(prediction);
  if (sample_.size() == kMostSampled) {
    for (std::size_t i = 1; i < kMostSampled / 2; ++i) sample_[i] = std::move(sample_[2 * i]);
    sample_.resize(kMostSampled / 2);
    stride_ *= 2;
  }
  const auto doubt = [](const prediction::Prediction& row) {
    return row.probabilities.empty() ? row.sd() : row.entropy;
  };
  least_certain_.insert(
      std::ranges::upper_bound(least_certain_, doubt(prediction), std::greater(), doubt),
      prediction);
  if (least_certain_.size() > kLeastCertain) least_certain_.pop_back();
}

std::vector<std::string> TrainResult::sentences() const {
  std::vector<std::string> all;
  all.reserve(reading.size());
  for (const Note& note : reading) all.push_back(note.sentence().worded(spelling));
  return all;
}

std::vector<Notice> TrainResult::notices() const {
  std::vector<Notice> all;
  for (const Notes* notes : {&reading, &verdict.findings}) {
    for (const Note& note : *notes) all.push_back(note.worded(spelling));
  }
  return all;
}

TextTable score_table(const TrainResult& result) {
  TextTable table{
      result.classifies()
          ? std::vector<std::string>{"", "rows", "NLL", "accuracy", "Brier", "calibration error"}
          : std::vector<std::string>{"", "rows", "NLL", "RMSE", "CRPS", "90% coverage"}};
  const auto add = [&](const char* name, const diagnostics::Scores& scores) {
    if (scores.rows() == 0) return;
    table.push_back({name, std::to_string(scores.rows()), brief(scores.nll())});
    std::vector<std::string>& row = table.back();
    if (result.classifies()) {
      row.insert(row.end(), {percent(scores.accuracy()), brief(scores.brier()),
                             brief(scores.calibration_error())});
    } else {
      row.insert(row.end(), {brief(scores.rmse()), brief(scores.crps()),
                             std::isnan(scores.crps()) ? "-" : percent(scores.coverage(90))});
    }
  };
  add("train", result.train);
  add("test", result.test);
  add("test, linear model", result.linear);
  add("test, no features", result.baseline);
  return table;
}

std::string health_line(const TrainResult& result) {
  const diagnostics::Health& health = result.health;
  return fmt::format(
      "{} chains of {} on the {} engine{}, {:.1f} s. Temperature {}, divergences {}, typical R-hat "
      "{} and ESS {}.",
      health.chains.size(), result.settings.sampler, result.settings.engine,
      result.batch_rows > 0 ? fmt::format(" with minibatches of {} rows", result.batch_rows) : "",
      result.sampling_seconds, brief(std::round(100 * health.temperature) / 100),
      result.divergences, brief(std::round(100 * health.typical_prediction.r_hat) / 100),
      brief(std::round(health.typical_prediction.ess_bulk)));
}

std::string result_text(const TrainResult& result) {
  return fmt::format("{}\n{}\nVerdict: {}. {}\nNext: {}\n", to_text(score_table(result)),
                     health_line(result), result.verdict.level(), result.verdict.text.worded(),
                     result.verdict.next.worded());
}

}  // namespace hfhr::report
