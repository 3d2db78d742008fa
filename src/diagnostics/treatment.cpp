#include "diagnostics/treatment.hpp"

#include "questions/contrast.hpp"

namespace hfhr::diagnostics {
namespace {

// Of a number, from its lower to its upper quartile; of labels, from the first to each other.
std::vector<questions::Contrast> contrasts_of(const features::Encoding& encoding) {
  const auto found =
      std::ranges::find(encoding.columns, encoding.treatment, &features::ColumnEncoder::name);
  if (found == encoding.columns.end()) return {};
  std::vector<features::Setting> arms = (*found)->settings(kEffectClasses);
  if ((*found)->is_ordered() && arms.size() > 2)
    arms = {arms[arms.size() / 4], arms[arms.size() - 1 - arms.size() / 4]};
  std::vector<questions::Contrast> contrasts;
  for (std::size_t i = 1; i < arms.size(); ++i)
    contrasts.push_back(
        {static_cast<std::size_t>(found - encoding.columns.begin()), arms[0], arms[i]});
  return contrasts;
}

}  // namespace

std::vector<Effect> effects_of_treatment(const prediction::Model& model, const table::Table& table,
                                         const features::Dataset& train,
                                         const std::vector<Importance>& importances,
                                         support::ThreadPool& pool) {
  const features::Encoding& encoding = model.encoding;
  const std::vector<questions::Contrast> contrasts = contrasts_of(encoding);
  if (contrasts.empty()) return {};
  std::vector<std::string> names(1);
  std::vector ways{questions::Subgroups(train.size())};
  for (const Importance& leading : importances) {
    const features::ColumnEncoder& column = *encoding.columns[leading.index];
    if (ways.size() > kEffectColumns || column.has_amounts || column.name == encoding.treatment)
      continue;
    questions::Subgroups way({table, table.find_column(column.name, "")}, &column, train.rows);
    if (way.names.size() > table::kManyValues + 1) continue;
    ways.push_back(std::move(way));
    names.push_back(column.name);
  }
  const prediction::Predictor predictor(model, pool);
  const std::vector<std::size_t> classes = questions::told_classes(encoding.response);
  std::vector<Effect> effects;
  for (const questions::Contrast& contrast : contrasts) {
    const auto averages = questions::average_effects(predictor, train, contrast, ways, pool);
    for (std::size_t way = 0; way < ways.size(); ++way) {
      for (std::size_t k = 0; k < std::min(classes.size(), kEffectClasses); ++k) {
        Effect& effect = effects.emplace_back(
            Effect{names[way], contrast.from.text + " to " + contrast.to.text});
        if (encoding.response.classifies())
          effect.label += ", on " + encoding.response.classes[classes[k]];
        for (std::size_t i = 0; i < ways[way].names.size(); ++i) {
          const questions::Summary& summary = averages[way][i * classes.size() + k];
          effect.points.push_back(
              {ways[way].names[i], NAN, summary.mean, summary.low, summary.high});
        }
      }
    }
  }
  std::ranges::stable_sort(
      effects, {}, [&](const Effect& effect) { return std::ranges::find(names, effect.column); });
  return effects;
}

}  // namespace hfhr::diagnostics
