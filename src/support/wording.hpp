// Messages for users, which each front end words in its own names.
//
// A message is written as the command would show it, with marks in its pattern:
//
//   `--folds 5`, `--drop {}`   an option, which a program sees as folds=5 and drop="age"
//   `hfhr predict`             a command, which a program sees as predict
//   <<first||second>>          the first, unless the front end lacks one of its options
//
// Only patterns and literals have marks. Text that fills a {} is never read.
#pragma once

#include <fmt/format.h>

#include <map>
#include <string>
#include <string_view>
#include <type_traits>

#include "hfhr/error.hpp"

namespace hfhr {

/// How a front end names the options. By default it is the command.
struct Spelling {
  bool is_program = false;
  /// A program's own names for some options. An empty one means that it lacks the option.
  std::map<std::string, std::string, std::less<>> names;
};

class Message {
 public:
  Message() = default;
  Message(const char* literal) : parts_(mark(literal)) {}

  bool empty() const { return parts_.empty(); }
  std::string worded(const Spelling& spelling = {}) const;
  bool operator==(const Message&) const = default;

  /// Adds a sentence, after a space if it is not the first.
  Message& add(const Message& sentence);

  /// With its marks, so that a front end can word it later.
  const std::string& stored() const { return parts_; }
  static Message from_stored(std::string parts);

  template <class Value>
  static auto filling(const Value& value) {
    if constexpr (std::is_convertible_v<Value, Message>) {
      return std::string(Message(value).parts_);
    } else {
      return value;
    }
  }
  static Message fill(fmt::string_view pattern, fmt::format_args fillings);

 private:
  static std::string mark(std::string_view pattern);

  /// Text, between control characters that stand for the marks.
  std::string parts_;
};

template <class... Values>
using Pattern = fmt::format_string<decltype(Message::filling(std::declval<const Values&>()))...>;

/// As fmt::format. A value may be a message itself.
template <class... Values>
Message say(Pattern<Values...> pattern, const Values&... values) {
#if FMT_VERSION >= 100000
  const fmt::string_view text = pattern.get();
#else
  const fmt::string_view text = pattern;
#endif
  // make_format_args takes no temporaries.
  return [&](const auto&... fillings) {
    return Message::fill(text, fmt::make_format_args(fillings...));
  }(Message::filling(values)...);
}

/// An error that a front end can word. `what` gives the command's wording.
template <class Error>
struct Worded : Error {
  explicit Worded(Message said) : Error(said.worded()), message(std::move(said)) {}
  Message message;
};

template <class... Values>
Worded<InputError> input_error(Pattern<Values...> pattern, const Values&... values) {
  return Worded<InputError>(say<Values...>(pattern, values...));
}

template <class... Values>
Worded<SamplingError> sampling_failure(Pattern<Values...> pattern, const Values&... values) {
  return Worded<SamplingError>(say<Values...>(pattern, values...));
}

/// The mention of an option whose name is not known until the program runs.
Message option_named(std::string_view name);

}  // namespace hfhr
