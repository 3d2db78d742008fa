#include "questions/answers.hpp"

#include "support/statistics.hpp"
#include "support/text.hpp"

namespace hfhr {

const Answers::Column& Answers::operator[](const std::string& name) const {
  const auto found = std::ranges::find(columns, name, &Column::name);
  if (found == columns.end()) throw InputError("the answers have no column '" + name + "'.");
  return *found;
}

}  // namespace hfhr

namespace hfhr::questions {

Summary::Summary(std::span<const double> draws)
    : mean(support::mean(draws)),
      sd(std::sqrt(support::variance(draws))),
      low(support::sample_quantile({draws.begin(), draws.end()}, 0.05)),
      high(support::sample_quantile({draws.begin(), draws.end()}, 0.95)),
      share_positive(static_cast<double>(
                         std::ranges::count_if(draws, [](double value) { return value > 0; })) /
                     static_cast<double>(draws.size())) {}

Answers::Column& Reply::named(const std::string& name) {
  const auto found = std::ranges::find(answers.columns, name, &Answers::Column::name);
  return found != answers.columns.end() ? *found
                                        : answers.columns.emplace_back(Answers::Column{name});
}

std::string to_csv(const Answers& answers) {
  std::string csv;
  for (const Answers::Column& column : answers.columns) csv += support::csv_cell(column.name) + ',';
  csv.back() = '\n';
  const Answers::Column& first = answers.columns.front();
  for (std::size_t line = 0; line < first.numbers.size() + first.texts.size(); ++line) {
    for (const Answers::Column& column : answers.columns) {
      csv += column.numbers.empty() ? support::csv_cell(column.texts[line])
             : column.name == "row" ? std::to_string(std::llround(column.numbers[line]) + 1)
                                    : support::csv_number(column.numbers[line]);
      csv += ',';
    }
    csv.back() = '\n';
  }
  return csv;
}

}  // namespace hfhr::questions
