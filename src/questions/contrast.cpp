#include "questions/contrast.hpp"

#include "questions/correction.hpp"
#include "support/statistics.hpp"
#include "table/labels.hpp"

namespace hfhr::questions {

Subgroups::Subgroups(const table::ColumnView& cells, const features::ColumnEncoder* encoder,
                     const table::RowList& rows) {
  std::vector<double> values(rows.size());
  std::ranges::transform(rows, values.begin(), [&](std::size_t row) { return cells[row].value(); });
  if (encoder != nullptr) values = encoder->values_in(cells, rows);
  std::vector<std::size_t> order;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (!std::isnan(values[i])) order.push_back(i);
  }
  table::Labels labels = table::collect_labels(cells, rows, [](auto&&...) { return true; });
  if ((encoder != nullptr ? encoder->is_ordered() : !cells.has_words()) &&
      labels.names.size() > table::kManyValues) {
    std::ranges::stable_sort(order, {}, [&](std::size_t i) { return values[i]; });
    of_row.assign(rows.size(), table::kNoLabel);
    for (std::size_t first = 0, end = 0; first < order.size(); first = end) {
      const std::size_t quarter = 4 * (first + 1) / order.size() + 1;
      const double last = values[order[std::min(order.size(), quarter * order.size() / 4) - 1]];
      for (; end < order.size() && values[order[end]] <= last; ++end)
        of_row[order[end]] = names.size();
      names.push_back(cells.text(rows[order[first]]));
      if (last > values[order[first]]) names.back() += " to " + cells.text(rows[order[end - 1]]);
    }
  } else {
    names = std::move(labels.names);
    of_row = std::move(labels.codes);
  }
  if (std::ranges::count(of_row, table::kNoLabel) == 0) return;
  std::ranges::replace(of_row, table::kNoLabel, names.size());
  names.emplace_back("(missing)");
}

void for_each_effect(const prediction::Predictor& predictor, const features::Dataset& rows,
                     const Contrast& contrast, support::ThreadPool& pool,
                     const ExpectedSink& sink) {
  constexpr std::size_t kRowsAtOnce = 2000;
  const features::Encoding& encoding = predictor.model().encoding;
  const Correction correction(predictor.model());
  const bool is_corrected = correction.is_of(encoding.columns[contrast.column]->name);
  const features::Dataset apart = rows.with_groups_apart();
  for (std::size_t first = 0; first < rows.size(); first += kRowsAtOnce) {
    std::vector<std::size_t> positions(std::min(kRowsAtOnce, rows.size() - first));
    std::iota(positions.begin(), positions.end(), first);
    const auto at = [&](const features::Setting& setting, const ExpectedSink& take) {
      const features::Dataset changed =
          with_value(apart.at(positions), encoding, contrast.column, setting.value);
      for_each_expected(predictor, changed, pool,
                        [&](std::size_t i, std::vector<double>& outcomes) {
                          if (is_corrected) correction.apply(changed, i, outcomes);
                          take(i, outcomes);
                        });
    };
    std::vector<std::vector<double>> before;
    at(contrast.from, [&](std::size_t /*i*/, std::vector<double>& outcomes) {
      before.push_back(std::move(outcomes));
    });
    at(contrast.to, [&](std::size_t i, std::vector<double>& outcomes) {
      std::ranges::transform(outcomes, before[i], outcomes.begin(), std::minus());
      sink(first + i, outcomes);
    });
  }
}

std::vector<std::vector<Summary>> average_effects(const prediction::Predictor& predictor,
                                                  const features::Dataset& rows,
                                                  const Contrast& contrast,
                                                  const std::vector<Subgroups>& ways,
                                                  support::ThreadPool& pool) {
  struct Sum {
    double weight = 0;
    std::vector<double> effects;
  };
  std::vector<std::vector<Sum>> sums;
  sums.reserve(ways.size());
  for (const Subgroups& way : ways) sums.emplace_back(way.names.size());
  for_each_effect(predictor, rows, contrast, pool,
                  [&](std::size_t row, const std::vector<double>& effects) {
                    for (std::size_t way = 0; way < ways.size(); ++way) {
                      Sum& sum = sums[way][ways[way].of_row[row]];
                      sum.weight += rows.y[row].weight;
                      sum.effects.resize(effects.size());
                      for (std::size_t i = 0; i < effects.size(); ++i)
                        sum.effects[i] += rows.y[row].weight * effects[i];
                    }
                  });
  const std::size_t draws = predictor.model().draws.total();
  std::vector<std::vector<Summary>> all(ways.size());
  for (std::size_t way = 0; way < ways.size(); ++way) {
    for (Sum& sum : sums[way]) {
      for (double& effect : sum.effects) effect /= sum.weight;
      for (const std::size_t k : told_classes(predictor.model().encoding.response))
        all[way].emplace_back(std::span(&sum.effects[k * draws], draws));
    }
  }
  return all;
}

}  // namespace hfhr::questions
