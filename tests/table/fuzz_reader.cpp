// A libFuzzer target: any bytes must give finite features or an InputError. Run it with fuzz.sh.
// The first byte picks options, and a form feed starts a second file, of rows to predict.
// After a "W" they are instead the XML of a workbook's cells, and then of its strings and styles.

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <numeric>
#include <string>

#include "features/encoding.hpp"
#include "features/split.hpp"
#include "features/target_shape.hpp"
#include "hfhr/error.hpp"
#include "legacy/models/encoding.hpp"
#include "tests/table/make_workbook.hpp"

namespace hfhr::features {
namespace {

using namespace table;

void require(bool holds, const char* promise) {
  if (holds) return;
  std::fprintf(stderr, "broken promise: %s\n", promise);
  std::abort();
}

void check_message(const std::string& text) {
  require(std::ranges::none_of(text, [](unsigned char c) { return c < ' ' || c == 0x7f; }),
          "messages have no control characters");
}

Dataset checked(Dataset data, const Encoding& encoding) {
  const std::size_t levels = encoding.input_counts().levels;
  require(data.x.size() == data.size() * (encoding.features().size() - levels),
          "every feature has a name");
  require(std::ranges::all_of(data.levels, [&](std::uint32_t level) { return level < levels; }),
          "every level has a weight");
  require(std::ranges::all_of(data.x, [](float x) { return std::isfinite(x); }), "x is finite");
  for (const Note& note : data.notices) check_message(note.sentence().worded());
  return data;
}

Encoding reload(const Encoding& encoding) {
  try {
    return parse_encoding(serialise(encoding));
  } catch (const InputError& error) {
    require(false, error.what());
    throw;
  }
}

void exercise(std::uint8_t choices, const std::string& training, const std::string& new_rows) {
  ReadOptions options;
  if ((choices & 1) != 0) options.header = (choices & 2) != 0;
  if ((choices & 3) == 2) options = {";", ",", "utf-8"};
  Table table = parse_table(training, "training", options);
  for (const Note& note : table.notices()) check_message(note.sentence().worded());
  for (std::size_t column = 0; column < std::min<std::size_t>(table.names().size(), 8); ++column) {
    require(table.cell(table.rows() - 1, column).find('\r') == std::string::npos,
            "line ends are one");
  }

  ColumnRoles roles{table.names().back()};
  if ((choices & 4) != 0) roles.group = "1";
  if ((choices & 8) != 0) roles.categorical = {table.names().front()};
  if ((choices & 16) != 0) roles.task = (choices & 32) != 0 ? "regression" : "classification";
  if ((choices & 48) == 32) {
    roles.weights = "2";
    roles.missing = {"7"};
    roles.date_order = "day-first";
  }
  const Problem problem = define_problem(table, roles);
  for (const Note& note : problem.notices) check_message(note.sentence().worded());
  const Split split =
      (choices & 64) != 0 ? hold_out(problem, 0.2, 1) : make_folds(problem, 3, 1)[0];
  require(split.train.size() + split.test.size() == problem.rows.size(), "a split keeps every row");

  const bool is_adaptive = (choices & 128) == 0;
  EncodingRecipe recipe{is_adaptive};
  if (is_adaptive) recipe.curves = [](std::size_t /*values*/) -> std::size_t { return 3; };
  Encoding encoding = fit_encoding(table, problem, split.train, recipe);
  if (is_adaptive && !problem.response.classifies())
    fit_target("mixture", encode(encoding, table, split.train), recipe, encoding);
  for (const Note& note : encoding.notices) check_message(note.sentence().worded());
  const Encoding stored = reload(encoding);
  const Dataset data = checked(encode(encoding, table, problem.rows), encoding);
  require(data.observed == problem.targets, "targets are encoded as the problem has them");
  require(encode(stored, table, problem.rows).x == data.x, "storing changes nothing");

  const Table other = parse_table(new_rows, "new rows", {}, stored.training_names);
  std::vector<std::size_t> rows(other.rows());
  std::iota(rows.begin(), rows.end(), 0);
  checked(encode(stored, other, rows), stored);
}

}  // namespace
}  // namespace hfhr::features

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size == 0) return 0;
  const std::string text(data + 1, data + size);
  const std::size_t cut = text.find('\f');
  const std::string rest = cut == std::string::npos ? text : text.substr(cut + 1);
  try {
    if (data[0] == '!') {
      hfhr::features::parse_encoding(text, hfhr::legacy::upgrade_encoding);
    } else if (data[0] == 'W') {
      const std::string book = hfhr::testing::workbook(text.substr(0, cut), rest, "", rest);
      hfhr::features::exercise('@', book, book);
    } else {
      hfhr::features::exercise(data[0], text.substr(0, cut), rest);
    }
  } catch (const hfhr::InputError& error) {
    hfhr::features::check_message(error.what());
  }
  return 0;
}
