#pragma once

#include <span>

#include "hfhr/questions.hpp"
#include "support/notice.hpp"

namespace hfhr::questions {

/// Of a quantity that each draw has a value of.
struct Summary {
  explicit Summary(std::span<const double> draws);

  double mean;
  double sd;
  /// The range that holds 90% of the draws.
  double low;
  double high;
  double share_positive;
};

/// Answers before a front end has worded their notes. They are written cell by cell.
struct Reply {
  /// Adds to the column of that name, which is made if it is new.
  void add(const std::string& column, double number) { named(column).numbers.push_back(number); }
  void add(const std::string& column, const std::string& text) {
    named(column).texts.push_back(text);
  }
  Answers::Column& named(const std::string& name);

  Answers answers;
  Notes notes;
};

std::string to_csv(const Answers& answers);

}  // namespace hfhr::questions
