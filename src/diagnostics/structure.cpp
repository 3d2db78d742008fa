#include "diagnostics/structure.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <numeric>

#include "features/column_writer.hpp"
#include "support/statistics.hpp"

namespace hfhr::diagnostics {
namespace {

using features::Dataset;
using prediction::Prediction;

// Where each level stands among the rows' look-ups.
std::vector<std::vector<std::size_t>> places_of_levels(const Dataset& rows, std::size_t levels) {
  std::vector<std::vector<std::size_t>> places(levels);
  for (std::size_t i = 0; i < rows.amounts.size(); ++i) {
    if (rows.amounts[i] != 0) places[rows.levels[i]].push_back(i);
  }
  return places;
}

// The size of each level's mean weight in the linear path, which picks the words that are measured.
std::vector<double> linear_strengths(const prediction::Model& model) {
  const models::Architecture& network = model.architecture;
  const models::Layer line = network.linear_path().value_or(network.layers().back());
  const models::InputCounts counts = network.input_counts();
  const std::size_t outputs = std::max<std::size_t>(1, model.encoding.response.classes.size());
  std::vector<double> sums(outputs * counts.levels);
  model.draws.for_each_slab([&](std::size_t /*first*/, const std::vector<float>& records) {
    for (std::size_t at = 0; at < records.size(); at += model.draws.record_size()) {
      for (std::size_t i = 0; i < sums.size(); ++i)
        sums[i] += records[at + line.weight(i / counts.levels, counts.numbers + i % counts.levels)];
    }
  });
  std::vector<double> strengths(counts.levels);
  for (std::size_t i = 0; i < sums.size(); ++i) strengths[i % counts.levels] += std::abs(sums[i]);
  return strengths;
}

// The rows' mean prediction, or their mean probability of each class.
std::vector<double> average_over(const prediction::Predictor& predictor, const Dataset& rows) {
  std::vector<double> means;
  predictor.run(rows, {}, [&](const Prediction& row) {
    const std::vector<double> values =
        row.probabilities.empty() ? std::vector{row.mean} : row.probabilities;
    means.resize(values.size());
    for (std::size_t k = 0; k < values.size(); ++k)
      means[k] += values[k] / static_cast<double>(rows.size());
  });
  return means;
}

}  // namespace

// Half the mean square between two new groups, against that of the noise.
double share_between_groups(const prediction::Predictor& predictor, Dataset rows) {
  const features::Encoding& encoding = predictor.model().encoding;
  const auto group = std::ranges::find_if(encoding.columns, &features::ColumnEncoder::is_group);
  if (group == encoding.columns.end()) return NAN;
  const features::ColumnWriter writer = features::ColumnWriter::for_columns(
      encoding)[static_cast<std::size_t>(group - encoding.columns.begin())];
  const bool classifies = encoding.response.classifies();
  double between = 0;
  double within = 0;
  std::vector<std::vector<float>> earlier(rows.size());
  for (const double level : {0.01, 0.1, 0.2, 0.3, 0.4}) {
    for (std::size_t row = 0; row < rows.size(); ++row)
      writer.write((*group)->possible_value(level, true), features::inputs_of(rows, row));
    auto before = earlier.begin();
    predictor.run(rows, {.each_draw = true}, [&](const Prediction& row) {
      for (std::size_t draw = 0; draw < before->size(); ++draw) {
        const double value = row.draw_values[draw];
        between += std::pow(value - (*before)[draw], 2) / 2;
        within += classifies ? value * (1 - value)
                             : std::pow(row.sd_aleatoric / encoding.response.shape.scale, 2);
      }
      *before++ = row.draw_values;
    });
  }
  return between / (between + within);
}

std::vector<WordEffect> leading_words(const prediction::Predictor& predictor,
                                      const Dataset& train) {
  constexpr std::size_t kMeasuredWords = 60;
  constexpr std::size_t kShownWords = 20;
  constexpr std::size_t kRowsForAWord = 20;
  const prediction::Model& model = predictor.model();
  if (train.amounts.empty()) return {};
  const std::vector<features::Feature> features = model.encoding.features();
  const auto places = places_of_levels(train, features.size() - train.numbers);
  std::vector<std::size_t> words;
  for (std::size_t level = 0; level < places.size(); ++level) {
    if (features[train.numbers + level].origin.part == features::kWordPart &&
        !places[level].empty())
      words.push_back(level);
  }
  // A word's pieces can carry all of its effect, so they are taken out with it.
  std::map<std::uint32_t, std::size_t> first_of_column;
  for (std::size_t level = 0; level < places.size(); ++level)
    first_of_column.try_emplace(features[train.numbers + level].origin.column, level);
  const auto with_pieces = [&](std::size_t word) {
    const std::uint32_t column = features[train.numbers + word].origin.column;
    const auto first = static_cast<std::uint32_t>(first_of_column[column]);
    std::vector<std::uint32_t> levels =
        model.encoding.columns[column]->implied_by(static_cast<std::uint32_t>(word) - first);
    for (std::uint32_t& level : levels) level += first;
    return levels;
  };
  const std::vector<double> own_strengths = linear_strengths(model);
  std::vector<double> strengths(places.size());
  for (const std::size_t word : words) {
    for (const std::uint32_t level : with_pieces(word)) strengths[word] += own_strengths[level];
  }
  std::ranges::stable_sort(words, std::greater(), [&](std::size_t level) {
    return strengths[level] * std::sqrt(places[level].size());
  });
  words.resize(std::min(words.size(), kMeasuredWords));
  std::vector<WordEffect> effects;
  for (const std::size_t level : words) {
    std::vector<std::size_t> positions;
    for (const std::size_t i : support::scattered(places[level].size(), kRowsForAWord))
      positions.push_back(places[level][i] / train.lookups);
    Dataset rows = train.at(positions);
    std::vector<double> gains = average_over(predictor, rows);
    const std::vector<std::uint32_t> removed = with_pieces(level);
    for (std::size_t i = 0; i < rows.levels.size(); ++i)
      rows.amounts[i] *= std::ranges::binary_search(removed, rows.levels[i]) ? 0 : 1;
    std::ranges::transform(gains, average_over(predictor, rows), gains.begin(), std::minus());
    const auto most = static_cast<std::size_t>(std::ranges::max_element(gains) - gains.begin());
    const features::Feature& feature = features[train.numbers + level];
    effects.push_back(
        {feature.column, feature.name.substr(feature.name.rfind(' ') + 1), places[level].size(),
         model.encoding.response.classifies() ? model.encoding.response.classes[most] : "",
         gains[most]});
  }
  std::ranges::stable_sort(effects, std::greater(), [](const WordEffect& word) {
    return std::abs(word.effect) * std::sqrt(word.rows);
  });
  effects.resize(std::min(effects.size(), kShownWords));
  return effects;
}

}  // namespace hfhr::diagnostics
