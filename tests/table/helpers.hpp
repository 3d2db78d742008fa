#pragma once

#include <gmock/gmock.h>

#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "features/encoding.hpp"
#include "hfhr/error.hpp"
#include "table/in_memory.hpp"

namespace hfhr::features {

using namespace table;

using Names = std::vector<std::string>;
using Grid = std::vector<Names>;

inline Table read(std::string text, const ReadOptions& options = {}, const Names& known = {}) {
  return parse_table(std::move(text), "data.csv", options, known);
}

inline std::string join(const Names& parts, const std::string& separator = " ") {
  std::string text;
  for (std::size_t i = 0; i < parts.size(); ++i) text += (i > 0 ? separator : "") + parts[i];
  return text;
}

inline Names sentences(const Notes& notes) {
  Names all;
  for (const Note& note : notes) all.push_back(note.sentence().worded());
  return all;
}

inline std::string join(const Notes& notes) { return join(sentences(notes)); }

inline std::string write(const Grid& grid, const std::string& delimiter = ",",
                         const std::string& line_end = "\n") {
  std::string text;
  for (const Names& row : grid) text += join(row, delimiter) + line_end;
  return text;
}

/// A header, and a line for each number below `rows`.
template <typename MakeLine>
std::string lines(const std::string& header, int rows, MakeLine make_line) {
  std::string text = header + '\n';
  for (int row = 0; row < rows; ++row) text += make_line(row) + '\n';
  return text;
}

inline std::vector<float> targets_of(const Dataset& data) {
  std::vector<float> values;
  values.reserve(data.size());
  for (const models::Target& target : data.y) values.push_back(target.value);
  return values;
}

/// A table taken all the way to features, with every row in training.
struct Fitted {
  explicit Fitted(const std::string& text, const ColumnRoles& roles = {"y"},
                  const ReadOptions& options = {}, EncodingRecipe recipe = {})
      : table(read(text, options)),
        problem(define_problem(table, roles)),
        encoding(fit_encoding(table, problem, problem.rows, recipe)),
        data(encode(encoding, table, problem.rows)) {}

  Names features() const {
    Names names;
    for (const Feature& feature : encoding.features()) names.push_back(feature.name);
    return names;
  }

  nlohmann::json first_column() const { return store_column(*encoding.columns[0]); }

  /// Encodes another file, by way of the stored form.
  Dataset apply(const std::string& text) const {
    const Table other = read(text, {}, encoding.training_names);
    return encode(parse_encoding(serialise(encoding)), other, all_rows(other));
  }

  Table table;
  Problem problem;
  Encoding encoding;
  Dataset data;
};

/// The message of the InputError that `action` throws.
template <typename Action>
std::string refusal(Action action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  return "(accepted)";
}

inline std::string refusal_of(const std::string& text, const ColumnRoles& roles = {"y"},
                              const ReadOptions& options = {}) {
  return refusal([&] { return Fitted(text, roles, options); });
}

template <typename... Parts>
auto Mentions(Parts... parts) {
  return ::testing::AllOf(::testing::HasSubstr(parts)...);
}

}  // namespace hfhr::features
