#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "hfhr/notice.hpp"

namespace hfhr {

struct SuggestSettings {
  bool maximize = true;
  /// How many rows, to be measured together.
  std::size_t count = 1;
  /// The class whose probability is the goal; by default the second of two.
  std::string label;
  /// 0 uses every core.
  std::size_t threads = 0;
};

/// What `hfhr suggest` writes: the rows to measure next, in the order in which they were chosen.
struct Suggestions {
  struct Row {
    /// Among the candidates, from 0; or its place here, if there were none.
    std::size_t row = 0;
    /// One for each of `names`.
    std::vector<std::string> cells;
    /// Of the outcome; for a class, of its probability.
    double mean = 0;
    double sd = 0;
    /// By how much it is expected to beat the best of the measured rows and of those before it.
    double expected_gain = 0;
    /// Whether a row with these inputs has been measured.
    bool measured = false;
  };

  std::vector<std::string> names;
  std::vector<Row> rows;
  std::vector<Notice> notices;
};

}  // namespace hfhr
