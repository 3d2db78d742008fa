#include "table/marks.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "support/wording.hpp"
#include "table/number.hpp"
#include "table/words.hpp"

namespace hfhr::table {
namespace {

constexpr std::array<std::string_view, 27> kAbsences = {
    "nd",      "n.d.",         "n/d",           "n.d",          "nr",      "ns",    "nc",
    "n.a",     "bdl",          "<lod",          "<loq",         "<dl",     "<mdl",  "<lloq",
    "x",       "[x]",          "(x)",           "(na)",         "(d)",     "#ref!", "#name?",
    "unknown", "not detected", "not available", "not recorded", "no data", "#null!"};

// The letters of statistical offices and laboratories, less those that multiply a number, are
// common units or give a sign: k, m, g, h, t, n. Few are ever combined, which keeps out DR, in and
// us.
bool is_flag(std::string_view text) {
  if (text.size() > 2 &&
      ((text[0] == '(' && text.back() == ')') || (text[0] == '[' && text.back() == ']'))) {
    return text.size() <= 5 && text.find_first_of("%km") == std::string_view::npos &&
           text.substr(1, 2) != "bn";
  }
  for (const std::string_view dagger : {"†", "‡", "*"}) {
    if (text.starts_with(dagger)) return text.size() <= 3;
  }
  if (text.size() == 1) return text.find_first_of("bcdefijprsuvz") == 0;
  return text == "uj" || (!text.empty() && std::ranges::is_sorted(text) &&
                          std::ranges::includes(std::string_view("bdepu"), text));
}

bool is_absence(std::string_view text) {
  if (text.find_first_not_of(".-*_:?") == std::string_view::npos) return true;
  if (text.starts_with(':')) return is_flag(trim(text.substr(1)));
  return std::ranges::find(kAbsences, text) != kAbsences.end();
}

// Without spaces around it, a hyphen more often joins the parts of a code, such as 12-345.
std::optional<double> middle_of_range(std::string_view text, char decimal) {
  for (const std::string_view link : {" - ", "\u2013", " to ", "-"}) {
    const std::size_t at = text.find(link, 1);
    if (at == std::string_view::npos) continue;
    const std::optional<double> low = parse_number(trim(text.substr(0, at)), decimal);
    const std::optional<double> high = parse_number(trim(text.substr(at + link.size())), decimal);
    if (low && high && *low < *high && (link != "-" || *high < 2 * *low)) return (*low + *high) / 2;
  }
  return std::nullopt;
}

}  // namespace

Marked read_marked(std::string_view text, char decimal) {
  constexpr std::size_t kLongest = 100;
  if (text.size() > kLongest) return {};
  // Folding would turn the power in 10³ into a digit.
  const auto has = [&](std::string_view part) { return text.find(part) != std::string_view::npos; };
  if (has("²") || has("³") || has("¹") || has("\xe2\x81") || has("\xe2\x82")) return {};
  const std::string folded = fold(text);
  std::string_view rest = folded;
  if (is_absence(rest)) return {Mark::kAbsent};
  if (const std::optional<double> value = parse_number(rest, decimal))
    return {Mark::kDigits, *value};
  const bool includes = rest.starts_with("<=") || rest.starts_with(">=") || rest.starts_with("≤") ||
                        rest.starts_with("≥");
  const bool below = take(rest, "<=") || take(rest, "<") || take(rest, "≤");
  if (below || take(rest, ">=") || take(rest, ">") || take(rest, "≥")) {
    const std::optional<double> limit = parse_number(trim(rest), decimal);
    if (!limit) return {};
    return {Mark::kLimit, below && *limit > 0 ? *limit / 2 : *limit, *limit, below, includes};
  }
  if (const std::optional<double> middle = middle_of_range(rest, decimal))
    return {Mark::kRange, *middle};
  const std::size_t end = std::min(rest.find_first_not_of("0123456789+-., "), rest.size());
  const std::string_view flag = rest.substr(end);
  const std::optional<double> value = parse_number(trim(rest.substr(0, end)), decimal);
  // 2b may be billions, or a code.
  const bool is_apart = flag != "b" || (end > 0 && rest[end - 1] == ' ');
  return value && is_flag(flag) && is_apart ? Marked{Mark::kFlag, *value} : Marked{};
}

bool is_spelled_as_code(double value) {
  const double size = std::abs(value);
  if (size < 9) return false;
  if (size >= 1e30 || value == -32768 || size == 32767 || size == 65535 || size == 2147483647 ||
      value == -2147483648.0)
    return true;
  if (size > 1e10) return false;
  // Nines with any decimal nines after them; for a longer code also 998, 997, 888 and 777.
  const double whole = std::floor(size);
  const double fraction = size - whole;
  const double nines = std::pow(10, std::floor(std::log10(whole)) + 1) - 1;
  if (fraction > 0) {
    const double places = -std::log10(1 - fraction);
    return whole == nines && whole > 9 && std::abs(places - std::round(places)) < 1e-4 &&
           places > 0.5;
  }
  if (whole == nines) return whole > 9 || value < 0;
  // Loggers write the lowest number that they can store, such as −7999.
  if (value < 0 && nines == 9999 && std::fmod(whole, 1000) == 999) return true;
  return (nines > 99 || (value < 0 && nines > 9)) &&
         (whole >= nines - 2 || whole == nines / 9 * 8 || whole == nines / 9 * 7);
}

MissingMarks::MissingMarks(const std::vector<std::string>& marks) {
  for (const std::string& list : marks) {
    const std::optional<double> as_one = parse_number(list, ',');
    if (as_one && *as_one != std::floor(*as_one) && is_spelled_as_code(*as_one)) {
      throw input_error(
          "`--missing {}` could be one number or two. Write {} for one, or give each its own "
          "`--missing`.",
          tidy(list), *as_one);
    }
    for (const std::string& mark : split_at_commas(list)) {
      texts_.insert(fold(mark));
      if (const std::optional<double> number = parse_any_number(trim(mark)))
        numbers_.push_back(*number);
    }
    texts_.insert(fold(list));
  }
}

bool MissingMarks::has(std::string_view text) const {
  return !empty() && texts_.contains(fold(text));
}

bool MissingMarks::has(double value) const {
  return std::ranges::find(numbers_, value) != numbers_.end();
}

}  // namespace hfhr::table
