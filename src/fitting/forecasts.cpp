#include "fitting/forecasts.hpp"

#include <algorithm>

namespace hfhr::fitting {

void record_forecast(const Tables& tables, const Decisions& decisions, const EncodedSplit& data,
                     Result& result) {
  const Settings& settings = decisions.settings();
  const features::Response& response = data.encoding.response;
  if (settings.time.empty() || response.classifies() || response.is_censored()) return;
  const DecidedFit& stored = decisions.fits.back();
  table::RowList rows;
  std::ranges::merge(stored.split.train, stored.split.test, std::back_inserter(rows));
  try {
    diagnostics::Timeline timeline(stored.encoding, tables.table, rows, settings.time,
                                   settings.group);
    table::Table later = tables.test_table.value_or(tables.table);
    if (tables.test_table) apply_given_reading(later, data.encoding.missing_marks);
    const std::vector<diagnostics::Observation> known = timeline.read(tables.table, data.train);
    result.forecast.time_name = timeline.time_name();
    result.forecast.has_dates = timeline.has_dates();
    result.forecast.add(known, timeline.read(later, data.test),
                        std::span(result.held_out).last(data.test.size()));
  } catch (const Worded<InputError>& error) {
    // A file of held-out rows need not be later, or have columns that the model can do without.
    result.reading.push_back(
        {"option-unused", kInfo, say("The forecast is not drawn: {}", error.message)});
  }
}

void note_unlearned_rows(const Tables& tables, const Decisions& decisions, Result& result) {
  const std::vector<double>& times = decisions.dependence.times;
  const features::Split& split = decisions.fits.back().split;
  if (times.empty() || (split.test.empty() && !tables.test_table)) return;
  const table::ColumnView cells{tables.table,
                                tables.table.find_column(decisions.settings().time, "`--time`")};
  const std::size_t last =
      std::ranges::max(split.train, {}, [&](std::size_t row) { return times[row]; });
  checks::Verdict& verdict = result.verdict;
  verdict.text.add(
      say("The stored model has not learned from the {} {}: its training ends at {} in {}.",
          tables.test_table ? "held-out" : "latest",
          tables.test_table ? "rows" : table::count_of(split.test.size(), "row"), cells.shown(last),
          cells.quoted_name()));
  // The usual advice for a good model is to use it as it is.
  if (verdict.worst < kCaution) verdict.next = {};
  verdict.next.add(tables.test_table
                       ? Message("Before you forecast, train on one table that has all the rows, "
                                 "with `--folds 3` or `--test-fraction 0`.")
                       : Message("Before you forecast, train again with `--folds 3` or "
                                 "`--test-fraction 0`, so that it learns from every row."));
}

}  // namespace hfhr::fitting
