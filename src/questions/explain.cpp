// `explain`: each row's Shapley values, by the user's own columns.

#include "features/matching.hpp"
#include "questions/background.hpp"
#include "questions/questions.hpp"
#include "questions/shapley.hpp"
#include "support/statistics.hpp"

namespace hfhr::questions {
namespace {

// A model of an earlier format has none, so the rows themselves stand in.
models::Rows background_for(const prediction::Predictor& predictor, const features::Dataset& rows,
                            support::ThreadPool& pool, Notes& notes) {
  constexpr std::size_t kFewestRows = 10;
  if (predictor.model().background.size() > 0) return predictor.model().background;
  const Message remedy = "Train again for a model that stores one.";
  if (rows.size() < kFewestRows)
    throw input_error(
        "this model is from an earlier hfhr, and has no background to explain a row against. {} Or "
        "explain {} rows or more together.",
        remedy, kFewestRows);
  notes.push_back({"background-absent", kWarning,
                   "This model is from an earlier hfhr and has no background, so each row is "
                   "explained against the others of this table.",
                   remedy});
  std::vector<double> predictions;
  const std::size_t draws = predictor.model().draws.total();
  for_each_expected(predictor, rows, pool,
                    [&](std::size_t /*row*/, const std::vector<double>& outcomes) {
                      predictions.push_back(support::mean(std::span(outcomes).last(draws)));
                    });
  return choose_background(rows, predictions);
}

struct Explained {
  std::size_t of_class = 0;
  std::vector<Summary> parts;
};

// Of more than two classes, the likeliest is explained.
Explained summarise(const std::vector<std::vector<double>>& values,
                    const prediction::Model& model) {
  const std::size_t draws = model.draws.total();
  const auto total_of = [&](std::size_t k) {
    double sum = 0;
    for (const std::vector<double>& part : values) sum += support::mean({&part[k * draws], draws});
    return sum;
  };
  Explained explained{std::ranges::max(told_classes(model.encoding.response), {}, total_of)};
  for (const std::vector<double>& part : values)
    explained.parts.emplace_back(std::span(&part[explained.of_class * draws], draws));
  return explained;
}

}  // namespace

Reply explain(const prediction::Predictor& predictor, const table::Table& table,
              support::ThreadPool& pool) {
  const prediction::Model& model = predictor.model();
  const features::Response& response = model.encoding.response;
  const features::Dataset rows = features::encode(model.encoding, table, all_rows(table));
  Reply reply{.notes = rows.notices};
  const Shapley shapley(predictor, background_for(predictor, rows, pool, reply.notes), pool);

  const features::ColumnMatch match = match_columns(model.encoding, table);
  std::vector<std::pair<std::string, std::optional<std::size_t>>> parts;
  for (std::size_t i = 0; i < match.columns.size(); ++i)
    parts.emplace_back(model.encoding.columns[i]->name, match.columns[i]);
  if (response.exposure) parts.emplace_back(response.exposure.name, match.response.exposure);
  parts.emplace_back("(base)", std::nullopt);
  for (const char* name : {"row", "column", "value", "class", "mean", "q0.05", "q0.95"}) {
    if (response.classifies() || name != std::string_view("class")) reply.named(name);
  }

  const std::size_t at_once = 16 * pool.size();
  for (std::size_t first = 0; first < rows.size(); first += at_once) {
    std::vector<Explained> some(std::min(at_once, rows.size() - first));
    pool.for_each(some.size(), [&](std::size_t i) {
      support::ThreadPool alone(1);
      some[i] = summarise(shapley.of(rows, first + i, alone), model);
    });
    for (std::size_t i = 0; i < some.size(); ++i) {
      for (std::size_t j = 0; j < parts.size(); ++j) {
        const auto& [name, place] = parts[j];
        reply.add("row", static_cast<double>(first + i));
        reply.add("column", name);
        reply.add("value", place ? table.cell(first + i, *place) : "");
        if (response.classifies()) reply.add("class", response.classes[some[i].of_class]);
        reply.add("mean", some[i].parts[j].mean);
        reply.add("q0.05", some[i].parts[j].low);
        reply.add("q0.95", some[i].parts[j].high);
      }
    }
  }
  return reply;
}

}  // namespace hfhr::questions
