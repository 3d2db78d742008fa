#include "fitting/inputs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <numeric>

#include "hfhr/error.hpp"
#include "support/statistics.hpp"

namespace hfhr::fitting {
namespace {

namespace fs = std::filesystem;

bool is_stream(const std::string& path) {
  std::error_code ignored;
  return path == "-" || path.starts_with("/dev/") || fs::is_other(path, ignored);
}

table::Table read_table(const std::string& option, const std::string& path,
                        const Settings& settings, Streams& streams,
                        const std::vector<std::string>& known_names = {}) {
  if (!streams.contains(option) && is_stream(path)) streams[option] = table::read_bytes(path);
  return table::parse_table(streams.contains(option) ? streams[option] : table::read_bytes(path),
                            table::source_name(path), read_options(settings), known_names);
}

}  // namespace

DataShape FitData::shape() const {
  const double median = support::sample_quantile(train.observed, 0.5);
  const auto tied = static_cast<std::size_t>(std::ranges::count(train.observed, median));
  return {train.size(), train.features, encoding.classes.size(), 2 * tied > train.size()};
}

table::ReadOptions read_options(const Settings& settings) {
  return {settings.delimiter, settings.decimal, settings.encoding, settings.header};
}

std::vector<std::size_t> all_rows(const table::Table& table) {
  std::vector<std::size_t> rows(table.rows());
  std::iota(rows.begin(), rows.end(), 0);
  return rows;
}

Settings with_absolute_paths(Settings settings) {
  for (std::string* path : {&settings.data, &settings.test_data}) {
    if (!path->empty() && *path != "-") *path = fs::absolute(*path);
  }
  return settings;
}

Inputs::Inputs(const Settings& settings, Streams& streams) {
  if (settings.data.empty())
    throw InputError("no table was given. Name a CSV file after the command.");
  table = read_table("data", settings.data, settings, streams);
  problem = features::define_problem(
      table, {settings.target, settings.drop, settings.categorical, settings.group,
              settings.task.empty() ? "auto" : settings.task});
  const auto seed = static_cast<std::uint64_t>(settings.seed.value_or(kDefaultSeed));
  if (!settings.test_data.empty())
    test_table = read_table("test-data", settings.test_data, settings, streams, table.names());
  if (settings.folds)
    splits = features::make_folds(problem, static_cast<std::size_t>(*settings.folds), seed);
  splits.push_back(test_table || settings.folds
                       ? features::Split{problem.rows, {}}
                       : features::hold_out(
                             problem, settings.test_fraction.value_or(kDefaultTestFraction), seed));
}

FitData Inputs::prepare(const features::Split& split) const {
  FitData data{features::fit_encoding(table, problem, split.train)};
  data.train = features::encode(data.encoding, table, split.train);
  data.test = test_table ? features::encode(data.encoding, *test_table, all_rows(*test_table))
                         : features::encode(data.encoding, table, split.test);
  if (test_table &&
      std::ranges::all_of(data.test.observed, [](double value) { return std::isnan(value); })) {
    throw InputError(fmt::format(
        "'{}' has no value of the target '{}' that can be scored. Check it, or use hfhr "
        "predict on this file.",
        test_table->source(), data.encoding.target));
  }
  return data;
}

std::vector<std::string> Inputs::describe(const FitData& data) const {
  std::vector<std::string> sentences;
  const auto add = [&](const std::vector<std::string>& more) {
    for (const std::string& sentence : more) {
      if (std::ranges::count(sentences, sentence) == 0) sentences.push_back(sentence);
    }
  };
  add(table.notices());
  add(problem.notices);
  add(data.encoding.notices);
  add(data.train.notices);
  if (test_table) add(test_table->notices());
  add(data.test.notices);
  add({splits.size() > 1 ? fmt::format("Scoring on {} folds, then training on all {} rows.",
                                       splits.size() - 1, data.train.size())
                         : fmt::format("Training on {} rows, with {} held out.", data.train.size(),
                                       data.test.size())});
  return sentences;
}

std::uint64_t Inputs::fingerprint() const {
  return table.fingerprint() + (test_table ? 3 * test_table->fingerprint() : 0);
}

}  // namespace hfhr::fitting
