#include "support/wording.hpp"

#include <algorithm>

#include "support/text.hpp"

namespace hfhr {
namespace {

// An option is kOption, its name, perhaps kChoice or kUsersText and a value, and kEnd.
enum Part : char { kOption = 1, kChoice, kUsersText, kCommand, kEnd, kEither, kOr, kMeet };

std::string_view take_until(std::string_view& parts, std::initializer_list<char> ends) {
  const std::string_view taken = parts.substr(0, parts.find_first_of(std::string(ends)));
  parts.remove_prefix(taken.size());
  return taken;
}

Part take_part(std::string_view& parts) {
  const char part = parts.empty() ? char{kEnd} : parts.front();
  parts.remove_prefix(parts.empty() ? 0 : 1);
  return static_cast<Part>(part);
}

std::string word_option(std::string_view& parts, const Spelling& spelling, bool& is_lacking) {
  std::string name(take_until(parts, {kChoice, kUsersText, kEnd}));
  const Part kind = take_part(parts);
  const std::string_view value = kind == kEnd ? "" : take_until(parts, {kEnd});
  if (kind != kEnd) take_part(parts);
  if (!spelling.is_program)
    return "--" + name + (kind == kEnd ? "" : ' ' + support::shell_word(value));

  const auto own = spelling.names.find(name);
  std::ranges::replace(name, '-', '_');
  if (own != spelling.names.end() && !own->second.empty()) name = own->second;
  is_lacking |= own != spelling.names.end() && own->second.empty();
  if (kind == kEnd) return name;
  const bool is_number = kind == kChoice && value.find_first_of("0123456789") == 0;
  return is_number ? fmt::format("{}={}", name, value) : fmt::format("{}={:?}", name, value);
}

// Up to the end of the parts, or of the alternative that they are in.
std::string word(std::string_view& parts, const Spelling& spelling, bool& is_lacking) {
  std::string text;
  while (true) {
    text += take_until(parts, {kOption, kCommand, kEnd, kEither, kOr, kMeet});
    if (parts.empty()) return text;
    const Part part = take_part(parts);
    if (part == kOr || part == kMeet) return text;
    if (part == kOption) text += word_option(parts, spelling, is_lacking);
    if (part == kCommand && !spelling.is_program) text += "hfhr ";
    if (part != kEither) continue;
    bool lacks_first = false;
    const std::string first = word(parts, spelling, lacks_first);
    const std::string second = word(parts, spelling, is_lacking);
    text += lacks_first ? second : first;
  }
}

}  // namespace

std::string Message::mark(std::string_view pattern) {
  std::string parts;
  const auto turn = [&](std::string_view mark, Part part) {
    if (!pattern.starts_with(mark)) return false;
    pattern.remove_prefix(mark.size());
    parts += static_cast<char>(part);
    return true;
  };
  while (!pattern.empty()) {
    if (turn("`--", kOption)) {
      parts += take_until(pattern, {' ', '`'});
      turn(" ", pattern.starts_with(" {") ? kUsersText : kChoice);
    } else if (!turn("`hfhr ", kCommand) && !turn("`", kEnd) && !turn("<<", kEither) &&
               !turn("||", kOr) && !turn(">>", kMeet)) {
      parts += static_cast<char>(take_part(pattern));
    }
  }

  return parts;
}

Message Message::from_stored(std::string parts) {
  Message message;
  message.parts_ = std::move(parts);
  return message;
}

Message Message::fill(fmt::string_view pattern, fmt::format_args fillings) {
  return from_stored(fmt::vformat(mark({pattern.data(), pattern.size()}), fillings));
}

std::string Message::worded(const Spelling& spelling) const {
  std::string text;
  bool is_lacking = false;
  for (std::string_view parts = parts_; !parts.empty();) text += word(parts, spelling, is_lacking);
  return text;
}

Message& Message::add(const Message& sentence) {
  parts_ += (empty() || sentence.empty() ? "" : " ") + sentence.parts_;
  return *this;
}

Message option_named(std::string_view name) { return say("`--{}`", name); }

}  // namespace hfhr
