#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "hfhr/error.hpp"
#include "hfhr/notice.hpp"

namespace hfhr {

/// The options of `hfhr effect`.
struct EffectSettings {
  std::string of;
  /// As cells of that column. A column of two values needs neither.
  std::string from;
  std::string to;
  std::string by;
  bool each = false;
  /// 0 uses every core.
  std::size_t threads = 0;
};

struct ExplainSettings {
  /// 0 uses every core.
  std::size_t threads = 0;
};

/// What `hfhr effect` or `hfhr explain` writes, but that "row" counts from 0.
struct Answers {
  /// It has numbers or texts.
  struct Column {
    std::string name;
    std::vector<double> numbers;
    std::vector<std::string> texts;
  };

  std::vector<Column> columns;
  std::vector<Notice> notices;

  /// Throws InputError if there is no such column.
  const Column& operator[](const std::string& name) const;
};

}  // namespace hfhr
