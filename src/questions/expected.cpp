#include "questions/expected.hpp"

#include <numeric>

namespace hfhr::questions {

void for_each_expected(const prediction::Predictor& predictor, const features::Dataset& rows,
                       support::ThreadPool& pool, const ExpectedSink& sink) {
  std::size_t position = 0;
  predictor.run(
      rows, {.each_draw = true, .each_class = true},
      [&](const prediction::Prediction& row) {
        std::vector<double> outcomes =
            expected_by_draw(row, predictor.model().encoding.response.shape);
        sink(position++, outcomes);
      },
      pool);
}

features::Dataset with_value(features::Dataset rows, const features::Encoding& encoding,
                             std::size_t column, double value) {
  const features::ColumnWriter writer = features::ColumnWriter::for_columns(encoding)[column];
  for (std::size_t row = 0; row < rows.size(); ++row) {
    const features::RowInputs inputs = features::inputs_of(rows, row);
    std::isnan(value) ? writer.write_missing(inputs) : writer.write(value, inputs);
  }
  std::erase_if(rows.unknown,
                [&](const features::UnknownCell& cell) { return cell.column == column; });
  // A target would only be scored.
  std::ranges::fill(rows.observed, NAN);
  return rows;
}

std::vector<std::size_t> told_classes(const features::Response& response) {
  if (response.classes.size() == 2) return {1};
  std::vector<std::size_t> all(std::max<std::size_t>(1, response.classes.size()));
  std::iota(all.begin(), all.end(), 0);
  return all;
}

}  // namespace hfhr::questions
