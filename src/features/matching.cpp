#include "features/matching.hpp"

#include <algorithm>
#include <unordered_map>
#include <unordered_set>

#include "support/text.hpp"
#include "support/wording.hpp"
#include "table/cells.hpp"
#include "table/words.hpp"

namespace hfhr::features {
namespace {

using namespace table;

using Names = std::vector<std::string>;

bool are_positional(const Names& names) {
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (names[i] != positional_name(i)) return false;
  }
  return true;
}

/// The names that a table's columns must have if they stand in the training file's order.
Names names_by_position(const Encoding& encoding, const Table& table) {
  const std::size_t width = table.names().size();
  Names names = encoding.training_names;
  if (width == names.size()) return names;
  std::erase(names, encoding.response.name);
  std::erase(names, encoding.response.event_name);
  if (width == names.size()) return names;
  throw input_error(
      "{} has {}, and they can only be matched by position, since it or the training file has no "
      "header. Give the {} of the training file in order, with or without the target, or a header "
      "of their names<< (`--header`)||>>.",
      quote_path(table.source()), count_of(width, "column"),
      count_of(encoding.training_names.size(), "column"));
}

/// Finds the training file's names among those of another.
class NameIndex {
 public:
  NameIndex(const Names& names, const Names& training_names) {
    const std::unordered_set<std::string> trained(training_names.begin(), training_names.end());
    for (std::size_t i = 0; i < names.size(); ++i) {
      exact_.emplace(names[i], i);
      // A column called X is no stand-in for x if training had both.
      if (trained.contains(names[i])) continue;
      strangers_.push_back(names[i]);
      folded_.emplace(fold(names[i]), i);
    }
  }

  std::optional<std::size_t> find(const std::string& name) const {
    if (const auto exact = exact_.find(name); exact != exact_.end()) return exact->second;
    const std::string key = fold(name);
    return folded_.count(key) == 1 ? std::optional(folded_.find(key)->second) : std::nullopt;
  }

  const Names& strangers() const { return strangers_; }

 private:
  std::unordered_map<std::string, std::size_t> exact_;
  std::unordered_multimap<std::string, std::size_t> folded_;
  Names strangers_;
};

}  // namespace

ColumnMatch match_columns(const Encoding& encoding, const Table& table) {
  const Names& trained = encoding.training_names;
  const bool by_position =
      !table.has_header() ||
      (are_positional(trained) && std::ranges::none_of(table.names(), [](const std::string& name) {
         return name.starts_with("column");
       }));
  const NameIndex index(by_position ? names_by_position(encoding, table) : table.names(), trained);
  ColumnMatch match;
  Names missing;
  const auto find = [&](const std::string& name, bool is_needed) {
    const std::optional<std::size_t> found = name.empty() ? std::nullopt : index.find(name);
    if (!found && is_needed && !name.empty()) missing.push_back(name);
    return found;
  };
  const Response& response = encoding.response;
  match.response = {find(response.name, false), find(response.event_name, false),
                    find(response.exposure.name, true)};
  for (const Encoder& column : encoding.columns)
    match.columns.push_back(
        find(column->is_of_other_inputs ? "" : column->name, !column->is_group));
  if (missing.empty()) return match;
  throw input_error("{} lacks {} that the model needs: {}.{} Add or rename {}{}.",
                    quote_path(table.source()), count_of(missing.size(), "column"),
                    quote_list(missing), support::did_you_mean(missing[0], index.strangers()),
                    missing.size() == 1 ? "it" : "them",
                    response.exposure && !match.response.exposure ? "" : "; cells may be empty");
}

}  // namespace hfhr::features
